package demo

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
)

// sheet adds a flat surface that faces +z. Its material gets x and y.
func (b builder) sheet(xs, ys []float64, m material) *patch {
	return b.add(xs, ys, m, func(x, y float64) vec { return vec{x, y, 0} })
}

// panel adds a rectangle around the origin that faces +z.
func (b builder) panel(width, height float64, m material) {
	x, y := mul(width, 0.5), mul(height, 0.5)
	b.sheet(b.graded(-x, x), b.graded(-y, y), m)
}

// faces is a set of a block's faces.
type faces int

const (
	front faces = 1 << iota
	right
	back
	left
	top
	bottom
	all = 1<<iota - 1
)

// block adds faces of a box that stands on the origin, with edges rounded to the radius.
func (b builder) block(size vec, radius float64, which faces, m material) {
	b = b.move(0, size.y*0.5, 0)
	side := vec{size.z, size.y, size.x}
	flat := vec{size.x, size.z, size.y}
	for i, face := range []builder{b, b.turn(90), b.turn(180), b.turn(270), b.tilt(-90), b.tilt(90)} {
		if which&(1<<i) == 0 {
			continue
		}
		half := [...]vec{size, side, size, side, flat, flat}[i].times(0.5)
		inner := half.sub(gray(radius))
		face.add(b.graded(-half.x, half.x), b.graded(-half.y, half.y), m, func(x, y float64) vec {
			core := vec{min(inner.x, max(-inner.x, x)), min(inner.y, max(-inner.y, y)), inner.z}
			if radius == 0 {
				return core
			}
			return core.step(vec{x, y, half.z}.sub(core).unit(), radius)
		})
	}
}

// pillow adds a square cushion around the origin that faces +z and −z.
func (b builder) pillow(width, thickness float64, m material) {
	half := mul(width, 0.5)
	for _, side := range []builder{b, b.turn(180)} {
		side.add(b.graded(-half, half), b.graded(-half, half), m, func(x, y float64) vec {
			fullX, fullY := max(0, 1-x*x/(half*half)), max(0, 1-y*y/(half*half))
			plump := math.Sqrt(fullX*fullY) * lerp(0.42, 0.58, noise(x, y, 0.13, 0.1))
			return vec{x * lerp(1, 0.92, fullY), y * lerp(1, 0.92, fullX), thickness * plump}
		})
	}
}

// ring is a point of an outline that is spun about y.
type ring struct{ radius, y float64 }

// lathe adds the surface that an outline sweeps. The outline runs upward on the
// outside. Its material gets the distance round and the height.
func (b builder) lathe(m material, outline ...ring) {
	widest, along := 0.0, []float64{0}
	for i, r := range outline[1:] {
		widest = max(widest, r.radius, outline[i].radius)
		along = append(along, along[i]+hypot(r.radius-outline[i].radius, r.y-outline[i].y))
	}
	ringAt := func(distance float64) ring {
		i := 0
		for i+2 < len(along) && along[i+1] < distance {
			i++
		}
		t := (distance - along[i]) / (along[i+1] - along[i])
		return ring{lerp(outline[i].radius, outline[i+1].radius, t), lerp(outline[i].y, outline[i+1].y, t)}
	}
	girth, color := 2*math.Pi*widest, m.color
	m.color = func(u, v float64) vec { return color(mul(u, girth), ringAt(v).y) }
	around := int(min(40, 8+mul(300, widest)))
	b.add(b.even(girth, around), b.graded(0, along[len(along)-1]), m, func(u, v float64) vec {
		r := ringAt(v)
		sin, cos := portable.SinCos(mul(u, 360))
		return vec{r.radius * sin, r.y, r.radius * cos}
	})
}

// rounded cuts the corners off an outline until it is a curve.
func rounded(outline ...ring) []ring {
	for range 3 {
		cut := []ring{outline[0]}
		for i, to := range outline[1:] {
			from := outline[i]
			for _, t := range []float64{0.25, 0.75} {
				cut = append(cut, ring{lerp(from.radius, to.radius, t), lerp(from.y, to.y, t)})
			}
		}
		outline = append(cut, outline[len(outline)-1])
	}
	return outline
}

// disc adds a round slab that stands on the origin. The material of its top gets x and z.
func (b builder) disc(radius, thickness float64, m material) {
	b.lathe(m, ring{radius * 0.97, 0}, ring{radius, thickness * 0.5}, ring{radius, thickness})
	b.lathe(m, ring{0, 0}, ring{radius * 0.97, 0})
	b.move(0, thickness, 0).tilt(-90).circle(radius, m)
}

// circle adds a flat circle around the origin that faces +z. Its material gets x and y.
func (b builder) circle(radius float64, m material) {
	at := func(r, turns float64) vec { return vec{wave(turns + 0.25), wave(turns), 0}.times(r) }
	color := m.color
	m.color = func(r, turns float64) vec { p := at(r, turns); return color(p.x, p.y) }
	b.add(b.graded(0, radius), b.even(2*math.Pi*radius, 24), m, at)
}

// rod adds a round bar that tapers from one radius to another.
func (b builder) rod(from, to vec, thick, thin float64, m material) {
	b.origin, b.up = b.place(from), b.place(to).sub(b.place(from)).unit()
	b.right = b.up.sideways()
	b.out = b.right.cross(b.up)
	b.lathe(m, ring{thick, 0}, ring{thin, to.sub(from).length()})
}

// leaf adds a leaf that starts at the origin along +y and curls towards −z.
// Its material gets −1..1 across and 0..1 along.
func (b builder) leaf(length, width, curl float64, m material) {
	across := b.even(width, 5)
	for i := range across {
		across[i] = lerp(-1, 1, across[i])
	}
	b.add(across, b.even(length, 9), m, func(s, t float64) vec {
		half := mul(width, math.Sqrt(t*(1-t))*lerp(1.25, 0.7, t))
		fold := mul(half, mul(0.3, math.Abs(s))+mul(0.12*s*s, wave(t*2.5)))
		return vec{s * half, length * t * (1 - mul(0.3*curl, t*t)), fold - mul(length*curl, 0.6*t*t)}
	})
}
