package simplify

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

var P = map[string]float32{"curves": 3, "window": 3, "eager": 1, "slack": 16}

// blob is a splat in the form that merging needs. It fills one cache line.
type blob struct {
	centre [3]float32
	mass   float32 // opacity × area; it may exceed the area
	spread symmetric
	color  [3]float32
	area   float32
	_      [2]float32
}

const (
	minMass = 1e-30
	maxCost = math.MaxFloat32
)

// set makes b of splat i.
func (b *blob) set(s *splat.Scene, i int) {
	sizes, r := s.Sizes(i), s.Axes(i)
	for row := range r {
		r[row] = [3]float32{r[row][0] * sizes[0], r[row][1] * sizes[1], r[row][2] * sizes[2]}
	}
	b.centre, b.color = [3]float32(s.Position[3*i:]), [3]float32(s.Color[3*i:])
	b.spread = symmetric{dot(&r[0], &r[0]), dot(&r[1], &r[1]), dot(&r[2], &r[2]), dot(&r[0], &r[1]), dot(&r[0], &r[2]), dot(&r[1], &r[2])}
	b.area = b.spread.area()
	b.mass = float32(s.Alpha[i]*b.area) + minMass
}

func dot(a, b *[3]float32) float32 {
	return float32(a[0]*b[0]) + float32(a[1]*b[1]) + float32(a[2]*b[2])
}

func mix(a, b, share float32) float32 { return a + float32(share*(b-a)) }

// pooled returns the covariance of a and b together, b having the given share of the mass.
func pooled(a, b *blob, share float32) symmetric {
	x, y, z := b.centre[0]-a.centre[0], b.centre[1]-a.centre[1], b.centre[2]-a.centre[2]
	rest := 1 - share
	both := share * rest
	bx, by, bz := both*x, both*y, both*z
	p, q := &a.spread, &b.spread
	return symmetric{
		xx: float32(rest*p.xx) + float32(share*q.xx) + float32(bx*x),
		yy: float32(rest*p.yy) + float32(share*q.yy) + float32(by*y),
		zz: float32(rest*p.zz) + float32(share*q.zz) + float32(bz*z),
		xy: float32(rest*p.xy) + float32(share*q.xy) + float32(bx*y),
		xz: float32(rest*p.xz) + float32(share*q.xz) + float32(bx*z),
		yz: float32(rest*p.yz) + float32(share*q.yz) + float32(by*z),
	}
}

// cost estimates how much merging a and b changes a picture.
func cost(a, b *blob) float32 {
	mass := a.mass + b.mass
	share := b.mass / mass
	merged := pooled(a, b, share)
	growth := float32(mass*merged.area()) - float32(a.mass*a.area) - float32(b.mass*b.area)
	d := [3]float32{a.color[0] - b.color[0], a.color[1] - b.color[1], a.color[2] - b.color[2]}
	c := growth/merged.area() + float32(0.1*a.mass*share*dot(&d, &d))
	if !(c < maxCost) {
		return maxCost
	}
	return max(c, 0)
}

// absorb merges other into b, keeping their mass, mean and covariance.
func (b *blob) absorb(other *blob) {
	mass := b.mass + other.mass
	share := other.mass / mass
	b.spread = pooled(b, other, share)
	for i := range 3 {
		b.centre[i] = mix(b.centre[i], other.centre[i], share)
		b.color[i] = mix(b.color[i], other.color[i], share)
	}
	b.mass, b.area = mass, b.spread.area()
}

// store writes b as splat i, but for its SH.
func (b *blob) store(s *splat.Scene, i int) {
	variances, rotation := b.spread.principal()
	for axis, v := range variances {
		s.Scale[3*i+axis] = float32(min(splat.MaxLogScale, max(splat.MinLogScale, portable.Log(max(v, variances[0]*1e-7, 1e-30))/2)))
	}
	if s.Model == splat.Flat {
		s.Scale[3*i+2] = splat.MinLogScale
	}
	*(*[3]float32)(s.Position[3*i:]) = b.centre
	*(*[4]float32)(s.Rotation[4*i:]) = rotation
	*(*[3]float32)(s.Color[3*i:]) = b.color
	s.Alpha[i] = min(1, b.mass/b.area)
}
