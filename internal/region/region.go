// Package region holds sets of voxels as nested runs: slabs along Z, cut into
// strips along X, each holding runs along Y. Neighbours that are alike are
// stored once, so a set costs what its outline costs, however much solid or
// empty space it spans. That is what lets a scene's whole outside be filled.
//
// Operations that take a context return the empty region once it is done; the
// caller checks the context at the end of a series of them.
package region

import (
	"iter"
	"math"
	"slices"
	"sort"
)

// Point is a voxel's coordinates.
type Point = [3]int32

// Box is the voxels from Lo up to, but not including, Hi.
type Box struct{ Lo, Hi Point }

// Voxel returns the box of one voxel.
func Voxel(p Point) Box { return Box{p, Point{p[0] + 1, p[1] + 1, p[2] + 1}} }

// Volume is the number of voxels in the box.
func (b Box) Volume() int {
	volume := 1
	for axis := range 3 {
		volume *= max(0, int(b.Hi[axis])-int(b.Lo[axis]))
	}
	return volume
}

// Padded returns the box made larger on every side.
func (b Box) Padded(by Point) Box {
	for axis, pad := range by {
		b.Lo[axis] -= pad
		b.Hi[axis] += pad
	}
	return b
}

// Intersect returns the voxels that are in both boxes.
func (b Box) Intersect(other Box) Box {
	for axis := range 3 {
		b.Lo[axis], b.Hi[axis] = max(b.Lo[axis], other.Lo[axis]), min(b.Hi[axis], other.Hi[axis])
	}
	return b
}

// Union returns the smallest box that holds both. The zero box holds nothing.
func (b Box) Union(other Box) Box {
	if b == (Box{}) {
		return other
	}
	for axis := range 3 {
		b.Lo[axis], b.Hi[axis] = min(b.Lo[axis], other.Lo[axis]), max(b.Hi[axis], other.Hi[axis])
	}
	return b
}

// Region returns the box as a region.
func (b Box) Region() Region {
	if b.Volume() == 0 {
		return Region{}
	}
	p := &plane{xs: []span{{b.Lo[0], b.Hi[0]}}, ends: []int32{1}, ys: []span{{b.Lo[1], b.Hi[1]}}}
	return Region{zs: []span{{b.Lo[2], b.Hi[2]}}, planes: []*plane{p}}
}

var everywhere = Box{Point{math.MinInt32, math.MinInt32, math.MinInt32}, Point{math.MaxInt32, math.MaxInt32, math.MaxInt32}}

// span is the coordinates from lo up to hi. Lists of spans are sorted and do not overlap.
type span struct{ lo, hi int32 }

// plane is the cross-section of a slab. It does not change once built, so regions share it.
type plane struct {
	xs   []span
	ends []int32 // where each strip's runs end in ys
	ys   []span
}

// start returns where strip i's runs start in ys.
func (p *plane) start(i int) int {
	if i == 0 {
		return 0
	}
	return int(p.ends[i-1])
}

// runs returns strip i's runs, or none for a negative i.
func (p *plane) runs(i int) []span {
	if i < 0 {
		return nil
	}
	return p.ys[p.start(i):p.ends[i]]
}

// addRun adds a run to the strip being built. Runs come sorted by lo, and may overlap.
func (p *plane) addRun(y span) {
	if last := len(p.ys) - 1; last >= p.start(len(p.xs)) && p.ys[last].hi >= y.lo {
		p.ys[last].hi = max(p.ys[last].hi, y.hi)
	} else {
		p.ys = append(p.ys, y)
	}
}

// endStrip makes a strip of the runs added since the last one.
func (p *plane) endStrip(x span) {
	last := len(p.xs) - 1
	start := p.start(last + 1)
	switch {
	case start == len(p.ys):
	case last >= 0 && p.xs[last].hi == x.lo && slices.Equal(p.runs(last), p.ys[start:]):
		p.xs[last].hi, p.ys = x.hi, p.ys[:start]
	default:
		p.xs, p.ends = append(p.xs, x), append(p.ends, int32(len(p.ys)))
	}
}

func (p *plane) reset() { p.xs, p.ends, p.ys = p.xs[:0], p.ends[:0], p.ys[:0] }

// clone copies a scratch plane; an empty one gives nil.
func (p *plane) clone() *plane {
	if len(p.xs) == 0 {
		return nil
	}
	return &plane{slices.Clone(p.xs), slices.Clone(p.ends), slices.Clone(p.ys)}
}

func (p *plane) equal(q *plane) bool {
	return p == q || slices.Equal(p.xs, q.xs) && slices.Equal(p.ends, q.ends) && slices.Equal(p.ys, q.ys)
}

// Region is a set of voxels. It never changes. The zero value is empty.
type Region struct {
	zs     []span
	planes []*plane
}

// stack makes a region of slabs, leaving out the nil ones and joining those that are alike.
func stack(zs []span, planes []*plane) Region {
	var r Region
	for i, p := range planes {
		switch last := len(r.zs) - 1; {
		case p == nil:
		case last >= 0 && r.zs[last].hi == zs[i].lo && r.planes[last].equal(p):
			r.zs[last].hi = zs[i].hi
		default:
			r.zs, r.planes = append(r.zs, zs[i]), append(r.planes, p)
		}
	}
	return r
}

// Empty reports whether the region has no voxels.
func (r Region) Empty() bool { return len(r.zs) == 0 }

// seek returns the first span that ends after at.
func seek(spans []span, at int32) int {
	return sort.Search(len(spans), func(i int) bool { return spans[i].hi > at })
}

// Boxes visits boxes that do not overlap and make up the part of the region inside clip.
func (r Region) Boxes(clip Box) iter.Seq[Box] {
	return func(yield func(Box) bool) {
		if clip.Lo[0] >= clip.Hi[0] || clip.Lo[1] >= clip.Hi[1] || clip.Lo[2] >= clip.Hi[2] {
			return
		}
		for k := seek(r.zs, clip.Lo[2]); k < len(r.zs) && r.zs[k].lo < clip.Hi[2]; k++ {
			p, z := r.planes[k], r.zs[k]
			for i := seek(p.xs, clip.Lo[0]); i < len(p.xs) && p.xs[i].lo < clip.Hi[0]; i++ {
				for _, y := range p.runs(i) {
					if y.lo >= clip.Hi[1] {
						break
					}
					if y.hi > clip.Lo[1] && !yield(clip.Intersect(Box{Point{p.xs[i].lo, y.lo, z.lo}, Point{p.xs[i].hi, y.hi, z.hi}})) {
						return
					}
				}
			}
		}
	}
}

// Contains reports whether a voxel is in the region.
func (r Region) Contains(p Point) bool {
	for range r.Boxes(Voxel(p)) {
		return true
	}
	return false
}

// Volume is the number of voxels.
func (r Region) Volume() int {
	volume := 0
	for box := range r.Boxes(everywhere) {
		volume += box.Volume()
	}
	return volume
}

// Bounds returns the smallest box that holds the region: the zero box if it is empty.
func (r Region) Bounds() Box {
	var bounds Box
	for box := range r.Boxes(everywhere) {
		bounds = bounds.Union(box)
	}
	return bounds
}

// Nearest returns the region's voxel that is nearest to p, unless it is empty.
func (r Region) Nearest(p Point) (nearest Point, ok bool) {
	best := math.MaxInt
	for box := range r.Boxes(everywhere) {
		var q Point
		squares := 0
		for axis := range 3 {
			q[axis] = min(max(p[axis], box.Lo[axis]), box.Hi[axis]-1)
			d := int(q[axis]) - int(p[axis])
			squares += d * d
		}
		if squares < best {
			best, nearest = squares, q
		}
	}
	return nearest, !r.Empty()
}
