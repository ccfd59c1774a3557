// Package cells orders points along a Morton curve through power-of-two cells
// that are fixed in space. Unlike a curve fitted to the points' box, it does
// not move when points come or go, and far strays do not coarsen it.
package cells

import (
	"context"
	"math/bits"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
)

const (
	// UnitBit is the bit of a coordinate that stands for one unit of length.
	UnitBit = 28
	// reach is the largest coordinate; points beyond it share the outermost cells.
	reach = 1 << 60
)

// Grid says where the origin lies among the cells, on every axis.
type Grid uint64

// The grids have no cell wall in common. In each, the origin is a third of the
// way across its cell at every size, so that floors and walls on round
// coordinates are not cut lengthwise.
const (
	Main    Grid = 0x5555555555555555
	Shifted Grid = 0xaaaaaaaaaaaaaaaa
)

// Key names one of the smallest cells.
type Key [3]uint64

// Key returns the cell of a finite point.
func (g Grid) Key(x, y, z float32) Key {
	return Key{uint64(g) + fixed(x), uint64(g) + fixed(y), uint64(g) + fixed(z)}
}

func fixed(v float32) uint64 {
	scaled := float64(v) * (1 << UnitBit)
	if scaled > reach {
		scaled = reach
	} else if !(scaled >= -reach) {
		scaled = -reach
	}
	return uint64(int64(scaled))
}

// Wall returns the wall between the largest two cells that part a and b: its
// axis, and the bit in which their coordinates differ. The bit is −1 if a is b.
func Wall(a, b Key) (axis, bit int) {
	x, y, z := a[0]^b[0], a[1]^b[1], a[2]^b[2]
	bit = bits.Len64(x|y|z) - 1
	switch {
	case bit < 0:
	case z>>bit != 0:
		axis = 2
	case y>>bit != 0:
		axis = 1
	}
	return axis, bit
}

// Compare orders two cells along the curve.
func Compare(a, b Key) int {
	axis, bit := Wall(a, b)
	if bit < 0 {
		return 0
	}
	return int(a[axis]>>bit&1)*2 - 1
}

// A sort word holds a piece of the Morton code above the point's index.
const (
	digitBits = 11 // also the bits an axis in that piece
	indexBits = 64 - 3*digitBits
	indexMask = 1<<indexBits - 1
	// radixFrom is the length from which a radix sort is the faster one.
	radixFrom = 256
	// checkEvery is how many points pass between looks at whether a sort is cancelled.
	checkEvery = 1 << 16
)

// spread holds each digit with two zeros after every bit.
var spread = func() (table [1 << digitBits]uint32) {
	for digit := 1; digit < len(table); digit++ {
		table[digit] = table[digit>>1]<<3 | uint32(digit&1)
	}
	return table
}()

// Sorter keeps the memory of one sort for the next. The zero value is ready.
type Sorter struct {
	keys         []Key
	words, spare []uint64
	order        []uint32
	done         <-chan struct{} // if it closes, long sorts give up
}

// Order is Sorter.Order for a list so long that its sort must be cancellable.
func (g Grid) Order(ctx context.Context, points []float32) ([]uint32, error) {
	s := Sorter{done: ctx.Done()}
	order := s.Order(g, points, nil)
	return order, ctx.Err()
}

func (s *Sorter) cancelled() bool {
	select {
	case <-s.done:
		return true
	default:
		return false
	}
}

// Order returns the indices of the points (x, y, z each) in the curve's order,
// valid until the next call. Points in one cell are ordered by tie, or stay in
// their order if tie is nil.
func (s *Sorter) Order(g Grid, points []float32, tie func(i, j uint32) int) []uint32 {
	n := len(points) / 3
	room := max(n, 2*cap(s.keys))
	s.keys, s.order = alloc.Reuse(s.keys, n, room), alloc.Reuse(s.order, n, room)
	s.words, s.spare = alloc.Reuse(s.words, n, room), alloc.Reuse(s.spare, n, room)
	for i := range s.keys {
		if i%checkEvery == 0 && s.cancelled() {
			return nil
		}
		s.keys[i] = g.Key(points[3*i], points[3*i+1], points[3*i+2])
		s.words[i] = uint64(i)
	}
	if n > 1 {
		s.sort(s.words, tie)
	}
	for i, word := range s.words {
		s.order[i] = uint32(word & indexMask)
	}
	return s.order
}

// sort orders words by the highest digit in which their cells differ, and then
// each stretch that shares that digit.
func (s *Sorter) sort(words []uint64, tie func(i, j uint32) int) {
	first := s.keys[words[0]&indexMask]
	var differ uint64
	for _, word := range words {
		key := &s.keys[word&indexMask]
		differ |= (key[0] ^ first[0]) | (key[1] ^ first[1]) | (key[2] ^ first[2])
	}
	if differ == 0 {
		if tie != nil {
			slices.SortStableFunc(words, func(a, b uint64) int { return tie(uint32(a&indexMask), uint32(b&indexMask)) })
		}
		return
	}
	shift := uint(max(0, bits.Len64(differ)-digitBits)) & 63
	digit := func(v uint64) uint64 { return uint64(spread[v>>shift%(1<<digitBits)]) }
	for i, word := range words {
		key := &s.keys[word&indexMask]
		words[i] = (digit(key[0])|digit(key[1])<<1|digit(key[2])<<2)<<indexBits | word&indexMask
	}
	if len(words) < radixFrom {
		slices.Sort(words)
	} else {
		s.radix(words)
	}
	for lo, hi := 0, 1; lo < len(words); lo, hi = hi, hi+1 {
		for hi < len(words) && words[hi]>>indexBits == words[lo]>>indexBits {
			hi++
		}
		if hi-lo > 1 && !s.cancelled() {
			s.sort(words[lo:hi], tie)
		}
	}
}

// radix sorts words, stably, by the bits above the index.
func (s *Sorter) radix(words []uint64) {
	const size = 1 << digitBits
	var starts [3][size]uint32
	for _, word := range words {
		starts[0][word>>indexBits%size]++
		starts[1][word>>(indexBits+digitBits)%size]++
		starts[2][word>>(indexBits+2*digitBits)]++
	}
	from, to := words, s.spare[:len(words)]
	for pass := range starts {
		if s.cancelled() {
			return
		}
		start, sum := &starts[pass], uint32(0)
		for digit, count := range start {
			start[digit], sum = sum, sum+count
		}
		shift := uint(indexBits+pass*digitBits) & 63
		for _, word := range from {
			digit := word >> shift % size
			to[start[digit]] = word
			start[digit]++
		}
		from, to = to, from
	}
	copy(words, from)
}
