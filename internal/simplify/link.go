package simplify

import (
	"context"
	"slices"
	"sync"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// window is how many of the blobs that follow it on a curve each one is offered to.
const window = 2

// orderer is a worker's memory for sorting blobs along a curve.
type orderer struct {
	cells.Sorter
	points []float32
}

var orderers = sync.Pool{New: func() any { return new(orderer) }}

// eachRun calls do for runs 0 to n, in parallel.
func eachRun(ctx context.Context, n int, do func(w *orderer, r int)) error {
	return parallel.Each(ctx, n, func(r int) error {
		w := orderers.Get().(*orderer)
		defer orderers.Put(w)
		do(w, r)
		return nil
	})
}

// batch collects pairs to be priced together, which is several times faster than one by one.
type batch struct {
	pairs [batchBlobs * 2 * degree]pair
	costs [batchBlobs * 2 * degree]float32
	n     int
}

// batchBlobs is how many blobs a batch has room for, with the choices of both halves of each.
const batchBlobs = 64

// add takes the pair if wanted is not 0. It is free of branches.
func (b *batch) add(from, to, wanted uint32) {
	b.pairs[b.n] = pair{from, to}
	b.n += int(min(wanted, 1))
}

// take empties the batch, and returns its pairs and their costs.
func (b *batch) take(blobs []blob) ([]pair, []float32) {
	pairs, costs := b.pairs[:b.n], b.costs[:b.n]
	price(costs, blobs, pairs)
	b.n = 0
	return pairs, costs
}

// link finds each blob's partners among its neighbours on two curves.
// Blobs that one curve parts at a cell wall are close together on the other.
func (g *graph) link(ctx context.Context, blobs []blob, runs []int) error {
	n, room := len(blobs), cap(blobs)
	g.blobs, g.choices, g.members = blobs, alloc.Reuse(g.choices, n, room), alloc.Reuse(g.members, n, room)
	g.live, g.mate, g.queue.offers = alloc.Reuse(g.live, n, room), alloc.Reuse(g.mate, n, room), alloc.Reuse(g.queue.offers, n, room)
	starts := offsets(runs)
	return eachRun(ctx, len(runs), func(w *orderer, r int) {
		lo, hi := starts[r], starts[r+1]
		w.points = slices.Grow(w.points[:0], 3*(hi-lo))
		for i := uint32(lo); i < uint32(hi); i++ {
			w.points = append(w.points, blobs[i].centre[:]...)
			g.choices[i], g.members[i] = noChoices, member{next: i, weight: blobs[i].mass}
			g.live[i], g.mate[i] = i, i
		}
		g.linkAlong(g.live[lo:hi], 0, 0)
		g.linkAlong(w.Order(cells.Shifted, w.points, nil), uint32(lo), window)
	})
}

// linkAlong offers each blob to those that follow it in order, whose indices
// count from base. Blobs whose indices differ by at most met have met already.
func (g *graph) linkAlong(order []uint32, base, met uint32) {
	var b batch
	for lo := 0; lo < len(order); lo += batchBlobs {
		for at := lo; at < min(lo+batchBlobs, len(order)); at++ {
			i := order[at]
			for _, j := range order[at+1 : min(at+1+window, len(order))] {
				b.add(base+i, base+j, max(max(i, j)-min(i, j), met)-met)
			}
		}
		pairs, costs := b.take(g.blobs)
		for k, p := range pairs {
			g.choices[p.from].add(newChoice(costs[k], p.to))
			g.choices[p.to].add(newChoice(costs[k], p.from))
		}
	}
}

// relink prices again the choices that this round's merges have changed. A
// merged blob chooses among the partners of both its halves.
func (g *graph) relink(ctx context.Context) error {
	return parallel.Ranges(ctx, len(g.live), piece, func(lo, hi int) {
		var b batch
		for blobs := range slices.Chunk(g.live[lo:hi], batchBlobs) {
			for _, i := range blobs {
				if mate := g.mate[i]; mate == i {
					g.keepUnchanged(i, &b)
				} else if mate > i {
					g.inherit(i, &g.choices[i], &b)
					g.inherit(i, &g.choices[mate], &b)
					g.choices[i] = noChoices
				}
			}
			pairs, costs := b.take(g.blobs)
			for k, p := range pairs {
				g.choices[p.from].addOnce(newChoice(costs[k], p.to))
			}
		}
	})
}

// keepUnchanged moves the choices of a blob that has not merged to the batch, if their partners have.
func (g *graph) keepUnchanged(i uint32, b *batch) {
	kept, n := noChoices, uint32(0)
	for _, c := range &g.choices[i] {
		if c == noChoice {
			break
		}
		j := c.partner()
		merged := g.mate[j] ^ j
		b.add(i, min(j, g.mate[j]), merged)
		if merged != 0 {
			c = noChoice
		}
		kept[n%degree] = c
		n += 1 - min(merged, 1)
	}
	g.choices[i] = kept
}

// inherit adds the partners of one half of the merged blob i to the batch.
func (g *graph) inherit(i uint32, half *choices, b *batch) {
	for _, c := range half {
		if c == noChoice {
			break
		}
		j := min(c.partner(), g.mate[c.partner()])
		b.add(i, j, i^j)
	}
}
