package sog

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/internal/isa"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

func TestEverySizeAndBand(t *testing.T) {
	for _, n := range []int{1, 2, 255, 257, 1023, 1025} {
		for bands := range splat.MaxBands + 1 {
			s := testkit.Scene(uint64(n), n, bands)
			compare(t, unbundle(t, bundle(t, encode(t, s, Options{KeepOrder: true}))), s, quantized)
			got := unbundle(t, bundle(t, encode(t, s, Options{})))
			compare(t, got, inOrderOf(t, got, s), quantized)
			if !cmp.Equal(s, testkit.Scene(uint64(n), n, bands)) {
				t.Fatal("Encode changed the scene")
			}
		}
	}
}

// twoSurfaces returns two kinds of splats mixed in space, which chaining sorts apart.
func twoSurfaces(n, bands int) *splat.Scene {
	s := testkit.Scene(1, n, bands)
	for i := range n {
		kind := float32(i%2) - 0.5
		copy(s.Rotation[4*i:], s.Rotation[4*(i%2):][:4])
		for j := 3 * i; j < 3*i+3; j++ {
			s.Color[j] = float32(kind * s.Position[j])
			s.Scale[j] = float32(kind*s.Position[j]) - 3
		}
	}
	return s
}

func TestChainingShrinksAndKeepsEverySplat(t *testing.T) {
	s := twoSurfaces(2500, 1)
	got := unbundle(t, bundle(t, encode(t, s, Options{})))
	compare(t, got, inOrderOf(t, got, s), quantized)
	changes := 0
	for i := 1; i < got.Len(); i++ {
		if got.Rotation[4*i] != got.Rotation[4*i-4] {
			changes++
		}
	}
	if changes > got.Len()/5 {
		t.Errorf("the kind of splat changes %d times in %d", changes, got.Len())
	}
}

func TestAPlaneAndAPoint(t *testing.T) {
	for _, flatAxes := range []int{1, 3} {
		s := testkit.Scene(1, 100_000, 0)
		for i := range s.Position {
			if i%3 < flatAxes {
				s.Position[i] = 1.5
			}
		}
		result := encode(t, s, Options{})
		if got := unbundle(t, bundle(t, result)); got.Len() != s.Len() || got.Bounds().Min[0] != 1.5 || got.Bounds().Max[0] != 1.5 || result.Warnings != nil {
			t.Errorf("flat in %d axes: %d splats in %v, warnings %q", flatAxes, got.Len(), got.Bounds(), result.Warnings)
		}
	}
}

func TestExtremesAreKeptAndSpareTheBulk(t *testing.T) {
	s := testkit.Scene(1, 3000, 1)
	copy(s.Scale, []float32{splat.MinLogScale, splat.MinLogScale, 10})
	copy(s.Alpha, []float32{0, 1})
	copy(s.Color, []float32{9, -9, -9}) // an invisible red splat
	copy(s.Rotation, []float32{1, 0, 0, 0, 0, 0, -math.Sqrt2 / 2, math.Sqrt2 / 2, -0.5, -0.5, 0.5, 0.5})
	compare(t, unbundle(t, bundle(t, encode(t, s, Options{KeepOrder: true}))), s, quantized)
}

func TestPrecisionWarnings(t *testing.T) {
	move := func(x, y float32) func([]float32) {
		return func(p []float32) {
			for i := 0; i < len(p); i += 3 {
				p[i], p[i+1] = p[i]+x, p[i+1]+y
			}
		}
	}
	for name, c := range map[string]struct {
		change func(positions []float32)
		want   string
	}{
		"centred":       {move(0, 0), ""},
		"off centre":    {move(30, -200), ""},
		"a distant sky": {func(p []float32) { p[0], p[3] = 300, -300 }, ""},
		"georeferenced": {move(500_000, 4_000_000), "lies 4000000 from the origin, so viewers place SOG splats in steps of 3.8 instead of"},
		"strays":        {func(p []float32) { p[0], p[4], p[8] = 1e6, 1e6, 1e6 }, "stray splats 1e+06 away from the rest stretch SOG positions to steps of 0.00024 instead of"},
	} {
		s := testkit.Scene(1, 2000, 0)
		c.change(s.Position)
		got := strings.Join(encode(t, s, Options{}).Warnings, "\n")
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: warning %q, want %q", name, got, c.want)
		}
	}
}

func TestPositionsGetTheNearestCode(t *testing.T) {
	for _, c := range []struct{ centre, size float32 }{{0, 1e-5}, {0, 1}, {30, 5}, {-4e6, 100}, {0, 1e37}} {
		s := testkit.Scene(1, 2000, 0)
		for i, v := range s.Position {
			s.Position[i] = c.centre + v*c.size
		}
		g, low, high := newGrid(s), make([]uint32, s.Len()), make([]uint32, s.Len())
		g.encode(low, high, s.Position)
		for i, v := range s.Position {
			axis := i % 3
			code := high[i/3]>>(8*axis)&255<<8 | low[i/3]>>(8*axis)&255
			want := (math.Copysign(math.Log1p(math.Abs(float64(v))), float64(v)) - g.mins[axis]) * g.scale[axis]
			if math.Abs(float64(code)-want) > 0.501 {
				t.Fatalf("%+v: %g has the code %d, want %.3f", c, v, code, want)
			}
		}
	}
}

func TestEncodingADecodedSceneLosesNothing(t *testing.T) {
	first := unbundle(t, bundle(t, encode(t, testkit.Scene(1, 3000, 2), Options{Palette: 700})))
	second := unbundle(t, bundle(t, encode(t, first, Options{KeepOrder: true})))
	// A rotation whose two largest components were nearly equal may now leave out the other one.
	compare(t, second, first, tolerance{position: 1e-6, rotation: quantized.rotation})
}

func TestDescription(t *testing.T) {
	for model, want := range map[splat.Model][2]any{splat.Plain: {false, nil}, splat.Antialiased: {true, "antialiased"}, splat.Flat: {false, "2dgs"}} {
		s := testkit.Scene(1, 100, 2)
		s.Model = model
		result := encode(t, s, Options{Palette: 10})
		m := description(t, folder(result))
		if got := [2]any{m["antialias"], m["model"]}; got != want || m["shN"].(object)["count"] != 10.0 {
			t.Errorf("%v: antialias and model are %v, the palette has %v", model, got, m["shN"].(object)["count"])
		}
		if last := result.Files[len(result.Files)-1]; last.Name != MetaName || len(last.Data) > 1<<16 {
			t.Errorf("the last file is %s, of %d bytes", last.Name, len(last.Data))
		}
		if got := unbundle(t, bundle(t, result)).Model; got != model {
			t.Errorf("%v came back as %v", model, got)
		}
	}
}

func TestBundleIsThePlainestZIP(t *testing.T) {
	result := encode(t, testkit.Scene(1, 100, 1), Options{})
	data := bundle(t, result)
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	if archive.File[0].Name != MetaName || len(archive.File) != len(result.Files) || string(data[len(data)-22:][:4]) != "PK\x05\x06" {
		t.Errorf("%d entries starting with %s, and the end %q", len(archive.File), archive.File[0].Name, data[len(data)-22:])
	}
	for _, f := range archive.File {
		if f.Method != zip.Store || f.Flags != 0 || len(f.Extra) > 0 || f.Modified.Year() != 1980 {
			t.Errorf("%+v", f.FileHeader)
		}
	}
	if err := Bundle(io.Discard, result.Files[:2]); err == nil {
		t.Error("a bundle without meta.json was written")
	}
}

func TestEncodeRefuses(t *testing.T) {
	s := testkit.Scene(1, 10, 1)
	for want, c := range map[string]struct {
		scene   *splat.Scene
		palette int
	}{"at least one splat": {s.Slice(0, 0), 0}, "-1 entries": {s, -1}, "use 1 to 65536": {s, MaxPalette + 1}} {
		if _, err := Encode(t.Context(), c.scene, Options{Palette: c.palette}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestStagesAreReportedAndCanBeCancelled(t *testing.T) {
	s, stages := testkit.Scene(1, 2000, 1), []string{"palette", "quantize", "order", "webp"}
	for i, last := range stages {
		var mu sync.Mutex
		var seen []string
		ctx, cancel := context.WithCancel(t.Context())
		_, err := Encode(trace.With(ctx, trace.Listener{
			Progress: func(stage string, _ float64) {
				if stage == last {
					cancel()
				}
			},
			Stage: func(stage string, _ time.Duration) {
				mu.Lock()
				defer mu.Unlock()
				seen = append(seen, stage)
			},
		}), s, Options{Palette: 100})
		cancel()
		if !errors.Is(err, context.Canceled) || !slices.Equal(seen, stages[:i+1]) {
			t.Errorf("cancelled in %s: error %v after %v", last, err, seen)
		}
	}
}

func TestGoldenOnEveryKernelAndThreadCount(t *testing.T) {
	const version, want = 1, "ddf377bc9c5dd9d2"
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, set := range isa.Available() {
		t.Setenv(isa.Variable, set)
		runtime.GOMAXPROCS(1 + 3*i)
		hash := sha256.New()
		hash.Write(bundle(t, encode(t, testkit.Scene(1, 1500, 3), Options{Palette: 64})))
		hash.Write(bundle(t, encode(t, twoSurfaces(9000, 1), Options{})))
		hash.Write(bundle(t, encode(t, families(2100), Options{})))
		if got := fmt.Sprintf("%.8x", hash.Sum(nil)); got != want || Version != version {
			t.Errorf("%s: version %d has the hash %s, want %d and %s; new bytes need a new Version", set, Version, got, version, want)
		}
	}
}

// BenchmarkEncode takes the PLY that $SPLATBUILD_BENCH_SOURCE names, or else random scenes.
func BenchmarkEncode(b *testing.B) {
	run := func(name string, load func(b *testing.B) *splat.Scene) {
		b.Run(name, func(b *testing.B) {
			s, size := load(b), 0
			b.ReportAllocs()
			for b.Loop() {
				size = len(bundle(b, encode(b, s, Options{})))
			}
			b.ReportMetric(float64(size), "bytes")
		})
	}
	if path := os.Getenv("SPLATBUILD_BENCH_SOURCE"); path != "" {
		run(filepath.Base(path), func(b *testing.B) *splat.Scene { return readPLY(b, path) })
		return
	}
	for _, n := range []int{50_000, 200_000, 1_000_000} {
		for _, bands := range []int{0, 3} {
			run(fmt.Sprintf("%d-splats-%d-bands", n, bands), func(*testing.B) *splat.Scene { return testkit.Scene(1, n, bands) })
		}
	}
}
