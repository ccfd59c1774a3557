package mesh

import (
	"math"
	"slices"
	"sync"
)

// point is a position in half voxels, where every vertex has whole coordinates.
type point [3]int32

func (p point) minus(q point) [3]int64 {
	return [3]int64{int64(p[0] - q[0]), int64(p[1] - q[1]), int64(p[2] - q[2])}
}

// normal returns the normal of a triangle, twice as long as its area.
func normal(a, b, c point) [3]int64 {
	u, v := b.minus(a), c.minus(a)
	return [3]int64{u[1]*v[2] - u[2]*v[1], u[2]*v[0] - u[0]*v[2], u[0]*v[1] - u[1]*v[0]}
}

// A cell is the 2×2×2 voxels around a corner of the grid. Bit x + 2y + 4z of
// its case is set for a solid one.

// style is the triangles that each case gives.
type style struct {
	cases   [256]cellCase
	facings []facing
	// shift takes the cases' points, 0 to 2, to half voxels from the cell's middle.
	shift int32
}

// cellCase is a small surface, with the slot of each of its points.
type cellCase struct {
	surface
	slots []int32
}

// facing is a direction that triangles face. Seen along the axis that it is
// nearest to, such a triangle has positive area in the coordinates u and v.
type facing struct {
	normal [3]int64
	u, v   int
}

func (s *style) add(cell int, points [3]point) {
	n := direction(points)
	id := slices.IndexFunc(s.facings, func(f facing) bool { return f.normal == n })
	if id < 0 {
		axis := 0
		for a := range n {
			if n[a]*n[a] > n[axis]*n[axis] {
				axis = a
			}
		}
		f := facing{normal: n, u: (axis + 1) % 3, v: (axis + 2) % 3}
		if n[axis] < 0 {
			f.u, f.v = f.v, f.u
		}
		id, s.facings = len(s.facings), append(s.facings, f)
	}
	c := &s.cases[cell]
	c.facings = append(c.facings, uint8(id))
	for _, p := range points {
		v := slices.Index(c.points, p)
		if v < 0 {
			v, c.points, c.touches, c.slots = len(c.points), append(c.points, p), append(c.touches, 0), append(c.slots, slot(p))
		}
		c.corners = append(c.corners, int32(v))
		c.touches[v] |= 1 << id
	}
}

// direction returns a triangle's normal in lowest terms.
func direction(t [3]point) [3]int64 {
	n := normal(t[0], t[1], t[2])
	var divisor int64
	for _, v := range n {
		for v = max(v, -v); v != 0; {
			divisor, v = v, divisor%v
		}
	}
	return [3]int64{n[0] / divisor, n[1] / divisor, n[2] / divisor}
}

// facesStyle gives each cell the three low faces of its highest voxel.
var facesStyle = sync.OnceValue(func() *style {
	s := &style{}
	for cell := range s.cases {
		for axis := range 3 {
			solid := cell>>7 == 1
			if solid == (cell>>(7-1<<axis)&1 == 1) {
				continue
			}
			var quad [4]point
			u, v := (axis+1)%3, (axis+2)%3
			if solid {
				u, v = v, u
			}
			quad[1][u], quad[2][u], quad[2][v], quad[3][v] = 2, 2, 2, 2
			s.add(cell, [3]point{quad[0], quad[1], quad[2]})
			s.add(cell, [3]point{quad[0], quad[2], quad[3]})
		}
	}
	return s
})

// smoothStyle is marching cubes with the samples at the voxels' centres, so
// that every vertex is the middle of an exposed voxel face.
var smoothStyle = sync.OnceValue(func() *style {
	s := &style{shift: -1}
	for cell := range s.cases {
		for _, loop := range loops(cell) {
			for _, t := range flattest(triangulations(loop)) {
				s.add(cell, t)
			}
		}
	}
	return s
})

// loops returns the outlines of the surface on a cell's sides. Each run of
// empty corners around a side is cut off by itself, so that solid voxels which
// share only an edge are joined and a slanted wall has no holes.
func loops(cell int) [][]point {
	var starts []point
	next := map[point]point{}
	for side := range 6 {
		axis, high := side/2, side%2
		u, v := 1<<((axis+1)%3), 1<<((axis+2)%3)
		if high == 0 {
			u, v = v, u
		}
		ring := [4]int{0, u, u | v, v} // counter-clockwise from outside
		corner := func(i int) int { return ring[i%4] | high<<axis }
		solid := func(i int) bool { return cell>>corner(i)&1 == 1 }
		middle := func(i int) (p point) {
			for a := range p {
				p[a] = int32(corner(i)>>a&1 + corner(i+1)>>a&1)
			}
			return p
		}
		for i := range ring {
			if solid(i) && !solid(i+1) {
				last := i + 1
				for !solid(last + 1) {
					last++
				}
				starts, next[middle(last)] = append(starts, middle(last)), middle(i)
			}
		}
	}
	var all [][]point
	seen := map[point]bool{}
	for _, p := range starts {
		var loop []point
		for ; !seen[p]; p = next[p] {
			loop, seen[p] = append(loop, p), true
		}
		if loop != nil {
			all = append(all, loop)
		}
	}
	return all
}

// triangulations returns the ways to cut a loop into triangles with no new
// edge on a side of the cell, where the next cell could have the same edge.
func triangulations(loop []point) [][][3]point {
	if len(loop) == 2 {
		return [][][3]point{nil}
	}
	var all [][][3]point
	last := len(loop) - 1
	for k := 1; k < last; k++ {
		if k > 1 && shareSide(loop[0], loop[k]) || k < last-1 && shareSide(loop[k], loop[last]) {
			continue
		}
		for _, left := range triangulations(loop[:k+1]) {
			for _, right := range triangulations(loop[k:]) {
				all = append(all, slices.Concat(left, right, [][3]point{{loop[0], loop[k], loop[last]}}))
			}
		}
	}
	return all
}

func shareSide(p, q point) bool {
	return p[0] == q[0] && p[0] != 1 || p[1] == q[1] && p[1] != 1 || p[2] == q[2] && p[2] != 1
}

// flattest picks the triangulation with the fewest planes, which merges best, and then the least area.
func flattest(choices [][][3]point) (best [][3]point) {
	least := math.Inf(1)
	for _, choice := range choices {
		planes, area := map[[3]int64]bool{}, 0.0
		for _, t := range choice {
			planes[direction(t)] = true
			n := normal(t[0], t[1], t[2])
			area += math.Sqrt(float64(n[0]*n[0] + n[1]*n[1] + n[2]*n[2]))
		}
		if score := float64(100*len(planes)) + area; score < least-1e-9 {
			best, least = choice, score
		}
	}
	return best
}
