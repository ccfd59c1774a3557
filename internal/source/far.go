package source

import (
	"fmt"
	"math"

	"github.com/splatbuild/splatbuild/splat"
)

// farFrom is the coordinate from which a float32 has steps of a millimetre or more.
const farFrom = 8192

// farSplats notices a georeferenced scene: one that lies, strays aside, far from the origin.
type farSplats struct {
	count int
	sum   [3]float64
}

func (f *farSplats) add(s *splat.Scene) {
	isFar := func(v float32) bool { return v >= farFrom || v <= -farFrom }
	for p := s.Position; len(p) >= 3; p = p[3:] {
		if isFar(p[0]) || isFar(p[1]) || isFar(p[2]) {
			f.count++
			for axis := range f.sum {
				f.sum[axis] += float64(p[axis])
			}
		}
	}
}

func (f *farSplats) warnings(splats int, origin [3]float64) []string {
	if 2*f.count <= splats {
		return nil
	}
	var distance float64
	for axis, sign := range [3]float64{-1, -1, 1} { // to the world frame
		mean := f.sum[axis] / float64(f.count)
		distance = max(distance, math.Abs(mean))
		origin[axis] = math.Round(origin[axis]+float64(sign*mean)) + 0 // never −0
	}
	if distance < farFrom { // merely large: no origin would help
		return nil
	}
	_, exponent := math.Frexp(distance)
	return []string{fmt.Sprintf("the scene lies %.0f from the origin, where positions are rounded to steps of %.2g: set origin = [%.0f, %.0f, %.0f] to recentre it",
		distance, math.Ldexp(1, exponent-24), origin[0], origin[1], origin[2])}
}
