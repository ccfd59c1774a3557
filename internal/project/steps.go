package project

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"path"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/memfs"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/source"
)

var errZeroTail = errors.New("it ends in zeros, as a copy in progress does")

// steps makes a source's outputs out of cached actions: encode, mesh, score.
type steps struct {
	runner   *graph.Runner
	run      *run
	plan     *plan
	loader   *pipeline.Loader
	warn     func(string)
	zeroTail func() bool
	unproven atomic.Bool // see checkedFS
}

// result is an output that is ready to publish.
type result struct {
	ledger.Output
	built   bool         // not everything came from the cache
	event   event.Output // chunk counts and times
	entries []cachedb.Entry
	files   []cachedb.File
}

func newSteps(runner *graph.Runner, r *run, p *plan, stale []pipeline.Output, warn func(string)) *steps {
	s := &steps{runner: runner, run: r, plan: p, warn: warn}
	s.zeroTail = sync.OnceValue(func() bool {
		return slices.ContainsFunc(p.inputs, func(in ledger.Input) bool { return source.ZeroTail(pipeline.OnDisk(pathOf(r.config, in.Name))) })
	})
	s.loader = pipeline.NewLoader(func(name string) (fs.FS, string) {
		return checkedFS{r.config, p.input(name), &s.unproven, p.checksums}, path.Base(name)
	}, p.name, stale)
	return s
}

// make produces an output and publishes it. Damage in the cache shows only when
// a file is read; then the damaged files are dropped and it starts again. An
// output is warm if this cache has seen an earlier version of it.
func (s *steps) make(ctx context.Context, o *planned, warm bool, publish func(*result) error) (*result, error) {
	built := false
	for attempt := 0; ; attempt++ {
		r := &result{built: built}
		err := s.produce(ctx, o, warm, r)
		if err == nil {
			err = publish(r)
		}
		if !errors.Is(err, cachedb.ErrDamaged) || attempt == 3 {
			return r, err
		}
		s.warn(err.Error() + "; building it again")
		for _, entry := range r.entries {
			s.runner.Cache.Check(entry)
		}
		built = r.built
	}
}

func (s *steps) produce(ctx context.Context, o *planned, warm bool, r *result) error {
	r.Format, r.Variant, r.Key = o.Format, o.target.Variant, s.plan.recipe(o).Key()
	encodeRecipe := s.plan.encodeRecipe(o)
	err := step(ctx, s, o, r, encodeRecipe, &r.Facts, func(ctx context.Context, files *graph.Files) (pipeline.Facts, error) {
		if err := s.awaitCopy(ctx); err != nil {
			return pipeline.Facts{}, err
		}
		cache := s.runner.Cache
		report, err := s.loader.Encode(ctx, o.Output, files, pipeline.Workspace{
			TempDir: cache.TempDir,
			Chunks:  pieceCache{cache, cachedb.Shared, s.run.force},
			Work:    pieceCache{cache, cachedb.Local, s.run.force},
			Warm:    warm && !s.run.force,
		})
		r.event.ChunksBuilt, r.event.ChunksCached = report.ChunksBuilt, report.ChunksCached
		return report.Facts, s.confirm(err)
	})
	if err != nil {
		return err
	}

	if o.Meshed() {
		var warnings []string
		voxels := s.filesOf(r)
		err := step(ctx, s, o, r, o.mesh.WithFiles("voxels", r.files), &warnings, func(ctx context.Context, files *graph.Files) ([]string, error) {
			return pipeline.Mesh(ctx, o.Output, voxels, files)
		})
		if err != nil {
			return err
		}
		r.Facts.Warnings = append(r.Facts.Warnings, warnings...)
	}

	pipeline.SortFiles(o.Output, r.files, func(file cachedb.File) string { return file.Name })
	for _, file := range r.files {
		r.Files = append(r.Files, ledger.File{Path: o.Path(o.stem, file.Name), Digest: file.Digest, Size: file.Size})
	}
	if err := o.CheckSize(r.Bytes()); err != nil || !o.Scored() {
		return err
	}
	err = step(ctx, s, o, r, (encodeRecipe+o.psnr).WithFiles("built", r.files), &r.PSNR, func(ctx context.Context, _ *graph.Files) (float64, error) {
		psnr, err := s.loader.PSNR(ctx, o.Output, s.filesOf(r))
		return psnr, s.confirm(err)
	})
	if err != nil {
		return err
	}
	return o.CheckPSNR(r.PSNR)
}

// step runs one action, or takes it from the cache. Its files join the result's, and its note goes to *note.
func step[Note any](ctx context.Context, s *steps, o *planned, r *result, recipe graph.Recipe, note *Note, do func(context.Context, *graph.Files) (Note, error)) error {
	entry, cached, err := s.runner.Do(ctx, graph.Action{
		Recipe: recipe, Reach: cachedb.Shared, Force: s.run.force,
		Run: func(ctx context.Context, files *graph.Files) ([]byte, error) {
			value, err := do(ctx, files)
			if err != nil {
				return nil, err
			}
			return json.Marshal(value)
		},
		// An entry may come from a server, and must not place files that are not this output's.
		Accept: func(entry cachedb.Entry) bool {
			ok := json.Valid(entry.Note) && json.Unmarshal(entry.Note, new(Note)) == nil && isWhole(o, slices.Concat(r.files, entry.Files))
			if !ok {
				s.warn("a cache entry does not fit its output; building it again")
			}
			return ok
		},
	})
	if err != nil {
		return err
	}
	r.built = r.built || !cached
	r.Steps, r.entries, r.files = append(r.Steps, recipe.Key()), append(r.entries, entry), append(r.files, entry.Files...)
	return json.Unmarshal(entry.Note, note)
}

// isWhole reports whether files has the output's entry point, and only its own files, each once.
func isWhole(o *planned, files []cachedb.File) bool {
	seen := map[string]bool{}
	for _, file := range files {
		if seen[file.Name] || !o.Owns(file.Name) {
			return false
		}
		seen[file.Name] = true
	}
	return seen[o.Entry()]
}

func (s *steps) filesOf(r *result) fs.FS {
	files := slices.Clone(r.files)
	return memfs.FS(func(name string) ([]byte, error) {
		if i := slices.IndexFunc(files, func(file cachedb.File) bool { return file.Name == name }); i >= 0 {
			return s.runner.Cache.ReadFile(files[i])
		}
		return nil, fs.ErrNotExist
	})
}

// confirm follows a step that read the inputs. Where no hash has vouched for
// what was read, or reading failed, the stamps say whether the files changed meanwhile.
func (s *steps) confirm(err error) error {
	if (err != nil || s.unproven.Load()) && s.plan.moved(s.run.config) {
		return errChanged
	}
	return err
}

// awaitCopy holds back a source that ends in zeros. A copy may reserve the whole
// size first and fill it later, and only time tells that from an exporter's padding.
func (s *steps) awaitCopy(ctx context.Context) error {
	quiet := quietAt(s.plan)
	if time.Now().After(quiet) || !s.zeroTail() {
		return nil
	}
	if s.run.patient {
		return errZeroTail
	}
	for time.Now().Before(quiet) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
		if s.plan.moved(s.run.config) {
			return errChanged
		}
	}
	return nil
}

// pieceCache keeps the pieces of a streamed LOD build as entries of their own.
type pieceCache struct {
	cache *cachedb.Cache
	reach cachedb.Reach
	force bool
}

func pieceKey(key string) cachedb.Key { return graph.Recipe("").With("LOD piece", key).Key() }

func (c pieceCache) Get(ctx context.Context, key string) ([]formats.File, bool) {
	if c.force {
		return nil, false
	}
	entry, ok := c.cache.Get(ctx, pieceKey(key), c.reach)
	if !ok {
		return nil, false
	}
	files := make([]formats.File, len(entry.Files))
	for i, file := range entry.Files {
		data, err := c.cache.ReadFile(file)
		if err != nil {
			c.cache.Check(entry)
			return nil, false
		}
		files[i] = formats.File{Name: file.Name, Data: data}
	}
	return files, true
}

func (c pieceCache) Put(_ context.Context, key string, files []formats.File) {
	var entry cachedb.Entry
	for _, file := range files {
		stored, err := c.cache.StoreBytes(file.Name, file.Data)
		if err != nil {
			return // the piece is built again next time; a full disk fails the output itself
		}
		entry.Files = append(entry.Files, stored)
	}
	c.cache.Put(pieceKey(key), entry, c.reach)
}
