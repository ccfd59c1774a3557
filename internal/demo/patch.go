package demo

import (
	"math"
	"slices"
)

// patch is a piece of surface, cut into a grid of cells that each become a splat.
type patch struct {
	at     func(u, v float64) vec // its front is the side from which u to v is a left turn
	us, vs []float64              // the borders of the cells
	hole   func(u, v float64) bool
	material
	cells []cell // in rows along u
}

// cell is one future splat.
type cell struct {
	centre, normal vec
	du, dv         vec // its sides; zero in a hole
	albedo         vec
	direct         vec // light straight from the sun, the sky and the lamps
	bounced        vec // light from other surfaces
	skyShine       vec // the part of direct that gloss reflects
	lampShine      vec
}

func (c *cell) missing() bool { return c.normal == vec{} }

func (p *patch) size() (columns, rows int) { return len(p.us) - 1, len(p.vs) - 1 }

// cut fills in the shape and colour of the cells.
func (p *patch) cut() {
	columns, rows := p.size()
	p.cells = make([]cell, columns*rows)
	for i := range p.cells {
		us, vs := p.us[i%columns:], p.vs[i/columns:]
		u, v := lerp(us[0], us[1], 0.5), lerp(vs[0], vs[1], 0.5)
		if p.hole != nil && p.hole(u, v) {
			continue
		}
		du, dv := p.at(us[1], v).sub(p.at(us[0], v)), p.at(u, vs[1]).sub(p.at(u, vs[0]))
		if normal := du.cross(dv); normal.length() > 1e-12 {
			p.cells[i] = cell{centre: p.at(u, v), normal: normal.unit(), du: du, dv: dv, albedo: p.color(u, v), bounced: ambient}
		}
	}
}

// builder adds patches to the room, in a frame of its own. Its methods that
// return a builder leave the receiver as it was.
type builder struct {
	patches        *[]*patch
	origin         vec
	right, up, out vec     // its x, y and z
	spacing        float64 // of cells, at full quality
	uniform        float64 // if not 0, the spacing of all cells
}

func (b builder) place(p vec) vec {
	return b.origin.step(b.right, p.x).step(b.up, p.y).step(b.out, p.z)
}

func (b builder) move(x, y, z float64) builder {
	b.origin = b.place(vec{x, y, z})
	return b
}

// turn, tilt and roll rotate by degrees about y, x and z.
func (b builder) turn(degrees float64) builder {
	b.out, b.right = rotate(b.out, b.right, degrees)
	return b
}

func (b builder) tilt(degrees float64) builder {
	b.up, b.out = rotate(b.up, b.out, degrees)
	return b
}

func (b builder) roll(degrees float64) builder {
	b.right, b.up = rotate(b.right, b.up, degrees)
	return b
}

func rotate(from, towards vec, degrees float64) (vec, vec) {
	sin, cos := wave(degrees/360), wave(degrees/360+0.25)
	return from.times(cos).step(towards, sin), towards.times(cos).step(from, -sin)
}

func (b builder) detail(spacing float64) builder {
	b.spacing = spacing
	return b
}

// add adds a surface given in the builder's frame.
func (b builder) add(us, vs []float64, m material, at func(u, v float64) vec) *patch {
	p := &patch{us: us, vs: vs, material: m, at: func(u, v float64) vec { return b.place(at(u, v)) }}
	*b.patches = append(*b.patches, p)
	return p
}

// even cuts 0..1, which stands for the given length, into equal cells: at full quality no fewer than least.
func (b builder) even(length float64, least int) []float64 {
	n := max(least, int(math.Ceil(length/b.spacing)))
	if b.uniform > 0 {
		n = max(min(least, 3), int(math.Ceil(length/b.uniform)))
	}
	borders := make([]float64, n+1)
	for i := range borders {
		borders[i] = float64(i) / float64(n)
	}
	return borders
}

// graded cuts the stretches between rising edges into cells that shrink towards
// each edge. Splats reach beyond their cells, so this is what keeps edges crisp.
func (b builder) graded(edges ...float64) []float64 {
	const finest, growth = 0.004, 2
	first, largest := finest, b.spacing
	if b.uniform > 0 {
		first, largest = b.uniform, b.uniform
	}
	borders := slices.Clone(edges[:1])
	for i, to := range edges[1:] {
		from := edges[i]
		var sizes []float64
		total := 0.0
		for size := first; total < to-from; size = min(largest, mul(size, growth)) {
			for range 2 {
				if total < to-from {
					sizes = slices.Insert(sizes, len(sizes)/2, size)
					total += size
				}
			}
		}
		sum := 0.0
		for _, size := range sizes {
			sum += size
			borders = append(borders, lerp(from, to, sum/total))
		}
	}
	return borders
}
