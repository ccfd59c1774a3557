package lod

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func firstLeaf(x *index) *node {
	n := x.Tree
	for n.Children != nil {
		n = n.Children[0]
	}
	return n
}

func changeRun(change func(*run)) func(*index) {
	return func(x *index) {
		r := firstLeaf(x).Runs["0"]
		change(&r)
		firstLeaf(x).Runs["0"] = r
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestOpenRefuses(t *testing.T) {
	out := write(t, testkit.Scene(1, 1000, 0), Options{ChunkSplats: 1000})
	for _, c := range []struct {
		want   string
		change func(*index)
	}{
		{"version 2 is newer", func(x *index) { x.Version = 2 }},
		{"hierarchical", func(x *index) { x.Hierarchical = true }},
		{"lodLevels is 0", func(x *index) { x.Levels = 0 }},
		{"lodLevels is 1000000", func(x *index) { x.Levels = 1e6 }},
		{"not from 0 to 1", func(x *index) { x.Levels = 2 }},
		{"chunks, over the limit", func(x *index) { x.Filenames = make([]string, maxChunks+1) }},
		{"not inside", func(x *index) { x.Filenames[0] = "a/../../meta.json" }},
		{"not inside", func(x *index) { x.Filenames[0] = "/meta.json" }},
		{"not inside", func(x *index) { x.Filenames[0] = `..\meta.json` }},
		{"not inside", func(x *index) { x.Environment = "file:meta.json" }},
		{`chunk "gone/meta.json"`, func(x *index) { x.Environment = "gone/meta.json" }},
		{"is missing", func(x *index) { x.Tree = nil }},
		{"is missing", func(x *index) { x.Tree.Children[1] = nil }},
		{"no bound", func(x *index) { firstLeaf(x).Bound = nil }},
		{"no bound", func(x *index) { x.Tree.Bound.Max = []float64{1} }},
		{"two children", func(x *index) { x.Tree.Children = x.Tree.Children[:1] }},
		{"two children", func(x *index) { x.Tree.Runs = firstLeaf(x).Runs }},
		{"in file 99", changeRun(func(r *run) { r.File = 99 })},
		{"does not fit", changeRun(func(r *run) { r.Offset = -1 })},
		{"does not fit", changeRun(func(r *run) { r.Offset, r.Count = 1, math.MaxInt })},
		{"overlap", changeRun(func(r *run) { r.Count++ })},
		{"deeper than", func(x *index) {
			for range maxDepth {
				x.Tree = &node{Bound: x.Tree.Bound, Children: []*node{x.Tree, {Bound: x.Tree.Bound}}}
			}
		}},
	} {
		_, err := Open(out.withIndex(t, c.change), MetaName)
		wantError(t, err, c.want)
	}
	for want, data := range map[string][]byte{
		"damaged":            []byte("<html>"),
		"is over the limit":  bytes.Repeat([]byte("{"), maxIndexObjects+1),
		"limit of 64 MiB or": make([]byte, maxIndexBytes+1),
	} {
		_, err := Open(out.withFile(MetaName, data), MetaName)
		wantError(t, err, want)
	}
	if _, err := Open(out.withFile(MetaName, out.files[MetaName].Data[:100]), MetaName); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a short index gives %v", err)
	}
}

func check(t *testing.T, fsys fs.FS) error {
	t.Helper()
	r, err := Open(fsys, MetaName)
	if err != nil {
		t.Fatal(err)
	}
	return r.Check(t.Context())
}

func TestCheckFindsEachBrokenRule(t *testing.T) {
	out := write(t, testkit.Scene(2, 1000, 0), Options{ChunkSplats: 1000})
	uncounted := func(change func(*index)) func(*index) {
		return func(x *index) { x.Version, x.Counts = 0, nil; change(x) }
	}
	for want, change := range map[string]func(*index){
		"counts is":            func(x *index) { x.Counts[1]++ },
		"count is":             func(x *index) { x.Count++ },
		"viewers go by":        func(x *index) { x.Model = "antialiased" },
		"inside out":           func(x *index) { x.Tree.Bound.Min[0] = 9 },
		"not the union":        func(x *index) { x.Tree.Bound.Max[2]++ },
		"runs cover 0 of":      func(x *index) { x.Filenames = append(x.Filenames, x.Filenames[0]) },
		"runs cover 999 of":    uncounted(changeRun(func(r *run) { r.Count-- })),
		"no splats at level 1": uncounted(func(x *index) { delete(firstLeaf(x).Runs, "1") }),
		"holds both": uncounted(func(x *index) {
			runs := firstLeaf(x).Runs
			runs["0"], runs["1"] = runs["1"], runs["0"]
		}),
	} {
		wantError(t, check(t, out.withIndex(t, change)), want)
	}

	scene := testkit.Scene(3, 2000, 0)
	out = write(t, scene, Options{Levels: 1})
	centres := out.withIndex(t, func(x *index) { x.Tree.Bound.Max[0] = scene.Bounds().Max[0] + 0.001 })
	wantError(t, check(t, centres), "reaches outside")

	unsorted, err := sog.Encode(t.Context(), scene, sog.Options{KeepOrder: true})
	if err != nil {
		t.Fatal(err)
	}
	folder := path.Dir(out.checked(t).chunks[0].path)
	for _, file := range unsorted.Files {
		out.files = out.withFile(folder+"/"+file.Name, file.Data)
	}
	wantError(t, check(t, out.files), "Morton order")
	wantError(t, check(t, out.withFile(folder+"/quats.webp", nil)), "quats.webp")
}

func TestReadsFromASubfolder(t *testing.T) {
	out, nested := write(t, testkit.Scene(4, 100, 1), Options{}), fstest.MapFS{}
	for name, file := range out.files {
		nested["a/b/"+name] = file
	}
	r, err := Open(nested, "a/b/"+MetaName)
	if err != nil {
		t.Fatal(err)
	}
	if slices.ContainsFunc(r.Files(), func(name string) bool { return nested[name] == nil }) || readLevel(t, r, 1).Len() != 50 {
		t.Errorf("files %q", r.Files())
	}
	_, err = r.Level(3)
	wantError(t, err, "no level 3")
}

func TestReadsOtherWritersFiles(t *testing.T) {
	for name, want := range map[string]struct{ levels, count int }{"flowers": {4, 542_104}, "playbot": {7, 500_000}} {
		r, err := Open(os.DirFS(testkit.Shared(t, "data/scenes/"+name)), MetaName)
		if err != nil {
			t.Fatal(err)
		}
		if err := r.Check(t.Context()); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		last := readLevel(t, r, r.Levels()-1)
		if r.Levels() != want.levels || r.Counts()[0] != want.count || last.Len() != r.Counts()[want.levels-1] || last.Bands != 2 {
			t.Errorf("%s has %v splats, and %d with %d bands at its last level", name, r.Counts(), last.Len(), last.Bands)
		}
	}
}

func FuzzOpen(f *testing.F) {
	out := write(f, testkit.Scene(5, 40, 0), Options{Levels: 2, ChunkSplats: 40, EnvironmentRadius: 2.5})
	f.Add(out.files[MetaName].Data)
	f.Add([]byte(`{"lodLevels":1,"environment":null,"filenames":[],"tree":{"bound":{"min":[0,0,0],"max":[1,1,1]},"lods":{}}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := Open(out.withFile(MetaName, data), MetaName)
		if err != nil {
			return
		}
		_ = r.Check(t.Context()) // either answer may be right
		for level, count := range r.Counts() {
			stream, err := r.Level(level)
			if err != nil {
				t.Fatal(err)
			}
			if scene, err := splat.ReadAll(t.Context(), stream); err != nil || scene.Len() != count {
				t.Fatalf("level %d of %d splats does not read: %v", level, count, err)
			}
		}
	})
}
