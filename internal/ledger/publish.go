package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/publish"
	"github.com/splatbuild/splatbuild/watcher"
)

// State is how a published file compares with its record.
type State int

// The states.
const (
	Intact State = iota
	Missing
	Edited
)

// Untouched reports whether every file of an output still has its recorded stamp.
func (l *Ledger) Untouched(o *Output) bool {
	return !slices.ContainsFunc(o.Files, func(file File) bool { return !l.stamped(file) })
}

// Lost reports whether a recorded output's entry point is gone. o may be nil.
func (l *Ledger) Lost(o *Output) bool {
	if o == nil {
		return false
	}
	_, err := os.Lstat(l.dir.Join(o.Path()))
	return errors.Is(err, fs.ErrNotExist)
}

func (l *Ledger) stamped(file File) bool {
	stamp, err := watcher.Stat(l.dir.Join(file.Path))
	return err == nil && stamp == file.Stamp
}

// Examine compares a file with its record, by content if the stamp is not
// enough. An intact file gets its present stamp.
func (l *Ledger) Examine(file *File) State {
	stamp, err := watcher.Stat(l.dir.Join(file.Path))
	switch {
	case err != nil:
		return Missing
	case stamp != file.Stamp && !l.dir.Holds(file.Path, file.Size, file.Digest):
		return Edited
	}
	file.Stamp = stamp
	return Intact
}

// Unfinished reports whether a path is one that an interrupted publish was about to write.
func (l *Ledger) Unfinished(path string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for file := range l.loose {
		if file.path == path {
			return true
		}
	}
	return false
}

// Foreign returns the path of a file that is not ours and that publishing o would replace, or "".
func (l *Ledger) Foreign(source string, o *Output) string {
	own := l.Record(source)
	for _, file := range o.Files {
		if _, err := os.Lstat(l.dir.Join(file.Path)); err != nil || own.has(file.Path) || l.Unfinished(file.Path) || l.Examine(&file) != Edited {
			continue
		}
		if !slices.ContainsFunc(slices.Collect(maps.Values(l.Records())), func(r *Record) bool { return r.has(file.Path) }) {
			return file.Path
		}
	}
	return ""
}

var errMoved = errors.New("the output folder is being changed by another program; build again")

// Publish makes the folder hold an output, copying from the cache the files
// that differ. Files of the output's last version stay for linger. If the error
// is cachedb.ErrDamaged or that of ctx, nothing has changed.
func (l *Ledger) Publish(ctx context.Context, source string, o Output, recipe graph.Recipe, linger time.Duration) (err error) {
	// A sweep may take a file between our looking at it and the commit.
	for range 3 {
		if err = l.publish(ctx, source, o, recipe, linger); !errors.Is(err, errMoved) {
			break
		}
	}
	return err
}

func (l *Ledger) publish(ctx context.Context, source string, o Output, recipe graph.Recipe, linger time.Duration) error {
	o.Files = slices.Clone(o.Files)
	if old := l.Record(source).Output(o.Format, o.Variant); old != nil {
		stamps := map[looseFile]watcher.Stamp{}
		for _, file := range old.Files {
			stamps[looseFile{file.Path, file.Digest}] = file.Stamp
		}
		for i, file := range o.Files {
			if file.Stamp == (watcher.Stamp{}) {
				o.Files[i].Stamp = stamps[looseFile{file.Path, file.Digest}]
			}
		}
	}

	staged := make([]publish.Staged, len(o.Files))
	defer func() {
		for _, file := range staged {
			if file.Temp != "" {
				file.Discard()
			}
		}
	}()
	err := parallel.Each(ctx, len(o.Files), func(i int) (err error) {
		if file := &o.Files[i]; l.Examine(file) != Intact {
			staged[i], err = l.dir.Stage(file.Path, func(w io.Writer) error {
				return l.cache.Copy(w, cachedb.File{Name: file.Path, Digest: file.Digest, Size: file.Size})
			})
		}
		return err
	})
	if err != nil {
		return err
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := l.commit(o.Files, staged); err != nil {
		return err
	}
	staged = nil
	l.replace(source, o, time.Now().Add(linger))
	if recipe != "" {
		l.setRow(recipeRows, idOf(source, &o).String(), []byte(recipe))
	}
	return nil
}

// commit moves the staged ones among files into place, and stamps them.
func (l *Ledger) commit(files []File, staged []publish.Staged) error {
	var moves []publish.Staged
	var moving []File
	for i, file := range files {
		if staged[i].Temp != "" {
			moves, moving = append(moves, staged[i]), append(moving, file)
		} else if !l.stamped(file) {
			return errMoved
		}
	}
	if len(moves) == 0 {
		return nil
	}
	// The books know of a file before it appears, so that a crash leaves no orphan.
	l.loosen(moving, time.Time{})
	l.behind = true
	l.save()
	if err := l.dir.Commit(moves...); err != nil {
		return fmt.Errorf("cannot publish in %s: %w", l.dir.Path, err)
	}
	for i := range files {
		if staged[i].Temp != "" {
			files[i].Stamp, _ = watcher.Stat(l.dir.Join(files[i].Path)) // with no stamp, it is hashed next time
		}
	}
	return nil
}

// replace records an output. Files that only its last version had may go at the time given.
func (l *Ledger) replace(source string, o Output, until time.Time) {
	record := l.records[source].clone()
	old := record.Output(o.Format, o.Variant)
	l.willChange(source, &o, old)
	paths := map[string]bool{}
	for _, file := range o.Files {
		paths[file.Path] = true
		l.forget(looseFile{file.Path, file.Digest})
	}
	if old == nil {
		record.Outputs = append(record.Outputs, o)
	} else {
		l.loosen(slices.DeleteFunc(slices.Clone(old.Files), func(file File) bool {
			return paths[file.Path] && o.Files[0].Stamp != watcher.Stamp{} // overwritten, unless o is only adopted
		}), until)
		*old = o
	}
	l.setRecord(source, record)
}
