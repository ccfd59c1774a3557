package simplify

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func to(t testing.TB, s *splat.Scene, count int) *splat.Scene {
	t.Helper()
	result, err := To(t.Context(), s, count)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func values(s *splat.Scene) []float32 {
	return slices.Concat(s.Position, s.Scale, s.Rotation, s.Alpha, s.Color, s.SH)
}

func TestGoldenHash(t *testing.T) {
	const version, want = 1, "c756ff76039c9f42a6ba68aadc5a4f89de478c9d26e5516d00d0bbd70c9ec4d1"
	for _, threads := range []int{1, 5} {
		before := runtime.GOMAXPROCS(threads)
		result := to(t, testkit.Scene(1, 40_000, 1), 7000)
		runtime.GOMAXPROCS(before)
		if got := fmt.Sprintf("%x", sha256.Sum256(alloc.Bytes(values(result)))); got != want || Version != version {
			t.Errorf("on %d threads version %d gives %s: when the result changes, raise Version and update this test", threads, Version, got)
		}
	}
}

func TestGivesALegalSceneOfTheExactCount(t *testing.T) {
	fill := func(values []float32, with ...float32) {
		for i := range values {
			values[i] = with[i*i/7%len(with)]
		}
	}
	for name, change := range map[string]func(*splat.Scene){
		"random":    func(*splat.Scene) {},
		"one point": func(s *splat.Scene) { fill(s.Position, 1) },
		"copies":    func(s *splat.Scene) { *s = *s.Gather(make([]uint32, s.Len())) },
		"invisible": func(s *splat.Scene) { fill(s.Alpha, 0); fill(s.Scale, splat.MinLogScale) },
		"any size":  func(s *splat.Scene) { fill(s.Scale, splat.MinLogScale, 0, splat.MaxLogScale) },
		"far apart": func(s *splat.Scene) { fill(s.Position, -math.MaxFloat32, 0, math.MaxFloat32) },
		"blinding": func(s *splat.Scene) {
			fill(s.Color, -math.MaxFloat32, math.MaxFloat32)
			fill(s.SH, math.MaxFloat32)
		},
		"2dgs": func(s *splat.Scene) {
			s.Model = splat.Flat
			for i := range s.Len() {
				s.Scale[3*i+2] = splat.MinLogScale
			}
		},
	} {
		scene := testkit.Scene(2, 3001, 2)
		change(scene)
		before := values(scene)
		for _, count := range []int{3000, 1234, 2, 1} {
			got := to(t, scene, count)
			if got.Len() != count || got.Bands != scene.Bands || got.Model != scene.Model {
				t.Fatalf("%s: %d splats, want %d", name, got.Len(), count)
			}
			if slices.ContainsFunc(values(got), func(v float32) bool { return v-v != 0 }) {
				t.Fatalf("%s to %d: a value is not finite", name, count)
			}
			for i := range count {
				q, scale := got.Rotation[4*i:], got.Scale[3*i:3*i+3]
				if norm := q[0]*q[0] + q[1]*q[1] + q[2]*q[2] + q[3]*q[3]; math.Abs(float64(norm)-1) > 1e-5 ||
					got.Alpha[i] < 0 || got.Alpha[i] > 1 || slices.Min(scale) < splat.MinLogScale || slices.Max(scale) > splat.MaxLogScale ||
					scene.Model == splat.Flat && scale[2] != splat.MinLogScale {
					t.Fatalf("%s to %d: %+v", name, count, got.Slice(i, i+1))
				}
			}
		}
		if !slices.Equal(before, values(scene)) {
			t.Errorf("%s: the source changed", name)
		}
	}
}

func TestNothingToDoRefusalAndCancelling(t *testing.T) {
	scene := testkit.Scene(3, 100, 0)
	if got := to(t, scene, 100); !reflect.DeepEqual(got, scene) {
		t.Error("a scene that is small enough changed")
	}
	if _, err := To(t.Context(), scene, 0); err == nil {
		t.Error("a count of 0 was accepted")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := To(ctx, scene, 10); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// row returns round faint splats of size 1 along x.
func row(xs ...float32) *splat.Scene {
	s := splat.New(len(xs), 1)
	for i, x := range xs {
		s.Position[3*i], s.Rotation[4*i], s.Alpha[i] = x, 1, 0.1
	}
	return s
}

func near(got, want []float32) bool {
	return slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 })
}

func TestAMergeKeepsMeanAndCovariance(t *testing.T) {
	pair := row(0, 4)
	pair.Alpha[1], pair.Color[3], pair.SH[9] = 0.3, 1, 2
	got := to(t, pair, 1)
	extent := got.Extent(0)
	if !near(got.Position, []float32{3, 0, 0}) || !near(extent[:], []float32{2, 1, 1}) ||
		!near(got.Color, []float32{0.75, 0, 0}) || !near(got.SH[:2], []float32{1.5, 0}) || got.Alpha[0] < 0.2 || got.Alpha[0] > 0.3 {
		t.Errorf("got %+v", got)
	}
}

func TestOpaqueLayersWiden(t *testing.T) {
	layers := row(0, 0, 0)
	layers.Alpha = []float32{1, 1, 1}
	if got := to(t, layers, 1); got.Alpha[0] != 1 || got.Scale[0] < 0.1 || got.Scale[0] > 0.5 {
		t.Errorf("got %+v", got)
	}
}

func TestLikeColoursMergeFirst(t *testing.T) {
	scene := row(0, 1, 2.2)
	scene.Color[0] = 3
	got := to(t, scene, 2)
	if !reflect.DeepEqual(got.Slice(0, 1), scene.Slice(0, 1)) || !near(got.Position[3:4], []float32{1.6}) {
		t.Errorf("got %+v", got)
	}
}

func TestRunsStayApartAndInOrder(t *testing.T) {
	scene, runs := &splat.Scene{}, []int{900, 1, 300}
	for r, length := range runs {
		run := testkit.Scene(uint64(r), length, 0)
		for i := range run.Color {
			run.Color[i] = float32(r)
		}
		scene.Append(run.Gather(new(cells.Sorter).Order(cells.Main, run.Position, nil)))
	}
	var m Merger
	if err := m.Start(t.Context(), scene, runs); err != nil {
		t.Fatal(err)
	}
	for _, count := range []int{500, 50, 1} {
		if err := m.Reduce(t.Context(), count); err != nil || m.Scene.Len() != max(count, len(runs)) {
			t.Fatalf("%d splats for %d, %v", m.Scene.Len(), count, err)
		}
		starts := offsets(m.Runs)
		for r := range runs {
			run := m.Scene.Slice(starts[r], starts[r+1])
			if slices.Min(run.Color) != float32(r) || slices.Max(run.Color) != float32(r) ||
				!slices.IsSorted(new(cells.Sorter).Order(cells.Main, run.Position, nil)) {
				t.Errorf("at %d splats run %d is mixed with another or out of order", count, r)
			}
		}
	}
}

func TestPrincipalAxesGiveTheMatrixBack(t *testing.T) {
	scene := testkit.Scene(4, 3000, 0)
	for i := range scene.Len() {
		scale := scene.Scale[3*i : 3*i+3]
		copy(scale, [][]float32{scale, {0, 0, 0}, {1, 0, 0}, {0, -20, 0}, {-9, -9, 3}, {0, 1e-4, 2e-4}}[i%6])
		if i%5 == 0 {
			copy(scene.Rotation[4*i:], []float32{1, 0, 0, 0})
		}
		var want, got blob
		want.set(scene, i)
		want.store(scene, i)
		got.set(scene, i)
		unit := func(m symmetric) []float32 {
			trace := want.spread.xx + want.spread.yy + want.spread.zz
			return []float32{m.xx / trace, m.yy / trace, m.zz / trace, m.xy / trace, m.xz / trace, m.yz / trace}
		}
		if !near(unit(got.spread), unit(want.spread)) || scale[2] > scale[0] {
			t.Fatalf("%+v became %+v", want.spread, got.spread)
		}
	}
}

// The floors are a decibel above what splat-transform's better decimator gives.
func TestRenderedQuality(t *testing.T) {
	file := testkit.ReadFile(t, testkit.Shared(t, "data/scenes/house.spz"))
	house, _, err := spz.Read(t.Context(), bytes.NewReader(file), splat.FramePLY)
	if err != nil {
		t.Fatal(err)
	}
	splat.Transform{Scale: 50, Rotate: [3]float64{180, 0, 0}}.Apply(house)
	for part, floor := range map[int]float64{4: 36.8, 16: 30.4} {
		if psnr, err := render.PSNR(t.Context(), house, to(t, house, house.Len()/part)); err != nil || psnr < floor {
			t.Errorf("1/%d of the house has %.1f dB, want %.1f; %v", part, psnr, floor, err)
		}
	}
}

func BenchmarkToAnEighth(b *testing.B) {
	scene := testkit.Scene(5, 1<<18, 3)
	for b.Loop() {
		to(b, scene, scene.Len()/8)
	}
}
