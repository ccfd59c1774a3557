package source

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// benchmarkFile returns the file that $SPLATBUILD_BENCH_SOURCE names, or else
// a PLY of a million splats with all their SH.
func benchmarkFile(b *testing.B) string {
	path := os.Getenv("SPLATBUILD_BENCH_SOURCE")
	if path == "" {
		var file bytes.Buffer
		if err := ply.Write(b.Context(), &file, testkit.Scene(1, 1<<20, 3)); err != nil {
			b.Fatal(err)
		}
		path = testkit.WriteFile(b, filepath.Join(b.TempDir(), "scene.ply"), file.Bytes())
	}
	stat, err := os.Stat(path)
	if err != nil {
		b.Fatal(err)
	}
	b.SetBytes(stat.Size())
	b.ReportAllocs()
	return path
}

func openPath(t testing.TB, path string, o Options) *Source {
	t.Helper()
	s, err := Open(t.Context(), os.DirFS(filepath.Dir(path)), filepath.Base(path), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func BenchmarkReadAll(b *testing.B) {
	path := benchmarkFile(b)
	for b.Loop() {
		if _, err := splat.ReadAll(b.Context(), openPath(b, path, Options{MaxBands: 3})); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkReadBatches(b *testing.B) {
	path := benchmarkFile(b)
	batch := splat.New(1<<16, openPath(b, path, Options{MaxBands: 3}).Info().Bands)
	for b.Loop() {
		var err error
		for s := openPath(b, path, Options{MaxBands: 3}); err == nil; {
			_, err = s.Read(b.Context(), batch)
		}
		if !errors.Is(err, io.EOF) {
			b.Fatal(err)
		}
	}
}
