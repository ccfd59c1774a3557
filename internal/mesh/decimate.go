package mesh

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

const (
	// maxError is how far, in half voxels, a vertex may be from the planes that
	// it stands for (root mean square, by area).
	maxError = 3
	// minCosine is how well a triangle must keep its direction in one collapse.
	minCosine = 0.2
	// maxFan keeps triangles from gathering at one vertex, as slivers.
	maxFan = 32
)

type vector [3]float64

func toVector(v [3]int64) vector { return vector{float64(v[0]), float64(v[1]), float64(v[2])} }

func (a vector) dot(b vector) float64 {
	return float64(a[0]*b[0]) + float64(a[1]*b[1]) + float64(a[2]*b[2])
}

// quadric sums the squared distances to some planes, weighted by area, as
// d·A·d + 2b·d + c for an offset d from its own vertex.
type quadric struct {
	a       [3]vector
	b       vector
	c, area float64
}

func (q *quadric) at(d vector) float64 {
	return d.dot(vector{q.a[0].dot(d), q.a[1].dot(d), q.a[2].dot(d)}) + float64(2*q.b.dot(d)) + q.c
}

// absorb adds another quadric, from whose vertex this one's lies at d.
func (q *quadric) absorb(other *quadric, d vector) {
	q.c += other.at(d)
	q.area += other.area
	for i := range 3 {
		q.b[i] += other.b[i] + other.a[i].dot(d)
		for j := range 3 {
			q.a[i][j] += other.a[i][j]
		}
	}
}

type move struct {
	cost     float64
	from, to int32
}

type decimator struct {
	*surface
	quadrics []quadric
}

// decimate collapses the edges that change the shape least, until the surface
// has at most budget triangles or no collapse is allowed. The surface must be a
// manifold, and stays one. Every vertex that is left is where it was.
func (s *surface) decimate(ctx context.Context, budget int) error {
	defer trace.Stage(ctx, "decimate", 0)()
	d := decimator{surface: s, quadrics: make([]quadric, len(s.points))}
	for t := range s.triangles() {
		v := s.corners[3*t : 3*t+3]
		n := toVector(normal(s.points[v[0]], s.points[v[1]], s.points[v[2]]))
		plane := quadric{area: math.Sqrt(n.dot(n))}
		for i := range 3 {
			for j := range 3 {
				plane.a[i][j] = n[i] * n[j] / plane.area
			}
		}
		for _, v := range v {
			d.quadrics[v].absorb(&plane, vector{})
		}
	}

	// Each round finds every vertex's best move side by side, then makes the cheapest ones in turn.
	alive := make([]int32, len(s.points))
	for v := range alive {
		alive[v] = int32(v)
	}
	s.link(alive)
	for count, start := s.triangles(), s.triangles(); count > budget; {
		moves := make([]move, len(alive))
		err := parallel.Ranges(ctx, len(alive), 2048, func(lo, hi int) {
			var fans [2][]wedge
			for i := lo; i < hi; i++ {
				moves[i] = d.bestMove(alive[i], &fans)
			}
		})
		if err != nil {
			return err
		}
		moves = slices.DeleteFunc(moves, func(m move) bool { return m.to < 0 })
		slices.SortFunc(moves, func(a, b move) int { return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.from, b.from)) })
		gone := d.apply(ctx, moves[:(len(moves)+1)/2], count, budget)
		// Far from the budget, a round that achieves next to nothing shows that it is out of reach.
		if count -= gone; gone <= (count-budget)/100 {
			break
		}
		alive = slices.DeleteFunc(alive, func(v int32) bool { return s.head[v] == fixed })
		trace.Progress(ctx, "decimate", min(1, float64(start-count)/float64(start-budget)))
	}
	s.compact()
	return ctx.Err()
}

// bestMove returns v's cheapest allowed move; its target is −1 if there is none.
func (d *decimator) bestMove(v int32, fans *[2][]wedge) move {
	fans[0] = d.fan(v, fans[0])
	var buffer [maxFan]move
	moves := buffer[:0]
	for _, t := range fans[0] {
		from, to := &d.quadrics[v], &d.quadrics[t.a]
		if cost := from.at(toVector(d.points[t.a].minus(d.points[v]))) + to.c; cost <= maxError*maxError*(from.area+to.area) {
			moves = append(moves, move{cost, v, t.a})
		}
	}
	for len(moves) > 0 {
		best := 0
		for i, m := range moves {
			if m.cost < moves[best].cost {
				best = i
			}
		}
		if d.allowed(moves[best], fans) {
			return moves[best]
		}
		moves = slices.Delete(moves, best, best+1)
	}
	return move{to: -1}
}

// allowed reports whether a move, with its vertex's fan in fans[0], keeps the
// surface a manifold and turns no triangle over. It leaves the target's fan in fans[1].
func (d *decimator) allowed(m move, fans *[2][]wedge) bool {
	for _, t := range fans[0] {
		if t.a == m.to || t.b == m.to {
			continue
		}
		a, b := d.points[t.a], d.points[t.b]
		before, after := toVector(normal(d.points[m.from], a, b)), toVector(normal(d.points[m.to], a, b))
		if before.dot(after) <= minCosine*math.Sqrt(before.dot(before)*after.dot(after)) {
			return false
		}
	}
	fans[1] = d.fan(m.to, fans[1])
	// The two may share only the neighbours on either side of their edge. Six
	// triangles between them make a tetrahedron, which cannot get smaller.
	shared := 0
	for _, t := range fans[0] {
		for _, u := range fans[1] {
			if t.a == u.a {
				shared++
			}
		}
	}
	both := len(fans[0]) + len(fans[1])
	return shared == 2 && both > 6 && both-4 <= max(maxFan, len(fans[0]), len(fans[1]))
}

// apply makes the moves that are still allowed until the budget is met, and returns the number of triangles removed.
func (d *decimator) apply(ctx context.Context, moves []move, count, budget int) (gone int) {
	var fans [2][]wedge
	changed := make([]bool, len(d.points)) // the costs of moves from or to these are out of date
	for i, m := range moves {
		if count-gone <= budget || i%1024 == 0 && ctx.Err() != nil {
			break
		}
		if changed[m.from] || changed[m.to] {
			continue
		}
		if fans[0] = d.fan(m.from, fans[0]); !d.allowed(m, &fans) {
			continue
		}
		// Relinking the target's list drops the corners of removed triangles.
		d.head[m.to] = endOfList
		for _, t := range fans[1] {
			d.links[t.link].next, d.head[m.to] = d.head[m.to], t.link
		}
		d.collapse(m.from, m.to, fans[0])
		d.quadrics[m.to].absorb(&d.quadrics[m.from], toVector(d.points[m.to].minus(d.points[m.from])))
		changed[m.from], changed[m.to] = true, true
		gone += 2
	}
	return gone
}
