package partition

import (
	"cmp"
	"math"
	"math/bits"
	"sort"

	"github.com/splatbuild/splatbuild/internal/cells"
)

// span is rows lo to hi of a store: at least one, and all of one batch.
type span struct {
	lo, hi      int
	first, last mark
}

// Set is some of a store's splats. Appending one set to another gives their union.
type Set []span

// Len is the number of splats.
func (set Set) Len() (n int) {
	for i := range set {
		n += set[i].hi - set[i].lo
	}
	return n
}

// Sum is the hash of the splats.
func (set Set) Sum() (sum Sum) {
	for i := range set {
		s := &set[i]
		sum = sum.plus(s.last.before).plus(s.last.hash).minus(s.first.before)
	}
	return sum
}

// ends returns the first and last splat on the curve. Some set is not empty.
func ends(sets []Set) (first, last *mark) {
	for _, set := range sets {
		for i := range set {
			if first == nil || set[i].first.less(first) {
				first = &set[i].first
			}
			if last == nil || last.less(&set[i].last) {
				last = &set[i].last
			}
		}
	}
	return first, last
}

// CellSize is the longest side of the smallest cell that holds all the sets,
// which are not all empty.
func CellSize(sets []Set) float64 {
	first, last := ends(sets)
	_, bit := cells.Wall(first.cell, last.cell)
	return math.Ldexp(1, bit+1-cells.UnitBit)
}

// Halve cuts all the sets through the middle of the smallest cell that holds
// them. Splats on one point are parted by their hashes instead, and copies of
// one splat by number. If some set has two splats, neither side is empty.
func (s *Store) Halve(sets []Set) (low, high []Set, err error) {
	first, last := ends(sets)
	var isHigh func(*mark) bool
	if axis, bit := cells.Wall(first.cell, last.cell); bit >= 0 {
		isHigh = func(m *mark) bool { return m.cell[axis]>>bit&1 == 1 }
	} else if bit := bits.Len64(first.hash[0]^last.hash[0]) - 1; bit >= 0 {
		isHigh = func(m *mark) bool { return m.hash[0]>>bit&1 == 1 }
	}
	low, high = make([]Set, len(sets)), make([]Set, len(sets))
	rows := cmp.Or(s.outlines, s.rows)
	p := prober{table: rows, room: make([]float32, 2*rows.width)}
	for i, set := range sets {
		copies := set.Len() / 2
		for _, whole := range set {
			var at int
			if isHigh != nil {
				at = p.search(&whole, isHigh)
			} else {
				at = min(whole.hi, whole.lo+copies)
				copies -= at - whole.lo
			}
			switch at {
			case whole.lo:
				high[i] = append(high[i], whole)
			case whole.hi:
				low[i] = append(low[i], whole)
			default:
				low[i] = append(low[i], span{whole.lo, at, whole.first, p.mark(&whole, at-1)})
				high[i] = append(high[i], span{at, whole.hi, p.mark(&whole, at), whole.last})
			}
		}
	}
	return low, high, p.err
}

// prober reads single rows, and remembers a failure.
type prober struct {
	table *table
	room  []float32
	err   error
}

// mark describes row i of s. Its hash is what the next row's Sum has more.
func (p *prober) mark(s *span, i int) mark {
	if i == s.hi-1 {
		return s.last
	}
	p.err = cmp.Or(p.err, p.table.read(p.room, i))
	row, next := p.room[:p.table.width], p.room[p.table.width:]
	return markOf(row, sumOf(next).minus(sumOf(row)))
}

// search returns the first row of s that is high, or s.hi.
func (p *prober) search(s *span, isHigh func(*mark) bool) int {
	if isHigh(&s.first) {
		return s.lo
	}
	if !isHigh(&s.last) {
		return s.hi
	}
	return s.lo + sort.Search(s.hi-s.lo, func(i int) bool {
		m := p.mark(s, s.lo+i)
		return isHigh(&m)
	})
}
