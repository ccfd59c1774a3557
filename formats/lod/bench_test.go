package lod

import (
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func BenchmarkWrite(b *testing.B) {
	scene := testkit.Scene(1, 1<<20, 3)
	run := func(b *testing.B, o Options) {
		if _, err := Write(b.Context(), scene.Stream(), discard, o); err != nil {
			b.Fatal(err)
		}
	}
	b.Run("cold", func(b *testing.B) {
		for b.Loop() {
			run(b, Options{})
		}
	})
	b.Run("one splat edited, through a temporary file", func(b *testing.B) {
		o := Options{Chunks: newCache(), Work: newCache(), memory: 1, TempDir: b.TempDir()}
		run(b, o)
		for b.Loop() {
			scene.Color[0]++
			run(b, o)
		}
	})
}
