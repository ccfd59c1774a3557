package ledger

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/internal/event"
)

// Flush writes the manifest, deletes the loose files whose time has come by now,
// and returns the outputs that changed since the last call. next is when
// another loose file is due, or zero.
func (l *Ledger) Flush(now time.Time) (changed event.Changed, next time.Time, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.save()
	// The pointer goes before what it points at.
	if l.behind {
		l.save()
		if err := l.writeManifest(); err != nil {
			return changed, next, fmt.Errorf("cannot write %s: %w", l.dir.Join(ManifestName), err)
		}
	}
	return l.changes(), l.sweep(now), nil
}

func (l *Ledger) changes() event.Changed {
	changed := event.Changed{Added: []event.Asset{}, Updated: []event.Asset{}, Removed: []event.Asset{}}
	ids := slices.SortedFunc(maps.Keys(l.told), func(a, b outputID) int {
		return cmp.Or(strings.Compare(a.source, b.source), strings.Compare(a.variant, b.variant), strings.Compare(a.format, b.format))
	})
	for _, id := range ids {
		old, now := l.told[id], assetOf(id.source, l.records[id.source].Output(id.format, id.variant))
		if old != nil && now != nil && old.Path == now.Path {
			if old.Hash != now.Hash {
				changed.Updated = append(changed.Updated, *now)
			}
			continue
		}
		if old != nil {
			changed.Removed = append(changed.Removed, *old)
		}
		if now != nil {
			changed.Added = append(changed.Added, *now)
		}
	}
	clear(l.told)
	return changed
}

// sweep deletes loose files, but only while they still hold what we wrote.
func (l *Ledger) sweep(now time.Time) (next time.Time) {
	due := map[string][]cachedb.Digest{}
	for file, at := range l.loose {
		if !at.After(now) {
			due[file.path] = append(due[file.path], file.digest)
		} else if next.IsZero() || at.Before(next) {
			next = at
		}
	}
	if len(due) == 0 {
		return next
	}
	inUse := map[string]string{}
	for _, record := range l.records {
		for _, o := range record.Outputs {
			for _, file := range o.Files {
				inUse[strings.ToLower(file.Path)] = file.Path
			}
		}
	}
	var stuck []error
	for _, path := range slices.SortedFunc(maps.Keys(due), indexesFirst) {
		err := l.remove(path, due[path], inUse[strings.ToLower(path)])
		if err != nil {
			stuck = append(stuck, err)
		}
		for _, digest := range due[path] {
			if err != nil {
				l.loose[looseFile{path, digest}] = now.Add(retryRemoval)
			} else {
				l.forget(looseFile{path, digest})
			}
		}
	}
	if len(stuck) > 0 {
		l.warn(fmt.Sprintf("%d old files could not be removed, and will be tried again: %v", len(stuck), stuck[0]))
	}
	return next
}

// retryRemoval is how long a file that could not be removed is left alone.
const retryRemoval = time.Minute

// indexesFirst orders paths so that a file goes before those that it points at.
func indexesFirst(a, b string) int {
	rank := func(path string) int {
		return slices.IndexFunc([]string{lod.MetaName, ".json", ""}, func(end string) bool { return strings.HasSuffix(path, end) })
	}
	return cmp.Or(rank(a)-rank(b), strings.Compare(a, b))
}

// remove deletes one loose file. twin is an output's file whose path differs in letter case at most, or "".
func (l *Ledger) remove(path string, digests []cachedb.Digest, twin string) error {
	if twin == path {
		return nil
	}
	info, err := os.Lstat(l.dir.Join(path))
	if errors.Is(err, fs.ErrNotExist) {
		_ = l.dir.Remove(path) // for the folders that a crash may have left empty
	}
	if err != nil {
		return nil
	}
	if other, err := os.Lstat(l.dir.Join(twin)); twin != "" && err == nil && os.SameFile(info, other) {
		// The file system ignores case, but the web server that gets the folder may not.
		return os.Rename(l.dir.Join(path), l.dir.Join(twin))
	}
	if !slices.ContainsFunc(digests, func(d cachedb.Digest) bool { return l.dir.Holds(path, info.Size(), d) }) {
		l.warn(fmt.Sprintf("%s is no longer an output, but it was edited, so it stays; delete it if you do not need it", l.dir.Join(path)))
		return nil
	}
	return l.dir.Remove(path)
}

// Clear deletes every file that we wrote, the manifest too, and returns the outputs removed.
func (l *Ledger) Clear() (event.Changed, error) {
	for source := range l.Records() {
		l.Retire(source, nil)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.save()
	defer l.save()
	l.sweep(time.Now().AddDate(1, 0, 0))
	err := l.dir.Remove(ManifestName)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	l.behind = false
	return l.changes(), err
}
