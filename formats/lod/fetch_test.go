package lod

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/partition"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// fleetingCache gives each entry only once, as if it were evicted then.
type fleetingCache struct {
	Cache
	given sync.Map
}

func (c *fleetingCache) Get(ctx context.Context, key string) ([]formats.File, bool) {
	if _, gone := c.given.LoadOrStore(key, true); gone {
		return nil, false
	}
	return c.Cache.Get(ctx, key)
}

func TestReadingTwiceGivesTheSameFiles(t *testing.T) {
	scene := testkit.Scene(1, 2*minBatch+100, 0)
	scene.Append(scene.Slice(0, 50).Gather(make([]uint32, 3000))) // copies of one splat
	clean := Options{Levels: 2, Ratio: 0.05, ChunkSplats: 4096, EnvironmentRadius: scene.Bounds().Max[0]}
	o, reopened := clean, 0
	o.Chunks, o.Work, o.memory, o.TempDir = newCache(), newCache(), 1, t.TempDir()
	o.Reopen = func() (splat.Stream, error) { reopened++; return scene.Stream(), nil }
	rebuild := func(what string) (readings int) {
		reopened = 0
		if got := write(t, scene, o); !got.equal(write(t, scene, clean)) {
			t.Errorf("%s: it differs from a clean build", what)
		}
		return reopened
	}
	if n := rebuild("cold"); n != 1 {
		t.Errorf("cold: read again %d times", n)
	}
	if reopened = 0; write(t, scene, o).ChunksBuilt != 0 || reopened != 0 {
		t.Errorf("cached: read again %d times", reopened)
	}
	copy(scene.Position[3*minBatch:], []float32{0, 0, 0})
	o.memory = 3 << 20 // holds the outline alone
	if n := rebuild("edited"); n != 1 {
		t.Errorf("edited: read again %d times", n)
	}
	scene.Alpha[minBatch] /= 2
	o.Work = &fleetingCache{Cache: o.Work}
	if n := rebuild("evicted"); n < 2 {
		t.Errorf("with parts evicted meanwhile: read again %d times", n)
	}
}

func TestReadingTwiceWithCompanions(t *testing.T) {
	scene := testkit.Scene(2, 3000, 1)
	options := func() Options {
		return Options{
			Levels: 3, ChunkSplats: 1000, Palette: 16,
			LevelSources: []splat.Stream{testkit.Scene(3, 900, 0).Stream()}, Environment: testkit.Scene(4, 50, 2).Stream(),
		}
	}
	o := options()
	o.memory, o.TempDir, o.Reopen = 1, t.TempDir(), func() (splat.Stream, error) { return scene.Stream(), nil }
	if !write(t, scene, o).equal(write(t, scene, options())) {
		t.Error("it differs from reading once")
	}
}

func TestASourceThatChangesBetweenReadingsIsRefused(t *testing.T) {
	scene := testkit.Scene(5, 1000, 1)
	edited := *scene
	edited.SH = slices.Clone(scene.SH)
	edited.SH[77]++
	for name, other := range map[string]*splat.Scene{
		"one value": &edited, "shorter": scene.Slice(0, 999), "empty": scene.Slice(0, 0), "bands": scene.WithBands(0),
	} {
		chunks := newCache()
		o := Options{Chunks: chunks, memory: 1, TempDir: t.TempDir(), Reopen: func() (splat.Stream, error) { return other.Stream(), nil }}
		if _, err := Write(t.Context(), scene.Stream(), discard, o); !errors.Is(err, partition.ErrChanged) || chunks.puts > 0 {
			t.Errorf("%s: %v, and %d chunks were cached", name, err, chunks.puts)
		}
	}
}
