// Package codebook chooses the 256 numbers that stand for all the values of an attribute.
package codebook

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// Size is the most levels that a book has.
const Size = 256

// Book is a set of levels, and a quick way to the nearest one.
type Book struct {
	// Levels ascend. A short book repeats its last level.
	Levels [Size]float32

	exact   *valueSet // when every value is a level
	ruler   ruler
	nearest []uint8 // by cell of the ruler
}

// Fit returns a book for values, which are finite. If there are at most Size
// different ones, it holds them exactly. Otherwise it has the least squared
// error, with rare values counting for somewhat more than their share.
func Fit(values []float32) *Book {
	book := &Book{exact: distinct(values)}
	var levels []float32
	if book.exact != nil {
		levels = book.exact.number()
	} else {
		book.ruler = newRuler(values)
		cells := book.ruler.histogram(values)
		levels = bestLevels(book.ruler.bins(cells))
		book.nearest = book.ruler.nearest(cells, levels)
	}
	for i := copy(book.Levels[:], levels); i > 0 && i < Size; i++ {
		book.Levels[i] = book.Levels[i-1]
	}
	return book
}

// Encode writes the index of each value's level. The values must be among those given to Fit.
func (b *Book) Encode(indices []uint8, values []float32) {
	indices = indices[:len(values)]
	if b.exact != nil {
		for i, v := range values {
			indices[i] = b.exact.index[b.exact.slot(v)]
		}
		return
	}
	r, nearest := b.ruler, b.nearest
	for i, v := range values {
		indices[i] = nearest[r.cell(v)>>cellBits]
	}
}

// slotBits leaves a valueSet so empty that a search seldom takes a second step.
const slotBits = 13

// valueSet is a hash table of at most Size values.
type valueSet struct {
	keys   [1 << slotBits]uint32 // a value's bits inverted, so that 0, a NaN, is free
	index  [1 << slotBits]uint8
	values []float32
}

func (s *valueSet) slot(v float32) uint32 {
	key := ^math.Float32bits(v)
	slot := key * 0x9e3779b1 >> (32 - slotBits)
	for s.keys[slot] != key && s.keys[slot] != 0 {
		slot = (slot + 1) % (1 << slotBits)
	}
	return slot
}

// add reports whether the values fit.
func (s *valueSet) add(values []float32) bool {
	for _, v := range values {
		if slot := s.slot(v); s.keys[slot] == 0 {
			if len(s.values) == Size {
				return false
			}
			s.keys[slot] = ^math.Float32bits(v)
			s.values = append(s.values, v)
		}
	}
	return true
}

// number gives each value its place in ascending order, and returns them in that order.
func (s *valueSet) number() []float32 {
	levels := slices.Clone(s.values)
	for i := range levels {
		levels[i] += 0 // −0 becomes 0
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	for _, v := range s.values {
		place, _ := slices.BinarySearch(levels, v)
		s.index[s.slot(v)] = uint8(place)
	}
	return levels
}

// distinct returns the set of values, or nil if it has more than Size.
func distinct(values []float32) *valueSet {
	size := pieceSize(len(values))
	sets := make([]*valueSet, parallel.Pieces(len(values), size))
	parallel.For(len(values), size, func(lo, hi int) {
		if set := new(valueSet); set.add(values[lo:hi]) {
			sets[lo/size] = set
		}
	})
	all := new(valueSet)
	for _, set := range sets {
		if set == nil || !all.add(set.values) {
			return nil
		}
	}
	return all
}

// pieceSize cuts n values into few pieces, since each has a table of its own.
func pieceSize(n int) int { return max(1<<18, parallel.Pieces(n, 8)) }
