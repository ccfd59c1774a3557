package splat

import "github.com/splatbuild/splatbuild/internal/parallel"

// Sphere is a ball.
type Sphere struct {
	Center [3]float64
	Radius float64
}

// Filter keeps the splats that pass all its tests. It is given in the world frame.
type Filter struct {
	Box        *Box    // holds the centre, edges included
	Sphere     *Sphere // holds the centre strictly inside
	MinOpacity float64
}

// Apply removes the other splats from s, in place and keeping the order.
func (f Filter) Apply(s *Scene) {
	if f == (Filter{}) {
		return
	}
	keep := make([]bool, s.Len())
	parallel.For(s.Len(), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			p := s.Position[3*i : 3*i+3]
			keep[i] = s.Alpha[i] >= float32(f.MinOpacity) && f.holds([3]float32{-p[0], -p[1], p[2]})
		}
	})
	s.Keep(keep)
}

func (f Filter) holds(centre [3]float32) bool {
	if f.Box != nil {
		// Limits are rounded as positions were, so that a splat at 0.1 is on an edge at 0.1.
		for axis, v := range centre {
			if v < finite(f.Box.Min[axis]) || v > finite(f.Box.Max[axis]) {
				return false
			}
		}
	}
	if f.Sphere == nil {
		return true
	}
	var offset [3]float64
	for axis, v := range centre {
		offset[axis] = float64(v) - f.Sphere.Center[axis]
	}
	return dot(offset, offset) < f.Sphere.Radius*f.Sphere.Radius
}
