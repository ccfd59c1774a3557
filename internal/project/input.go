package project

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zeebo/xxh3"
	"lukechampine.com/blake3"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

const (
	// A write within one tick of a file system's clock may leave a stamp as it
	// is, so a stamp vouches only for content read after these times.
	fineTick   = 30 * time.Millisecond
	coarseTick = 3 * time.Second // where stamps are whole seconds; FAT's are two

	// quietAfter is how long a file that looks unfinished must stay as it is before it is taken as finished.
	quietAfter = 10 * time.Second

	sourceLabel = "source"
)

var errChanged = errors.New("it is still being written: it changed while it was read; build again when the export has finished")

// probe describes a scene on disk: from the record if its stamps still hold, or else from its header, without hashes.
func (pl *planner) probe(name string, stamp watcher.Stamp, record *ledger.Record) (ledger.Input, error) {
	if known := record.Input(name); known != nil && known.Settled && known.Files[0].Stamp == stamp && unchanged(pl.config, name, known.Files[1:]) {
		return *known, nil
	}
	input := ledger.Input{Name: name, Files: []ledger.InputFile{{Name: path.Base(name), Stamp: stamp}}}
	folder, entry := pipeline.OnDisk(pathOf(pl.config, name))
	tried := &notingFS{FS: folder, entry: entry}
	header, err := source.Probe(tried, entry)
	if err != nil {
		header.Files = tried.others // so that a daemon sees the one that is missing arrive
	}
	input.Format, input.Splats, input.Bands = header.Format, header.Count, header.Bands
	for _, file := range header.Files {
		stamp, statErr := watcher.Stat(filePath(pl.config, name, file))
		input.Files = append(input.Files, ledger.InputFile{Name: file, Stamp: stamp})
		if errors.Is(statErr, fs.ErrNotExist) { // as while the folder is being copied
			statErr = intake.Short("its file %q is missing: copy the whole folder", file)
		}
		err = cmp.Or(err, statErr)
	}
	return input, err
}

// notingFS remembers which files were asked for besides the entry point.
type notingFS struct {
	fs.FS
	entry  string
	others []string
}

func (n *notingFS) Open(name string) (fs.File, error) {
	if name != n.entry && fs.ValidPath(name) {
		n.others = append(n.others, name)
	}
	return n.FS.Open(name)
}

func filePath(config *rules.Config, input, file string) string {
	return pathOf(config, path.Join(path.Dir(input), file))
}

func unchanged(config *rules.Config, input string, files []ledger.InputFile) bool {
	return !slices.ContainsFunc(files, func(file ledger.InputFile) bool {
		stamp, _ := watcher.Stat(filePath(config, input, file.Name)) // zero if it is missing
		return stamp != file.Stamp
	})
}

// changedAt is when a file was last changed. Its ctime cannot be set back or forward, as its mtime can.
func changedAt(stamp watcher.Stamp) time.Time {
	if stamp.Ctime != 0 {
		return time.Unix(0, stamp.Ctime)
	}
	return time.Unix(0, stamp.Mtime)
}

func settlesAt(stamp watcher.Stamp) time.Time {
	if changedAt(stamp).Nanosecond() == 0 {
		return changedAt(stamp).Add(coarseTick)
	}
	return changedAt(stamp).Add(fineTick)
}

// hashInputs returns a copy of the plan in which every input has its hashes.
func (p *plan) hashInputs(ctx context.Context, config *rules.Config) (*plan, error) {
	hashed := *p
	hashed.inputs, hashed.checksums = slices.Clone(p.inputs), map[cachedb.Digest]checksum{}
	for i := range hashed.inputs {
		input := &hashed.inputs[i]
		if input.Settled {
			continue
		}
		input.Settled, input.Files = true, slices.Clone(input.Files)
		for j := range input.Files {
			file := &input.Files[j]
			if wait := time.Until(settlesAt(file.Stamp)); wait > fineTick {
				input.Settled = false
			} else {
				time.Sleep(wait)
			}
			hash, sum, err := hashFile(ctx, filePath(config, input.Name, file.Name))
			if err != nil {
				return nil, err
			}
			file.Hash, hashed.checksums[hash] = hash, sum
		}
		if !unchanged(config, input.Name, input.Files) {
			return nil, errChanged
		}
	}
	return &hashed, nil
}

var hashBuffers = sync.Pool{New: func() any { return new([1 << 20]byte) }}

// hashFile returns a file's BLAKE3 hash, which is several times faster than
// SHA-256, and a checksum of the same bytes, which is several times faster again.
func hashFile(ctx context.Context, path string) (cachedb.Digest, checksum, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = errChanged
	}
	if err != nil {
		return cachedb.Digest{}, nil, err
	}
	defer file.Close()
	hash, quick := blake3.New(len(cachedb.Digest{}), nil), xxh3.New128()
	// One worker reads a piece while the other hashes the one before.
	var reading, hashing sync.Mutex
	next := func(buffer []byte) error {
		reading.Lock()
		n, err := file.Read(buffer)
		_, _ = quick.Write(buffer[:n])
		hashing.Lock()
		defer hashing.Unlock()
		reading.Unlock()
		_, _ = hash.Write(buffer[:n])
		return err
	}
	err = parallel.Each(ctx, 2, func(int) (err error) {
		buffer := hashBuffers.Get().(*[1 << 20]byte)
		defer hashBuffers.Put(buffer)
		for err == nil && ctx.Err() == nil {
			err = next(buffer[:])
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	return cachedb.Digest(hash.Sum(nil)), quick.Sum(nil), err
}

// withInput adds an input's content to a recipe, without the input's own name.
func withInput(recipe graph.Recipe, label string, input *ledger.Input) graph.Recipe {
	recipe = recipe.With(label, input.Format+" "+input.Files[0].Hash.String())
	for _, file := range input.Files[1:] {
		recipe = recipe.With(fmt.Sprintf("%s file %q", label, strings.ReplaceAll(file.Name, " = ", "=")), file.Hash.String())
	}
	return recipe
}

// moved reports whether any input has changed since the plan was made.
func (p *plan) moved(config *rules.Config) bool {
	return slices.ContainsFunc(p.inputs, func(in ledger.Input) bool { return !unchanged(config, in.Name, in.Files) })
}

// quietAt is when the plan's files will have been left alone for long enough.
// A time in the future, from another machine's clock, counts as old.
func quietAt(p *plan) time.Time {
	last := changedAt(p.stamp)
	for _, input := range slices.Concat(p.inputs, p.unreadable) {
		for _, file := range input.Files {
			if at := changedAt(file.Stamp); at.After(last) {
				last = at
			}
		}
	}
	if time.Until(last) > quietAfter {
		return time.Time{}
	}
	return last.Add(quietAfter)
}
