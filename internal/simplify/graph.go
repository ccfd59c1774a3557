package simplify

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// degree is how many possible partners a blob remembers.
	degree = 4
	// window is how many of the blobs that follow it on a curve each one is offered to.
	window = 2
	// A round looks at offersPerMerge offers for each merge that is still needed,
	// as many are mutual or find their partner taken, and at those of one blob in
	// sparePart besides, which keeps the rounds few.
	offersPerMerge = 3
	sparePart      = 8
)

// A choice is a possible partner: the cost of merging, above the partner's
// index, so that choices compare as numbers and never tie.
type choice uint64

const noChoice = choice(math.MaxUint64)

func newChoice(cost float32, partner uint32) choice {
	return choice(math.Float32bits(cost))<<32 | choice(partner)
}

func (c choice) partner() uint32 { return uint32(c) }

// choices are a blob's cheapest partners, the cheapest first.
type choices [degree]choice

var noChoices = choices{noChoice, noChoice, noChoice, noChoice}

// add is free of branches, which would be mispredicted half of the time.
func (l *choices) add(c choice) {
	l[0], c = min(l[0], c), max(l[0], c)
	l[1], c = min(l[1], c), max(l[1], c)
	l[2], c = min(l[2], c), max(l[2], c)
	l[3] = min(l[3], c)
}

func (l *choices) has(partner uint32) bool {
	return l[0].partner() == partner || l[1].partner() == partner || l[2].partner() == partner || l[3].partner() == partner
}

// member links the splats that went into one blob in a ring.
type member struct {
	next   uint32
	weight float32
}

// graph holds the blobs of one halving and their possible partners.
type graph struct {
	blobs   []blob
	choices []choices
	members []member
	live    []uint32 // the blobs not merged into another, ascending
	mate    []uint32 // whom each blob merges with in this round; itself if nobody
	queue   queue
}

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
		g.linkAlong(g.live[lo:hi], 0)
		g.linkAlong(w.Order(cells.Shifted, w.points, nil), uint32(lo))
	})
}

// linkAlong offers each blob to those that follow it in order, whose indices count from base.
func (g *graph) linkAlong(order []uint32, base uint32) {
	for at, i := range order {
		i += base
		a, list := &g.blobs[i], &g.choices[i]
		for _, j := range order[at+1 : min(at+1+window, len(order))] {
			j += base
			if other := &g.choices[j]; !list.has(j) && !other.has(i) {
				c := cost(a, &g.blobs[j])
				list.add(newChoice(c, j))
				other.add(newChoice(c, i))
			}
		}
	}
}

// contract merges in rounds until count blobs are left, or none has a partner.
func (g *graph) contract(ctx context.Context, count int) error {
	for len(g.live) > count {
		need := len(g.live) - count
		merges := g.match(g.queue.cheapest(g, offersPerMerge*need+len(g.live)/sparePart), need)
		if merges == 0 {
			break
		}
		if err := g.mergeMates(ctx); err != nil {
			return err
		}
		if merges < need {
			if err := g.relink(ctx); err != nil {
				return err
			}
		}
		kept := g.live[:0]
		for _, i := range g.live {
			if g.mate[i] >= i {
				kept = append(kept, i)
				g.mate[i] = i
			}
		}
		g.live = kept
	}
	return nil
}

// match pairs each blob of order with its first choice if both are still free,
// and returns the number of pairs, at most limit.
func (g *graph) match(order []offer, limit int) (pairs int) {
	for _, o := range order {
		if i, j := o.from, o.to; g.mate[i] == i && g.mate[j] == j {
			g.mate[i], g.mate[j] = j, i
			if pairs++; pairs == limit {
				break
			}
		}
	}
	return pairs
}

// mergeMates merges each pair into the blob with the lower index.
func (g *graph) mergeMates(ctx context.Context) error {
	return parallel.Ranges(ctx, len(g.live), piece, func(lo, hi int) {
		for _, i := range g.live[lo:hi] {
			if j := g.mate[i]; j > i {
				g.blobs[i].absorb(&g.blobs[j])
				g.members[i].next, g.members[j].next = g.members[j].next, g.members[i].next
			}
		}
	})
}

// relink prices again the choices that this round's merges have changed. A
// merged blob chooses among the partners of both its halves.
func (g *graph) relink(ctx context.Context) error {
	return parallel.Ranges(ctx, len(g.live), piece, func(lo, hi int) {
		for _, i := range g.live[lo:hi] {
			mate := g.mate[i]
			if mate < i {
				continue
			}
			list := noChoices
			g.inherit(&list, i, &g.choices[i])
			if mate != i {
				g.inherit(&list, i, &g.choices[mate])
			}
			g.choices[i] = list
		}
	})
}

func (g *graph) inherit(list *choices, i uint32, old *choices) {
	merged := g.mate[i] != i
	for _, c := range old {
		if c == noChoice {
			return
		}
		j := c.partner()
		if mate := g.mate[j]; merged || mate != j {
			if j = min(j, mate); j == i || list.has(j) {
				continue
			}
			c = newChoice(cost(&g.blobs[i], &g.blobs[j]), j)
		}
		list.add(c)
	}
}

// offer is a blob and its first choice.
type offer struct{ from, to uint32 }

// queue sorts offers by cost, to the precision of a float's leading bits.
type queue struct {
	starts [1 << rankBits]uint32
	offers []offer
}

// rankBits are the exponent and the four leading bits of a cost, and its sign, which only noChoice has.
const rankBits = 13

// cheapest returns about the n cheapest offers of g, in order.
func (q *queue) cheapest(g *graph, n int) []offer {
	clear(q.starts[:])
	for _, i := range g.live {
		q.starts[g.choices[i][0]>>(64-rankBits)]++
	}
	var ranks choice
	total := uint32(0)
	for ; ranks < 1<<(rankBits-1) && int(total) < n; ranks++ {
		q.starts[ranks], total = total, total+q.starts[ranks]
	}
	for _, i := range g.live {
		first := g.choices[i][0]
		if rank := first >> (64 - rankBits); rank < ranks {
			q.offers[q.starts[rank]] = offer{i, first.partner()}
			q.starts[rank]++
		}
	}
	return q.offers[:total]
}
