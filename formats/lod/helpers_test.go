package lod

import (
	"context"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/splat"
)

// output is what Write gave.
type output struct {
	*Result
	files fstest.MapFS
}

func write(t testing.TB, s *splat.Scene, o Options) output {
	t.Helper()
	files, last := fstest.MapFS{}, ""
	result, err := Write(t.Context(), s.Stream(), func(f formats.File) error {
		if files[f.Name] != nil {
			t.Errorf("%s was written twice", f.Name)
		}
		files[f.Name], last = &fstest.MapFile{Data: slices.Clone(f.Data)}, f.Name
		return nil
	}, o)
	if err != nil {
		t.Fatal(err)
	}
	if last != MetaName {
		t.Fatalf("the last file is %s", last)
	}
	return output{result, files}
}

func discard(formats.File) error { return nil }

// checked opens the output, and fails the test unless it keeps every rule.
func (o output) checked(t testing.TB) *Reader {
	t.Helper()
	r, err := Open(o.files, MetaName)
	if err != nil {
		t.Fatal(err)
	}
	if err := r.Check(t.Context()); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(r.Counts(), o.Counts) {
		t.Fatalf("the result says %v splats, the files %v", o.Counts, r.Counts())
	}
	if len(r.Files())+1 != len(o.files) {
		t.Fatalf("%d files were written, and the index leads to %d", len(o.files), len(r.Files())+1)
	}
	return r
}

func (o output) equal(other output) bool {
	return slices.Equal(o.Warnings, other.Warnings) &&
		maps.EqualFunc(o.files, other.files, func(a, b *fstest.MapFile) bool { return slices.Equal(a.Data, b.Data) })
}

// save writes the output to a folder, and returns the index's path.
func (o output) save(t testing.TB) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "scene")
	if err := os.CopyFS(dir, o.files); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, MetaName)
}

// withIndex returns the files with a changed index.
func (o output) withIndex(t testing.TB, change func(*index)) fstest.MapFS {
	t.Helper()
	var x index
	if err := json.Unmarshal(o.files[MetaName].Data, &x); err != nil {
		t.Fatal(err)
	}
	change(&x)
	data, err := x.encode()
	if err != nil {
		t.Fatal(err)
	}
	return o.withFile(MetaName, data)
}

func (o output) withFile(name string, data []byte) fstest.MapFS {
	files := maps.Clone(o.files)
	files[name] = &fstest.MapFile{Data: data}
	return files
}

func readLevel(t testing.TB, r *Reader, level int) *splat.Scene {
	t.Helper()
	stream, err := r.Level(level)
	if err != nil {
		t.Fatal(err)
	}
	scene, err := splat.ReadAll(t.Context(), stream)
	if err != nil {
		t.Fatal(err)
	}
	return scene
}

func shuffled(s *splat.Scene, seed uint64) *splat.Scene {
	order := make([]uint32, s.Len())
	for i, j := range rand.New(rand.NewPCG(seed, 2)).Perm(s.Len()) {
		order[i] = uint32(j)
	}
	return s.Gather(order)
}

// moved scales the centres of s about the origin, then shifts them along x.
func moved(s *splat.Scene, scale, shift float32) *splat.Scene {
	for i := range s.Position {
		s.Position[i] = float32(s.Position[i] * scale)
		if i%3 == 0 {
			s.Position[i] += shift
		}
	}
	return s
}

type memoryCache struct {
	mu         sync.Mutex
	entries    map[string][]formats.File
	hits, puts int
}

func newCache() *memoryCache { return &memoryCache{entries: map[string][]formats.File{}} }

// Get reverses the files, as a cache need not keep their order.
func (c *memoryCache) Get(_ context.Context, key string) ([]formats.File, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	files, ok := c.entries[key]
	if ok {
		c.hits++
	}
	files = slices.Clone(files)
	slices.Reverse(files)
	return files, ok
}

func (c *memoryCache) Put(_ context.Context, key string, files []formats.File) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries[key] = files
	c.puts++
}
