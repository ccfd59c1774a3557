package splat_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// colour is what a viewer shows of splat i along the unit vector d, with the
// constants as trainers' source code has them.
func colour(s *splat.Scene, i int, d [3]float64) (rgb [3]float64) {
	x, y, z := d[0], d[1], d[2]
	basis := []float64{
		-0.48860251 * y, 0.48860251 * z, -0.48860251 * x,
		1.09254843 * x * y, -1.09254843 * y * z, 0.31539157 * (2*z*z - x*x - y*y), -1.09254843 * x * z, 0.54627422 * (x*x - y*y),
		-0.59004359 * y * (3*x*x - y*y), 2.89061144 * x * y * z, -0.45704580 * y * (4*z*z - x*x - y*y), 0.37317633 * z * (2*z*z - 3*x*x - 3*y*y),
		-0.45704580 * x * (4*z*z - x*x - y*y), 1.44530572 * z * (x*x - y*y), -0.59004359 * x * (x*x - 3*y*y),
	}
	size := splat.Coefficients(s.Bands)
	for c := range rgb {
		rgb[c] = 0.5 + splat.C0*float64(s.Color[3*i+c])
		for k := range size {
			rgb[c] += basis[k] * float64(s.SH[(3*i+c)*size+k])
		}
	}
	return rgb
}

// direction returns the unit vector from splat j to splat i.
func direction(s *splat.Scene, i, j int) (d [3]float64) {
	for axis := range d {
		d[axis] = float64(s.Position[3*i+axis] - s.Position[3*j+axis])
	}
	length := math.Sqrt(d[0]*d[0] + d[1]*d[1] + d[2]*d[2])
	return [3]float64{d[0] / length, d[1] / length, d[2] / length}
}

// width is splat i's standard deviation along d.
func width(s *splat.Scene, i int, d [3]float64) float64 {
	axes, variance := s.Axes(i), 0.0
	for j, size := range s.Sizes(i) {
		along := float64(size) * (float64(axes[0][j])*d[0] + float64(axes[1][j])*d[1] + float64(axes[2][j])*d[2])
		variance += along * along
	}
	return math.Sqrt(variance)
}

// checkLooksAlike stands a camera on one splat after another, before and after
// a change, and compares the colour and width of the next.
func checkLooksAlike(t *testing.T, before, after *splat.Scene, scale float64) {
	t.Helper()
	testkit.CheckScene(t, after)
	for i := 1; i < before.Len(); i++ {
		was, is := direction(before, i, i-1), direction(after, i, i-1)
		if diff := cmp.Diff(colour(before, i, was), colour(after, i, is), cmpopts.EquateApprox(0, 2e-5)); diff != "" {
			t.Fatalf("the colour of splat %d changed:\n%s", i, diff)
		}
		if ratio := width(after, i, is) / width(before, i, was); math.Abs(ratio/scale-1) > 1e-4 {
			t.Fatalf("splat %d is %g times as wide, want %g", i, ratio, scale)
		}
	}
}

func TestATransformedSceneLooksTheSameFromATransformedCamera(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for round := range 40 {
		transform := splat.Transform{Scale: 0.5 + 2*random.Float64()}
		for axis := range 3 {
			transform.Rotate[axis], transform.Translate[axis] = 1000*random.Float64()-500, random.Float64()
		}
		before, after := testkit.Scene(uint64(round), 30, round%4), testkit.Scene(uint64(round), 30, round%4)
		transform.Apply(after)
		checkLooksAlike(t, before, after, transform.Scale)
	}
}

func TestAFlippedSceneLooksTheSame(t *testing.T) {
	for frame, want := range map[splat.Frame][3]float32{
		splat.FramePLY: {1, 1, 1}, splat.FrameRUB: {1, -1, -1}, splat.FrameWorld: {-1, -1, 1}, splat.FrameLUF: {-1, -1, 1}, splat.FrameRUF: {1, -1, 1},
	} {
		flip, err := frame.Flip()
		if err != nil || flip.Position != want {
			t.Fatalf("%s: %v, %v", frame, flip.Position, err)
		}
		for bands := range 4 {
			before, after := testkit.Scene(1, 30, bands), testkit.Scene(1, 30, bands)
			flip.Apply(after)
			checkLooksAlike(t, before, after, 1)
		}
	}
	if _, err := splat.Frame("zup").Flip(); err == nil {
		t.Error("an unknown frame passes")
	}
}

func TestTransformsAreInTheWorldFrame(t *testing.T) {
	for transform, want := range map[splat.Transform][]float32{
		{}:                                         {1, 2, 3},
		{Translate: [3]float64{10, 20, 30}}:        {-9, -18, 33},
		{Rotate: [3]float64{90, 0, 0}}:             {1, 3, -2},
		{Rotate: [3]float64{0, 90, 0}}:             {-3, 2, 1},
		{Rotate: [3]float64{0, 0, 90}}:             {-2, 1, 3},
		{Rotate: [3]float64{90, 90, 0}}:            {2, 3, 1},
		{Scale: 2, Translate: [3]float64{1, 0, 0}}: {1, 4, 6},
	} {
		s := testkit.Scene(1, 1, 0)
		copy(s.Position, []float32{1, 2, 3})
		if transform.Apply(s); !slices.Equal(s.Position, want) {
			t.Errorf("%+v gives %v, want %v", transform, s.Position, want)
		}
	}
}

func TestScalingKeepsTheInvariants(t *testing.T) {
	for _, scale := range []float64{1e-300, 3, 1e300} {
		s := testkit.Scene(1, 5, 1)
		s.Scale[2] = splat.MinLogScale
		splat.Transform{Scale: scale, Rotate: [3]float64{1e18, 2, 3}}.Apply(s)
		testkit.CheckScene(t, s)
		if s.Scale[2] != splat.MinLogScale {
			t.Errorf("scaled by %g, a flat axis has the log scale %v", scale, s.Scale[2])
		}
	}
}

func TestFilter(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		filter splat.Filter
		want   []float32
	}{
		"none":             {splat.Filter{}, []float32{0.7, 0.2, 0.9}},
		"box, with edges":  {splat.Filter{Box: &splat.Box{Min: [3]float64{-1, -2, 0}, Max: [3]float64{0, 0, 0.1}}}, []float32{0.7, 0.9}},
		"open box":         {splat.Filter{Box: &splat.Box{Min: [3]float64{0.5, -inf, -inf}, Max: [3]float64{inf, inf, inf}}}, []float32{0.2}},
		"sphere, strictly": {splat.Filter{Sphere: &splat.Sphere{Center: [3]float64{3, 0, 0}, Radius: 3}}, []float32{0.2}},
		"opacity":          {splat.Filter{MinOpacity: 0.7}, []float32{0.7, 0.9}},
		"all at once":      {splat.Filter{MinOpacity: 0.7, Sphere: &splat.Sphere{Radius: 2}}, []float32{0.9}},
	} {
		s := testkit.Scene(1, 3, 1)
		copy(s.Position, []float32{1, 2, 0.1, -1, 0, 0, 0, 0, 0})
		copy(s.Alpha, []float32{0.7, 0.2, 0.9})
		if c.filter.Apply(s); !slices.Equal(s.Alpha, c.want) {
			t.Errorf("%s keeps %v, want %v", name, s.Alpha, c.want)
		}
		testkit.CheckScene(t, s)
	}
}

func BenchmarkRotate(b *testing.B) {
	s := testkit.Scene(1, 1<<18, 3)
	for b.Loop() {
		splat.Transform{Rotate: [3]float64{10, 20, 30}}.Apply(s)
	}
}
