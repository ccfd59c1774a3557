// Package morton orders points along space-filling curves.
package morton

import (
	"math/bits"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// piece is how many keys one worker takes at a time.
const piece = 1 << 15

// Interleave returns the Morton code of a cell, with x in the lowest bit. It
// uses the low 21 bits of each coordinate.
func Interleave(x, y, z uint32) uint64 {
	return spread(x) | spread(y)<<1 | spread(z)<<2
}

func spread(v uint32) uint64 {
	x := uint64(v) & 0x1fffff
	x = (x | x<<32) & 0x1f00000000ffff
	x = (x | x<<16) & 0x1f0000ff0000ff
	x = (x | x<<8) & 0x100f00f00f00f00f
	x = (x | x<<4) & 0x10c30c30c30c30c3
	return (x | x<<2) & 0x1249249249249249
}

// Order returns the indices of points, given as finite x, y, z triples, in
// Morton order over their bounding cube. Points that share a cell are ordered
// again within their own cube, so a far stray does not spoil the order of the
// rest. Equal points keep their order.
func Order(positions []float32) []uint32 {
	order := alloc.Make[uint32](len(positions) / 3)
	for i := range order {
		order[i] = uint32(i)
	}
	if len(order) > 1 {
		indexBits := bits.Len(uint(len(order)))
		refine(positions, order, alloc.Make[uint64](len(order)), alloc.Make[uint64](len(order)), indexBits)
	}
	return order
}

// refine sorts the points that order lists. A key is a code above an index.
func refine(positions []float32, order []uint32, keys, spare []uint64, indexBits int) {
	low, side := cube(positions, order)
	if side == 0 {
		return
	}
	last := uint32(1)<<((64-indexBits)/3) - 1
	scale := float64(last+1) / side
	parallel.For(len(order), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var cell [3]uint32
			for axis, v := range positions[3*int(order[i]):][:3] {
				cell[axis] = min(last, uint32((float64(v)-low[axis])*scale))
			}
			keys[i] = Interleave(cell[0], cell[1], cell[2])<<indexBits | uint64(order[i])
		}
	})
	Sort(keys, spare)
	for lo, hi := 0, 0; lo < len(keys); lo = hi {
		for ; hi < len(keys) && keys[hi]>>indexBits == keys[lo]>>indexBits; hi++ {
			order[hi] = uint32(keys[hi] & (1<<indexBits - 1))
		}
		if hi-lo > 1 {
			refine(positions, order[lo:hi], keys[lo:hi], spare[lo:hi], indexBits)
		}
	}
}

// cube returns the low corner and the side of the smallest cube around the listed points.
func cube(positions []float32, order []uint32) (corner [3]float64, side float64) {
	low := [3]float32(positions[3*int(order[0]):])
	high := low
	for _, i := range order {
		for axis, v := range positions[3*int(i):][:3] {
			if v < low[axis] {
				low[axis] = v
			} else if v > high[axis] {
				high[axis] = v
			}
		}
	}
	for axis := range corner {
		corner[axis] = float64(low[axis])
		side = max(side, float64(high[axis])-corner[axis])
	}
	return corner, side
}
