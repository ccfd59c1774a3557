package ply

import (
	"math"
	"testing"

	"github.com/splatbuild/splatbuild/splat"
)

// compressedFile returns a compressed PLY whose chunk k spans k to k+2 in every range.
func compressedFile(n, bands int, colorRanges bool) *file {
	chunk := &table{name: "chunk", rows: (n + 255) / 256}
	groups := [][]string{{"x", "y", "z"}, {"scale_x", "scale_y", "scale_z"}}
	if colorRanges {
		groups = append(groups, []string{"r", "g", "b"})
	}
	for _, group := range groups {
		for i, prefix := range []string{"min_", "max_"} {
			for _, name := range group {
				chunk.set("float", prefix+name, func(k int) float64 { return float64(k + 2*i) })
			}
		}
	}
	vertex := &table{name: "vertex", rows: n, fields: []field{
		{"uint", "packed_position", func(i int) float64 { return float64(i<<21 | 1023<<11) }},
		{"uint", "packed_rotation", func(i int) float64 { return float64(i%4<<30 | 341<<20 | 682<<10 | 372) }},
		{"uint", "packed_scale", always(0<<21 | 341<<11 | 2047)},
		{"uint", "packed_color", func(i int) float64 { return float64(255<<24 | 51<<16 | 0<<8 | i%256) }},
	}}
	f := &file{encoding: littleEndian, tables: []*table{chunk, vertex}}
	if bands > 0 {
		sh := &table{name: "sh", rows: n}
		for k, name := range numbered("f_rest_", 3*splat.Coefficients(bands)) {
			sh.set("uchar", name, func(i int) float64 { return float64((i + k) % 256) })
		}
		f.tables = append(f.tables, sh)
	}
	return f
}

func TestCompressedValues(t *testing.T) {
	const n = 1300
	for bands := range 4 {
		for _, colorRanges := range []bool{false, true} {
			f := compressedFile(n, bands, colorRanges)
			s := read(t, f.bytes())
			if s.Len() != n || s.Bands != bands {
				t.Fatalf("got %d splats with %d bands", s.Len(), s.Bands)
			}
			for i := range n {
				checkCompressed(t, s.Slice(i, i+1), i, colorRanges)
			}
			for _, f.encoding = range []string{bigEndian, ascii} {
				same(t, read(t, f.bytes()), s)
			}
		}
	}
}

func checkCompressed(t *testing.T, s *splat.Scene, i int, colorRanges bool) {
	k := float64(i / 256)
	near(t, "position", s.Position, k+2*float64(i)/2047, k+2, k)
	near(t, "scale", s.Scale, k, k+2./3, k+2)
	near(t, "opacity", s.Alpha, float64(i%256)/255)
	for channel, colour := range []float64{1, 0.2, 0} {
		if colorRanges {
			colour = k + 2*colour
		}
		near(t, "colour", s.Color[channel:], (colour-0.5)/splat.C0)
	}
	a, b, c := -math.Sqrt2/6, math.Sqrt2/6, (372./1023-0.5)*math.Sqrt2
	m := math.Sqrt(1 - a*a - b*b - c*c)
	near(t, "rotation", s.Rotation, [][]float64{{m, a, b, c}, {a, m, b, c}, {a, b, m, c}, {a, b, c, m}}[i%4]...)
	for j := range s.SH {
		stored := float64((i + j) % 256)
		want := 8 * ((stored+0.5)/256 - 0.5)
		if stored == 0 || stored == 255 {
			want = math.Copysign(4, want)
		}
		near(t, "SH", s.SH[j:], want)
	}
}

func TestCompressedOriginAndOddRanges(t *testing.T) {
	f := compressedFile(600, 0, true)
	f.tables[0].poke("min_scale_x", 0, math.Inf(-1))
	f.tables[0].poke("max_y", 1, math.NaN())
	s, r, err := tryRead(t, f.bytes(), Options{Origin: [3]float64{1, 2, 3}})
	if err != nil || r.Invalid() != 256 {
		t.Fatalf("error %v, or not one chunk of invalid rows", err)
	}
	near(t, "position", s.Position, -1, 0, -3)
	near(t, "scale", s.Scale, splat.MinLogScale)
}

func TestBadCompressedFiles(t *testing.T) {
	for want, change := range map[string]func(*file){
		"too few for 300":     func(f *file) { f.tables[0].rows = 1 },
		"in that order":       func(f *file) { f.tables = f.tables[1:] },
		"299 sh rows":         func(f *file) { f.tables[2].rows = 299 },
		"max_g":               func(f *file) { f.tables[0].drop("max_g") },
		"packed_color":        func(f *file) { f.tables[1].drop("packed_color") },
		"must be uchar":       func(f *file) { f.tables[2].set("float", "f_rest_1", always(0)) },
		"8 f_rest properties": func(f *file) { f.tables[2].drop("f_rest_8") },
	} {
		f := compressedFile(300, 1, true)
		change(f)
		refused(t, f.bytes(), want)
	}
}
