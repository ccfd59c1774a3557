package ply

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func TestValuesMeanWhatTrainersMean(t *testing.T) {
	for bands := range 4 {
		for _, n := range []int{1, 2, 255, 257, 1023, 1025} {
			got, want := read(t, trained(n, bands).bytes()), testkit.Scene(7, n, bands)
			for i, logit := range want.Alpha {
				near(t, "opacity", got.Alpha[i:], 1/(1+math.Exp(-4*float64(logit))))
			}
			for i, v := range want.Rotation {
				near(t, "rotation", got.Rotation[i:], float64(v))
			}
			want.Alpha, want.Rotation = got.Alpha, got.Rotation
			same(t, got, want)
		}
	}
}

func TestBatchesBandsAndCoresChangeNothing(t *testing.T) {
	f := trained(5000, 3)
	f.vertex().poke("f_rest_44", 1500, math.NaN()) // in a band that is not always kept
	data := f.bytes()
	want := read(t, data)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, size := range []int{1, 333, 1024, 9000} {
		runtime.GOMAXPROCS(1 + 2*i)
		r, err := NewReader(iotest.HalfReader(bytes.NewReader(data)), int64(len(data)), Options{})
		got, batch := splat.New(0, i), splat.New(size, i)
		for err == nil {
			var n int
			n, err = r.Read(t.Context(), batch)
			got.Append(batch.Slice(0, n))
		}
		if !errors.Is(err, io.EOF) || r.Invalid() != 1 {
			t.Fatalf("ended with %v and %d invalid rows", err, r.Invalid())
		}
		same(t, got, want.WithBands(i))
	}
}

func TestInvalidRowsAreDroppedAndCounted(t *testing.T) {
	for _, encoding := range []string{littleEndian, ascii} {
		f := trained(200, 1)
		f.encoding = encoding
		want, keep := read(t, f.bytes()), slices.Repeat([]bool{true}, 200)
		v, row := f.vertex(), 0
		spoil := func(value float64, names ...string) {
			for _, name := range names {
				v.poke(name, row, value)
			}
			keep[row] = false
			row += 3
		}
		var all []string
		for _, p := range v.fields {
			if all = append(all, p.name); p.name[0] != 'n' {
				spoil(math.NaN(), p.name)
			}
		}
		for _, name := range []string{"x", "f_dc_1", "f_rest_8", "rot_2"} {
			spoil(math.Inf(1), name)
			spoil(math.Inf(-1), name)
		}
		spoil(math.Inf(1), "scale_1")
		spoil(0, all...)
		v.poke("nx", 199, math.NaN()) // not needed, so no fault
		got, r, err := tryRead(t, f.bytes(), Options{})
		if err != nil || r.Invalid() != row/3 {
			t.Fatalf("error %v, or not %d invalid rows", err, row/3)
		}
		want.Keep(keep)
		same(t, got, want)
	}
}

func TestExtremeValuesAreKeptAndClamped(t *testing.T) {
	f := trained(3, 0)
	v := f.vertex()
	v.poke("opacity", 0, math.Inf(1))
	v.poke("opacity", 1, math.Inf(-1))
	v.poke("opacity", 2, -1e30)
	v.poke("f_dc_0", 1, 1.75) // an invisible splat keeps its colour
	v.poke("scale_0", 0, math.Inf(-1))
	v.poke("scale_1", 0, -60)
	v.poke("scale_2", 0, 1e9)
	for name, value := range map[string]float64{"rot_0": 3e-41, "rot_1": 0, "rot_2": 0, "rot_3": 0} {
		v.poke(name, 0, value)
		v.poke(name, 1, -3e38)
	}
	s := read(t, f.bytes())
	near(t, "opacity", s.Alpha, 1, 0, 0)
	near(t, "colour", s.Color[3:], 1.75)
	near(t, "scale", s.Scale, splat.MinLogScale, splat.MinLogScale, splat.MaxLogScale)
	near(t, "rotation", s.Rotation, 1, 0, 0, 0, -0.5, -0.5, -0.5, -0.5)
}

func TestCLibrarySpellingsOfInfinityAndNaN(t *testing.T) {
	f := trained(1, 0)
	f.encoding = ascii
	f.vertex().set("float", "opacity", always(12345))
	for word, want := range map[string][]float32{
		"inf": {1}, "-Infinity": {0}, "1.#INF00": {1}, "-1.#INF": {0}, "1e999": {1}, "+0.": {0.5},
		"nan": {}, "-nan": {}, "-nan(ind)": {}, "1.#QNAN": {}, "-1.#IND": {},
	} {
		if got := read(t, bytes.Replace(f.bytes(), []byte("12345"), []byte(word), 1)).Alpha; !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", word, got, want)
		}
	}
}

func TestModelTags(t *testing.T) {
	for lines, want := range map[string]splat.Model{
		"comment SplatRenderMode: mip":                           splat.Antialiased,
		"comment splatrendermode: 2DGS":                          splat.Flat,
		"comment antialiased 1":                                  splat.Antialiased,
		"comment antialiased 1\ncomment SplatRenderMode:default": splat.Plain,
		"comment SplatRenderMode: mip\ncomment antialiased 0":    splat.Plain,
	} {
		f := trained(2, 0)
		f.lines = []string{lines}
		if got := read(t, f.bytes()).Model; got != want {
			t.Errorf("%q gives %v, want %v", lines, got, want)
		}
	}
}

func TestTwoScalesMakeFlatSplats(t *testing.T) {
	f := trained(5, 1)
	want := read(t, f.bytes())
	want.Model = splat.Flat
	for i := range want.Len() {
		want.Scale[3*i+2] = splat.MinLogScale
	}
	f.vertex().drop("scale_2")
	same(t, read(t, f.bytes()), want)
}

func TestLinearOpacityWins(t *testing.T) {
	f := trained(3, 0)
	f.vertex().set("float", "opacity_linear", func(row int) float64 { return []float64{0.25, 1.5, -1}[row] })
	near(t, "with opacity", read(t, f.bytes()).Alpha, 0.25, 1, 0)
	f.vertex().fields[f.vertex().index("opacity")].name = "unused"
	near(t, "alone", read(t, f.bytes()).Alpha, 0.25, 1, 0)
}

func TestRGBStandsInForMissingDC(t *testing.T) {
	for typ, white := range map[string]float64{"uchar": 255, "ushort": 65535, "float": 1} {
		f := trained(1, 0)
		f.vertex().drop("f_dc")
		f.vertex().set(typ, "red", always(white))
		f.vertex().set(typ, "green", always(0))
		f.vertex().set(typ, "blue", always(white/5))
		near(t, typ, read(t, f.bytes()).Color, 0.5/splat.C0, -0.5/splat.C0, -0.3/splat.C0)
	}
}

func TestHalfAndIntegerColumns(t *testing.T) {
	for _, encoding := range []string{littleEndian, bigEndian} {
		f := trained(3, 0)
		f.encoding = encoding
		// A half is given by its bits: −2.5, the least one, and infinity.
		f.vertex().set("half", "x", func(row int) float64 { return []float64{0xc100, 1, 0x7c00}[row] })
		f.vertex().set("short", "y", always(-300))
		f.vertex().set("uint", "z", always(4e9))
		if got := read(t, f.bytes()).Position; !slices.Equal(got, []float32{-2.5, -300, 4e9, 0x1p-24, -300, 4e9}) {
			t.Errorf("%s: got %v", encoding, got)
		}
	}
}

func TestFourthBandIsDroppedWithAWarning(t *testing.T) {
	f := trained(2, 0)
	for i, name := range numbered("f_rest_", 72) {
		f.vertex().set("float", name, always(float64(i)))
	}
	s, r, err := tryRead(t, f.bytes(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i, v := range s.SH {
		if want := i%45/15*24 + i%15; v != float32(want) {
			t.Fatalf("SH value %d is f_rest_%v, want f_rest_%d", i, v, want)
		}
	}
	if w := r.Warnings(); s.Bands != 3 || len(w) != 1 || !strings.Contains(w[0], "4 SH bands") {
		t.Errorf("%d bands, warnings %q", s.Bands, w)
	}
}

func TestUndeclaredRowsBringAWarning(t *testing.T) {
	data := trained(5, 0).bytes()
	for want, data := range map[string][]byte{"[]": append(data, '\n'), "[136 bytes after": editHeader(data, "vertex 5", "vertex 3")} {
		if _, r, err := tryRead(t, data, Options{}); err != nil || !strings.HasPrefix(fmt.Sprint(r.Warnings()), want) {
			t.Errorf("error %v, or warnings other than %s", err, want)
		}
	}
}

func TestOriginIsSubtractedBeforeRounding(t *testing.T) {
	for _, encoding := range []string{littleEndian, bigEndian, ascii} {
		f := trained(2, 0)
		f.encoding = encoding
		f.vertex().set("double", "x", always(500000.001))
		f.vertex().set("double", "y", always(4000000.002))
		f.vertex().set("float", "z", always(3))
		s, _, err := tryRead(t, f.bytes(), Options{Origin: [3]float64{500000, 4000000, 1}})
		if err != nil {
			t.Fatal(err)
		}
		near(t, encoding, s.Position, 0.001, 0.002, 2, 0.001, 0.002, 2)
	}
}

func TestReadStopsWhenCancelledOrTheDiskFails(t *testing.T) {
	data := trained(3000, 0).bytes()
	broken := errors.New("broken disk")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, ctx := range map[error]context.Context{broken: t.Context(), context.Canceled: cancelled} {
		r, err := NewReader(io.MultiReader(bytes.NewReader(data[:100_000]), iotest.ErrReader(broken)), int64(len(data)), Options{})
		if err == nil {
			_, err = splat.ReadAll(ctx, r)
		}
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
