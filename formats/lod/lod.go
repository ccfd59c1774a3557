// Package lod writes and reads streamed SOG: a lod-meta.json with a spatial
// tree, and SOG chunks that hold each leaf at several levels of detail.
//
// The writer cuts space at fixed walls and builds each chunk from what is
// inside its cell alone. An edit therefore changes only the chunks around it,
// and the order of the source's splats does not matter.
package lod

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/partition"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever the same input gives other bytes, be it through this
// package, the simplifier or the SOG encoder.
const Version = 1

// MetaName is the name of the entry point, by which viewers know the format.
const MetaName = "lod-meta.json"

// MaxLevels is the most levels that are written or read.
const MaxLevels = 32

const (
	defaultRatio       = 0.5
	defaultChunkSplats = 1 << 18
	maxChunkSplats     = 1 << 24 // what a GPU texture of 4096 a side holds

	// By default levels are added until the coarsest has at most firstPicture
	// splats, and there are at least fewestLevels.
	firstPicture = 200_000
	fewestLevels = 3

	// defaultMemory is the size above which the source goes to a temporary file.
	defaultMemory = 320 << 20
)

// Cache keeps sets of files between builds. It is used from several goroutines.
// A key is the hex SHA-256 of everything that the files depend on.
type Cache interface {
	// Get returns the files that were Put under key, in any order, and does not change them afterwards.
	Get(ctx context.Context, key string) ([]formats.File, bool)
	// Put may keep files, but does not change them.
	Put(ctx context.Context, key string, files []formats.File)
}

// Options are the settings of Write. The zero value is the default.
type Options struct {
	// Levels counts level 0 too. By default it is one more than there are
	// LevelSources or, without any, enough for the coarsest to load at once.
	Levels int
	// Ratio is the share of splats that a level keeps of the one before; 0.5 by default.
	Ratio float64
	// ChunkSplats is the most splats in a chunk; 262,144 by default.
	ChunkSplats int
	// Palette is the most SH palette entries in a chunk.
	Palette int

	// LevelSources are levels 1, 2, … as the user made them. Further levels are
	// simplified from the last.
	LevelSources []splat.Stream
	// Environment holds splats that are always drawn, such as a sky.
	Environment splat.Stream
	// EnvironmentRadius, if above 0, moves the splats further than it from the
	// origin to the environment.
	EnvironmentRadius float64

	// TempDir is where a source too large for memory is kept while Write runs;
	// by default the system's folder for temporary files.
	TempDir string
	// Chunks, if not nil, keeps finished chunks.
	Chunks Cache
	// Work, if not nil, keeps the unencoded parts of coarse chunks, so that an
	// edit does not simplify the whole of their region again. It is not worth
	// sharing between machines.
	Work Cache
	// Reopen, if not nil, returns a new stream that reads just as the source does;
	// Write closes it if it is an io.Closer. Set it when most chunks are likely to
	// be cached: a large source is then read again for the blocks that are not,
	// in place of being written whole to a temporary file.
	Reopen func() (splat.Stream, error)

	memory int64 // in place of defaultMemory, for tests
}

// Result describes what Write wrote.
type Result struct {
	Counts       []int     // splats at each level
	Bounds       splat.Box // of the centres of level 0, in the PLY frame
	ChunksBuilt  int
	ChunksCached int
	Warnings     []string
}

// Write reads in to its end and gives out the files of a streamed SOG: each
// chunk as soon as it is finished, in no fixed order, and lod-meta.json last.
// Level sources and the environment get the SH bands and the model of in.
func Write(ctx context.Context, in splat.Stream, out formats.Sink, o Options) (result *Result, err error) {
	if err := o.complete(); err != nil {
		return nil, err
	}
	info := in.Info()
	for _, other := range append(slices.Clip(o.LevelSources), o.Environment) {
		if other != nil {
			info.Count += other.Info().Count
		}
	}
	store, err := partition.NewStore(info, o.memory, o.TempDir)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()

	const readShare = 0.15
	source, err := readInput(trace.Part(ctx, 0, readShare), store, in, info, &o)
	if err != nil {
		return nil, err
	}
	if o.Levels == 0 {
		o.Levels = o.defaultLevels(source.levels[0].Len())
	}
	p, err := newPlan(trace.Part(ctx, readShare, readShare), store, source, &o)
	if err != nil {
		return nil, err
	}
	if err := store.EndOutlines(); err != nil {
		return nil, err
	}
	b := &builder{plan: p, store: store, outline: source.outline, written: map[string]bool{}}
	if err := withOutbox(trace.Part(ctx, readShare, 1), out, b.run); err != nil {
		return nil, err
	}
	meta := p.index()
	data, err := meta.encode()
	if err != nil {
		return nil, err
	}
	if err := out(formats.File{Name: MetaName, Data: data}); err != nil {
		return nil, err
	}
	return &Result{
		Counts: meta.Counts, Bounds: source.bounds, Warnings: p.warnings(),
		ChunksBuilt: b.built, ChunksCached: len(p.chunks) - b.built,
	}, nil
}

// complete checks the options and fills in the defaults that do not depend on the scene.
func (o *Options) complete() error {
	given := 1 + len(o.LevelSources)
	switch {
	case o.Levels < 0 || max(o.Levels, given) > MaxLevels:
		return fmt.Errorf("lod.levels must be from 1 to %d, level sources included", MaxLevels)
	case o.Levels != 0 && o.Levels < given:
		return fmt.Errorf("lod.levels is %d, but the source and its level_sources make %d: raise it or leave it out", o.Levels, given)
	case !(o.Ratio >= 0 && o.Ratio < 1):
		return fmt.Errorf("lod.ratio is %v: it must be above 0 and below 1", o.Ratio)
	case o.ChunkSplats < 0 || o.ChunkSplats > maxChunkSplats:
		return fmt.Errorf("lod.chunk_splats is %d: it must be from 1 to %d", o.ChunkSplats, maxChunkSplats)
	case o.Palette < 0:
		return fmt.Errorf("the palette size is %d: it must be 1 or more", o.Palette)
	case !(o.EnvironmentRadius >= 0):
		return fmt.Errorf("the environment's radius is %v: it must be above 0", o.EnvironmentRadius)
	}
	o.Ratio = cmp.Or(o.Ratio, defaultRatio)
	o.ChunkSplats = cmp.Or(o.ChunkSplats, defaultChunkSplats)
	o.memory = cmp.Or(o.memory, defaultMemory)
	return nil
}

// defaultLevels may depend on the whole scene because no chunk depends on it.
func (o *Options) defaultLevels(count int) int {
	if len(o.LevelSources) > 0 {
		return 1 + len(o.LevelSources)
	}
	levels := fewestLevels
	for levels < MaxLevels && float64(count)*o.share(levels-1) > firstPicture {
		levels++
	}
	return levels
}

// origin returns the given level that a level comes from, and how many steps
// of simplifying lie between the two.
func (o *Options) origin(level int) (given, steps int) {
	given = min(level, len(o.LevelSources))
	return given, level - given
}

// share is the part of the splats that is left after some steps of simplifying.
func (o *Options) share(steps int) float64 {
	share := 1.0
	for range steps {
		share *= o.Ratio
	}
	return share
}
