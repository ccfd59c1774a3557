package lod

import (
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func TestAnEditRebuildsOneChunkALevel(t *testing.T) {
	scene := testkit.Scene(1, 40_000, 0)
	chunks, work := newCache(), newCache()
	clean := Options{Levels: 6, ChunkSplats: 2048}
	cached := clean
	cached.Chunks, cached.Work = chunks, work
	before := write(t, scene, cached)
	if before.ChunksCached != 0 || before.ChunksBuilt != before.checked(t).Chunks() {
		t.Fatalf("cold: %+v", before.Result)
	}

	if again := write(t, shuffled(scene, 1), cached); again.ChunksBuilt != 0 || work.hits != 0 || !again.equal(before) {
		t.Errorf("in another row order: %+v", again.Result)
	}

	keep := make([]bool, scene.Len())
	for i := range keep {
		keep[i] = slices.ContainsFunc(scene.Position[3*i:3*i+3], func(v float32) bool { return v < 0.75 || v > 1.25 })
	}
	scene.Keep(keep)
	work.puts = 0
	after := write(t, scene, cached)
	if after.Counts[0] == before.Counts[0] || after.ChunksBuilt != clean.Levels || work.puts != 2 || work.hits == 0 {
		t.Errorf("after an edit: %+v, with %d parts made and %d reused", after.Result, work.puts, work.hits)
	}
	if !after.equal(write(t, scene, clean)) {
		t.Error("the rebuild differs from a clean build")
	}
	same, total := 0, 0
	for name, file := range after.files {
		total += len(file.Data)
		if old := before.files[name]; old != nil && slices.Equal(old.Data, file.Data) {
			same += len(file.Data)
		}
	}
	if same < total*85/100 {
		t.Errorf("only %d of %d bytes are untouched", same, total)
	}
}

func TestKeysHoldWhatAChunkDependsOn(t *testing.T) {
	base := Options{Levels: 3, Palette: 16, Chunks: newCache()}
	write(t, testkit.Scene(2, 500, 1), base)
	for name, c := range map[string]struct {
		change func(*splat.Scene, *Options)
		built  int
	}{
		"fewer levels": {func(_ *splat.Scene, o *Options) { o.Levels = 2 }, 0},
		"more levels":  {func(_ *splat.Scene, o *Options) { o.Levels = 4 }, 1},
		"environment":  {func(_ *splat.Scene, o *Options) { o.Environment = testkit.Scene(3, 9, 0).Stream() }, 1},
		"ratio":        {func(_ *splat.Scene, o *Options) { o.Ratio = 0.3 }, 2},
		"palette":      {func(_ *splat.Scene, o *Options) { o.Palette = 8 }, 3},
		"model":        {func(s *splat.Scene, _ *Options) { s.Model = splat.Antialiased }, 3},
		"one SH value": {func(s *splat.Scene, _ *Options) { s.SH[len(s.SH)-1] = 1 }, 3},
		"one opacity":  {func(s *splat.Scene, _ *Options) { s.Alpha[7] = 0 }, 3},
	} {
		scene, o := testkit.Scene(2, 500, 1), base
		c.change(scene, &o)
		if out := write(t, scene, o); out.ChunksBuilt != c.built {
			t.Errorf("%s: %d chunks built, want %d", name, out.ChunksBuilt, c.built)
		}
	}
}

func TestUnfitEntriesAreMisses(t *testing.T) {
	scene := testkit.Scene(4, 1500, 0)
	for name, spoil := range map[string]func([]formats.File) []formats.File{
		"empty":     func([]formats.File) []formats.File { return nil },
		"cut":       func(f []formats.File) []formats.File { f[len(f)-1].Data = f[len(f)-1].Data[1:]; return f },
		"path":      func(f []formats.File) []formats.File { return append(f, formats.File{Name: "../x.webp"}) },
		"no splats": func(f []formats.File) []formats.File { f[len(f)-1].Data = []byte(`{"runs":[{}]}`); return f },
	} {
		chunks, work := newCache(), newCache()
		o := Options{Levels: 2, Ratio: 0.05, ChunkSplats: 1000, Chunks: chunks, Work: work}
		want := write(t, scene, o)
		for _, cache := range []*memoryCache{chunks, work} {
			for key, files := range cache.entries {
				cache.entries[key] = spoil(files)
			}
		}
		if got := write(t, scene, o); got.ChunksCached != 0 || work.hits == 0 || !got.equal(want) {
			t.Errorf("%s: %+v", name, got.Result)
		}
	}
}
