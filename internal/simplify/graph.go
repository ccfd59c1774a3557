package simplify

import (
	"context"
	"math"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// degree is how many possible partners a blob remembers.
	degree = 4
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

// addOnce is add for a choice that may be there already.
func (l *choices) addOnce(c choice) {
	if min(l[0]^c, l[1]^c, l[2]^c, l[3]^c) == 0 {
		c = noChoice
	}
	l.add(c)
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
func (g *graph) match(order []pair, limit int) (pairs int) {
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

// queue sorts offers, each a blob and its first choice, by cost, to the precision of a float's leading bits.
type queue struct {
	starts [1 << rankBits]uint32
	offers []pair
}

// rankBits are the exponent and the four leading bits of a cost, and its sign, which only noChoice has.
const rankBits = 13

// cheapest returns about the n cheapest offers of g, in order.
func (q *queue) cheapest(g *graph, n int) []pair {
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
			q.offers[q.starts[rank]] = pair{i, first.partner()}
			q.starts[rank]++
		}
	}
	return q.offers[:total]
}
