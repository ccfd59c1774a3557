package simplify

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// Weights of the cost, chosen by the rendered PSNR of several captures, near and far.
const (
	contrastWeight = 0.5 // of a squared difference in f_dc, against a relative growth in area
	darkStarkness  = 0.6 // a black splat's; brightness adds to it
	maxLight       = 2   // the squared brightness above which it adds no more
)

// The variances of a blob that holds more opaque layers than one grow by a power
// of their number, as layers on top of each other have a wider solid core than
// one has. A flat blob grows more in its plane: it is one tile of a surface,
// and the background would show between the tiles.
const (
	maxLayers       = 16
	roundGrowth     = 0.45
	flatGrowth      = 0.75
	thicknessGrowth = 0.25
	flatFrom        = 6 // width over thickness
)

// blob is a splat in the form that merging needs. It fills one cache line,
// and the vector kernel knows the order of its fields.
type blob struct {
	centre [3]float32
	mass   float32 // opacity × area; it may exceed the area
	spread symmetric
	color  [3]float32
	area   float32 // with blur
	blur   float32 // the variance that a viewer's pixels add
	stark  float32 // how much a change of its shape shows
}

// These limits keep the arithmetic finite for every legal scene.
const (
	minMass     = 1e-30
	maxVariance = 1e18
	maxCost     = math.MaxFloat32
)

// set makes b of splat i.
func (b *blob) set(s *splat.Scene, i int) {
	sizes, r := s.Sizes(i), s.Axes(i)
	for row := range r {
		r[row][0] *= sizes[0]
		r[row][1] *= sizes[1]
		r[row][2] *= sizes[2]
	}
	for k := range 3 {
		b.centre[k], b.color[k] = s.Position[3*i+k], s.Color[3*i+k]
	}
	m := &b.spread
	m.xx, m.yy, m.zz = dot(&r[0], &r[0]), dot(&r[1], &r[1]), dot(&r[2], &r[2])
	m.xy, m.xz, m.yz = dot(&r[0], &r[1]), dot(&r[0], &r[2]), dot(&r[1], &r[2])
	b.area = m.area(0)
	b.mass = float32(s.Alpha[i]*b.area) + minMass
	light := 0.5 + float32(splat.C0/3*(b.color[0]+b.color[1]+b.color[2]))
	b.stark = darkStarkness + float32(2*min(light*light, maxLight))
}

func dot(a, b *[3]float32) float32 {
	return float32(a[0]*b[0]) + float32(a[1]*b[1]) + float32(a[2]*b[2])
}

// setBlur keeps the opacity, as a viewer's blur does.
func (b *blob) setBlur(blur float32) {
	area := b.spread.area(blur)
	b.blur, b.area, b.mass = blur, area, float32(b.mass/b.area*area)+minMass
}

// cost estimates how much merging a and b changes a picture: the area that
// they cover, in pixels, times how far their shapes and colours move. It is
// most of the simplifier's time, so it repeats absorb's sums in registers.
func cost(a, b *blob) float32 {
	mass := a.mass + b.mass
	share := b.mass / mass
	rest := 1 - share
	mix := func(p, q float32) float32 { return float32(rest*p) + float32(share*q) }
	both := share * rest
	x, y, z := b.centre[0]-a.centre[0], b.centre[1]-a.centre[1], b.centre[2]-a.centre[2]
	blur, p, q := mix(a.blur, b.blur), &a.spread, &b.spread
	bx, by := both*x, both*y
	area := sqrt(squaredArea(
		mix(p.xx, q.xx)+float32(bx*x)+blur, mix(p.yy, q.yy)+float32(by*y)+blur, mix(p.zz, q.zz)+float32(both*z*z)+blur,
		mix(p.xy, q.xy)+float32(bx*y), mix(p.xz, q.xz)+float32(bx*z), mix(p.yz, q.yz)+float32(by*z)))
	growth := 1 - mix(a.area, b.area)/area
	red, green, blue := a.color[0]-b.color[0], a.color[1]-b.color[1], a.color[2]-b.color[2]
	contrast := float32(red*red) + float32(green*green) + float32(blue*blue)
	change := float32(growth*mix(a.stark, b.stark)) + float32(contrastWeight*both*contrast)
	// Positive floats order like their bits, and a NaN's bits are above any cost's.
	covered := math.Float32frombits(max(math.Float32bits(mass), math.Float32bits(area)))
	return math.Float32frombits(min(math.Float32bits(covered/blur*change)&^(1<<31), math.Float32bits(maxCost)))
}

// absorb merges other into b, keeping their mass, mean and covariance.
func (b *blob) absorb(other *blob) {
	mass := b.mass + other.mass
	share := float64(other.mass / mass)
	mix := func(p, q float32) float64 { return float64(p) + float64(share*(float64(q)-float64(p))) }
	both := share * (1 - share)
	x := float64(other.centre[0]) - float64(b.centre[0])
	y := float64(other.centre[1]) - float64(b.centre[1])
	z := float64(other.centre[2]) - float64(b.centre[2])
	p, q := &b.spread, &other.spread
	xx, yy, zz := mix(p.xx, q.xx)+float64(both*x*x), mix(p.yy, q.yy)+float64(both*y*y), mix(p.zz, q.zz)+float64(both*z*z)
	xy, xz, yz := mix(p.xy, q.xy)+float64(both*x*y), mix(p.xz, q.xz)+float64(both*x*z), mix(p.yz, q.yz)+float64(both*y*z)
	fit := 1.0
	if trace := xx + yy + zz; trace > maxVariance {
		fit = maxVariance / trace
	}
	p.xx, p.yy, p.zz = float32(xx*fit), float32(yy*fit), float32(zz*fit)
	p.xy, p.xz, p.yz = float32(xy*fit), float32(xz*fit), float32(yz*fit)
	for i := range 3 {
		b.centre[i] = float32(mix(b.centre[i], other.centre[i]))
		b.color[i] = float32(mix(b.color[i], other.color[i]))
	}
	b.blur, b.stark = float32(mix(b.blur, other.blur)), float32(mix(b.stark, other.stark))
	b.mass, b.area = mass, p.area(b.blur)
}

// store writes b as splat i, but for its SH.
func (b *blob) store(s *splat.Scene, i int) {
	variances, rotation := b.spread.principal()
	for axis, v := range variances { // rounding leaves nothing of one far below the largest
		variances[axis] = max(v, variances[0]*1e-7, 1e-30)
	}
	alpha, growth := b.mass/b.area, [3]float64{}
	if alpha > 1 {
		layers := portable.Log(float64(min(alpha, maxLayers)))
		flatness := max(0, 1-float64(flatFrom*math.Sqrt(variances[2]/variances[1])))
		wide := float64(layers * (roundGrowth + float64(flatness*(flatGrowth-roundGrowth))))
		alpha, growth = 1, [3]float64{wide, wide, float64(layers * thicknessGrowth)}
	}
	for axis, v := range variances {
		scale := float32((portable.Log(v) + growth[axis]) / 2)
		s.Scale[3*i+axis] = min(splat.MaxLogScale, max(splat.MinLogScale, scale))
	}
	if s.Model == splat.Flat {
		s.Scale[3*i+2] = splat.MinLogScale
	}
	for k := range 3 {
		s.Position[3*i+k], s.Color[3*i+k] = b.centre[k], b.color[k]
	}
	*(*[4]float32)(s.Rotation[4*i:]) = rotation
	s.Alpha[i] = alpha
}
