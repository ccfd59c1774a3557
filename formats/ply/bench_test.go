package ply

import (
	"bytes"
	"testing"

	"github.com/splatbuild/splatbuild/splat"
)

// BenchmarkDialects decodes from memory into a reused scene. Package source measures whole files.
func BenchmarkDialects(b *testing.B) {
	const n = 1 << 16
	for name, change := range map[string]func(*file){
		"plain":      layouts["as trained"],
		"sorted":     layouts["sorted by name"],
		"doubles":    layouts["doubles"],
		"big-endian": func(f *file) { f.encoding = bigEndian },
		"ASCII":      func(f *file) { f.encoding = ascii },
		"QAT":        func(f *file) { quantize(f, trained(n, 3), "f_rest", numbered("f_rest_", 45), 8, false) },
		"compressed": func(f *file) { *f = *compressedFile(n, 3, true) },
	} {
		b.Run(name, func(b *testing.B) {
			f, into := trained(n, 3), splat.New(n, 3)
			change(f)
			data := f.bytes()
			for b.Loop() {
				r, err := NewReader(bytes.NewReader(data), int64(len(data)), Options{})
				if err == nil {
					_, err = r.Read(b.Context(), into)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/splat")
		})
	}
}
