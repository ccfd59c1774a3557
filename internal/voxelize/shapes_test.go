package voxelize

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/splat"
)

type vec = [3]float64

// addSplat adds a splat given in the world frame. Its third axis points along normal.
func addSplat(s *splat.Scene, centre, sigmas, normal vec, alpha float32) {
	// The half-way quaternion from +Z to the normal, in the PLY frame.
	q := [4]float64{1 + normal[2], normal[1], -normal[0], 0}
	length := math.Sqrt(q[0]*q[0] + q[1]*q[1] + q[2]*q[2])
	if length < 1e-9 {
		q, length = [4]float64{1, 0, 0, 0}, 1
	}
	s.Position = append(s.Position, float32(-centre[0]), float32(-centre[1]), float32(centre[2]))
	for _, sigma := range sigmas {
		s.Scale = append(s.Scale, float32(max(math.Log(sigma), splat.MinLogScale)))
	}
	for _, v := range q {
		s.Rotation = append(s.Rotation, float32(v/length))
	}
	s.Alpha, s.Color = append(s.Alpha, alpha), append(s.Color, 0, 0, 0)
}

func addBall(s *splat.Scene, centre vec, sigma float64, alpha float32) {
	addSplat(s, centre, vec{sigma, sigma, sigma}, vec{0, 0, 1}, alpha)
}

// addSheet covers a rectangle, which is flat along one axis, with discs 0.1 apart.
func addSheet(s *splat.Scene, lo, hi vec) {
	const spacing = 0.1
	var normal vec
	for axis := range normal {
		if lo[axis] == hi[axis] {
			normal[axis] = 1
		}
	}
	for x := lo[0]; x <= hi[0]+1e-9; x += spacing {
		for y := lo[1]; y <= hi[1]+1e-9; y += spacing {
			for z := lo[2]; z <= hi[2]+1e-9; z += spacing {
				addSplat(s, vec{x, y, z}, vec{0.05, 0.05, 0.005}, normal, 0.9)
			}
		}
	}
}

// addBox adds the sides of a box, but for those named in open, as in "+y -x".
func addBox(s *splat.Scene, lo, hi vec, open string) {
	for axis, name := range "xyz" {
		for sign, at := range []float64{lo[axis], hi[axis]} {
			if from, to := lo, hi; !strings.Contains(open, string("-+"[sign])+string(name)) {
				from[axis], to[axis] = at, at
				addSheet(s, from, to)
			}
		}
	}
}

// box returns a scene of one box.
func box(lo, hi vec, open string) *splat.Scene {
	s := &splat.Scene{}
	addBox(s, lo, hi, open)
	return s
}

// shell returns a sphere of flat discs, which have every tilt, spaced as on an opaque surface.
func shell(random *rand.Rand, centre vec, radius float64, sigmas vec) *splat.Scene {
	s := &splat.Scene{}
	spacing := 1.7 * math.Sqrt(sigmas[0]*sigmas[1])
	if sigmas[0] != sigmas[1] {
		spacing /= 1.5 // long discs do not fit together as round ones do
	}
	count := int(4 * math.Pi * radius * radius / (spacing * spacing))
	for i := range count {
		y := 1 - (2*float64(i)+1)/float64(count)
		sin, cos := math.Sincos(float64(i) * math.Pi * (3 - math.Sqrt(5)))
		n := vec{cos * math.Sqrt(1-y*y), y, sin * math.Sqrt(1-y*y)}
		var length float64
		for axis := range n {
			n[axis] += (random.Float64() - 0.5) * 0.5 * spacing / radius
			length += n[axis] * n[axis]
		}
		var at vec
		for axis := range n {
			n[axis] /= math.Sqrt(length)
			at[axis] = centre[axis] + radius*n[axis]
		}
		addSplat(s, at, sigmas, n, 0.8)
	}
	return s
}

// escapes reports whether empty voxels lead from a point out of the grid.
func escapes(t *voxel.Tree, from vec) bool {
	grid := t.Grid()
	var start [3]int
	for axis, v := range from {
		start[axis] = int((v - grid.Min[axis]) / grid.Size)
	}
	seen := make([]bool, 64*grid.Blocks[0]*grid.Blocks[1]*grid.Blocks[2])
	for todo := [][3]int{start}; len(todo) > 0; todo = todo[1:] {
		for side := range 6 {
			p := todo[0]
			if p[side/2] += side%2*2 - 1; p[side/2] < 0 || p[side/2] >= 4*grid.Blocks[side/2] {
				return true
			}
			if i := p[0] + 4*grid.Blocks[0]*(p[1]+4*grid.Blocks[1]*p[2]); !seen[i] && !t.Solid(p[0], p[1], p[2]) {
				seen[i], todo = true, append(todo, p)
			}
		}
	}
	return false
}

func mustBuild(t testing.TB, s *splat.Scene, o Options) *Result {
	t.Helper()
	result, err := Build(t.Context(), s, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// wantWarnings checks that there is one warning for each text, which it holds.
func wantWarnings(t *testing.T, got []string, want ...string) {
	t.Helper()
	ok := len(got) == len(want)
	for i := 0; ok && i < len(want); i++ {
		ok = strings.Contains(got[i], want[i])
	}
	if !ok {
		t.Errorf("warnings = %q, want ones with %q", got, want)
	}
}
