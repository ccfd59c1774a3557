package demo

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
)

// vec is a point, a direction or a linear colour. Its arithmetic, like all in
// this package, keeps products apart from sums so that every CPU makes the same room.
type vec struct{ x, y, z float64 }

func of(p [3]float64) vec { return vec{p[0], p[1], p[2]} }
func gray(v float64) vec  { return vec{v, v, v} }

func (a vec) add(b vec) vec       { return vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vec) sub(b vec) vec       { return vec{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vec) times(k float64) vec { return vec{mul(a.x, k), mul(a.y, k), mul(a.z, k)} }
func (a vec) tint(b vec) vec      { return vec{mul(a.x, b.x), mul(a.y, b.y), mul(a.z, b.z)} }
func (a vec) step(b vec, k float64) vec {
	return vec{a.x + mul(b.x, k), a.y + mul(b.y, k), a.z + mul(b.z, k)}
}
func (a vec) mix(b vec, t float64) vec { return a.step(b.sub(a), t) }
func (a vec) dot(b vec) float64        { return mul(a.x, b.x) + mul(a.y, b.y) + mul(a.z, b.z) }
func (a vec) length() float64          { return math.Sqrt(a.dot(a)) }
func (a vec) unit() vec                { return a.times(1 / a.length()) }

func (a vec) cross(b vec) vec {
	return vec{mul(a.y, b.z) - mul(a.z, b.y), mul(a.z, b.x) - mul(a.x, b.z), mul(a.x, b.y) - mul(a.y, b.x)}
}

// turned takes a point from the world frame to the PLY frame.
func (a vec) turned() vec { return vec{-a.x, -a.y, a.z} }

// sideways returns a unit vector at right angles to a.
func (a vec) sideways() vec {
	if math.Abs(a.y) > math.Abs(a.x) {
		return a.cross(vec{0.8, 0, 0.6}).unit()
	}
	return a.cross(vec{0, 1, 0}).unit()
}

// mul is a product that the compiler may not fuse with a sum.
func mul(a, b float64) float64 { return float64(a * b) }

func lerp(a, b, t float64) float64 { return a + mul(b-a, t) }
func hypot(a, b float64) float64   { return math.Sqrt(mul(a, a) + mul(b, b)) }
func fraction(v float64) float64   { return v - math.Floor(v) }

// wave is the sine of a number of whole turns.
func wave(turns float64) float64 {
	sin, _ := portable.SinCos(mul(turns, 360))
	return sin
}

// ramp rises smoothly from 0 at v = from to 1 at v = to.
func ramp(from, to, v float64) float64 {
	t := min(1, max(0, (v-from)/(to-from)))
	return mul(t*t, 3-t-t)
}

// hash returns a number from 0 to 1 that looks random.
func hash(i, j int) float64 {
	h := uint64(i)*0x9e3779b97f4a7c15 + uint64(j)*0xc2b2ae3d27d4eb4f + 0x165667b19e3779f9
	h = (h ^ h>>31) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>29) * 0x94d049bb133111eb
	return mul(float64(h>>40), 0x1p-24)
}

// noise wanders between 0 and 1, with features width by height in size.
func noise(x, y, width, height float64) float64 {
	x, y = float64(x/width), float64(y/height)
	i, j := int(math.Floor(x)), int(math.Floor(y))
	s, t := ramp(0, 1, fraction(x)), ramp(0, 1, fraction(y))
	return lerp(lerp(hash(i, j), hash(i+1, j), s), lerp(hash(i, j+1), hash(i+1, j+1), s), t)
}

// billow is noise with finer noise on top.
func billow(x, y, width, height float64) float64 {
	fine := lerp(noise(x+7, y+3, width*0.43, height*0.43), noise(x+2, y+9, width*0.17, height*0.17), 0.35)
	return lerp(noise(x, y, width, height), fine, 0.45)
}

// rgb turns a colour written 0xRRGGBB into a linear one.
func rgb(hex int) vec { return vec{linear[hex>>16], linear[hex>>8&255], linear[hex&255]} }

const gamma = 2.2

var linear = func() (table [256]float64) {
	for i := range table {
		table[i] = portable.Pow(float64(i)/255, gamma)
	}
	return table
}()
