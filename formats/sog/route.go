package sog

import (
	"cmp"
	"slices"

	"github.com/splatbuild/splatbuild/internal/hilbert"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/radix"
)

// A cell is the box that the high bytes of a position name. A key is a cell's
// place on a path through all cells, one low byte, and the splat's index.
const (
	lowShift, cellShift = 32, 40
	// blockBits gives the side of a block, in cells.
	blockBits = 5
)

// route orders splats in space.
type route struct {
	low, high []uint32
	// shifts bring an axis to a pixel's low byte, the axis with the thinnest cells first.
	shifts [3]uint
}

func (e *encoder) newRoute() *route {
	p := &route{low: e.pixels[meansLow], high: e.pixels[meansHigh], shifts: [3]uint{0, 8, 16}}
	span := func(shift uint) float64 { return e.meta.Means.Maxs[shift/8] - e.meta.Means.Mins[shift/8] }
	slices.SortStableFunc(p.shifts[:], func(a, b uint) int { return cmp.Compare(span(a), span(b)) })
	if span(p.shifts[0]) == 0 { // a flat scene has no lines along that axis
		p.shifts = [3]uint{p.shifts[1], p.shifts[2], p.shifts[0]}
	}
	return p
}

// curve returns a splat's key on the Hilbert curve, which keeps neighbours closest.
func (p *route) curve(i uint32) uint64 {
	high := p.high[i]
	return p.key(hilbert.Place(uint8(high), uint8(high>>8), uint8(high>>16)), i)
}

// lines returns a splat's key on a path that takes blocks along the Hilbert curve,
// and scans each line by line. Most of its steps go the same way, so they cost less
// than the curve's; and lines across thin cells stay in a surface the longest.
func (p *route) lines(i uint32) uint64 {
	const side = 1<<blockBits - 1
	high := p.high[i]
	block := hilbert.Place(uint8(high), uint8(high>>8), uint8(high>>16)) &^ (1<<(3*blockBits) - 1)
	x, y, z := high>>(p.shifts[0]&31)&side, high>>(p.shifts[1]&31)&side, high>>(p.shifts[2]&31)&side
	return p.key(block|z<<(2*blockBits)|y<<blockBits|x, i)
}

func (p *route) key(cell, i uint32) uint64 {
	return uint64(cell)<<cellShift | uint64(uint8(p.low[i]>>(p.shifts[0]&31)))<<lowShift | uint64(i)
}

// sortKeys fills keys with those of all splats, in order.
func sortKeys(keys, spare []uint64, key func(i uint32) uint64) {
	parallel.For(len(keys), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			keys[i] = key(uint32(i))
		}
	})
	radix.Sort(keys, spare)
}

// turnCells copies sorted keys, but starts each cell at the first low byte that
// is not below the last one of the cell before. Bytes wrap around, so the low
// byte then rises in small steps from cell to cell as well as within one.
func turnCells(to, keys []uint64) {
	var last uint8
	for lo := 0; lo < len(keys); {
		start, hi := lo, lo
		for ; hi < len(keys) && keys[hi]>>cellShift == keys[lo]>>cellShift; hi++ {
			if uint8(keys[hi]>>lowShift) < last {
				start++
			}
		}
		for i := lo; i < hi; i++ {
			if start == hi {
				start = lo
			}
			to[i] = keys[start]
			start++
		}
		lo, last = hi, uint8(to[hi-1]>>lowShift)
	}
}
