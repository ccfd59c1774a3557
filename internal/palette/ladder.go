package palette

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// zero is the byte that stands for 0.
	zero = 128
	// evenRungs is how many rungs on each side of zero are evenly spaced.
	evenRungs = 80
	// topRung is the farthest rung from zero.
	topRung = 127
	// whole, added to a float32, leaves the nearest integer in its low bits.
	whole = 1.5 * (1 << 23)
)

// ladder is a scale of 255 values, for the search and for its result. Its rungs are evenly spaced
// where nearly all values lie, which keeps distances true; beyond, they spread
// out to reach rare values.
type ladder struct {
	rungs [topRung + 1]float32 // from zero up
}

// newLadder returns the ladder whose even part ends at reach.
func newLadder(reach float64) *ladder {
	step := min(max(reach/evenRungs, 1e-20), 1e30)
	l := new(ladder)
	for rung, level := 1, 0.0; rung <= topRung; rung++ {
		if rung > evenRungs {
			step = float64(step * 1.15) // the top is some 70 times the reach
		}
		level += step
		l.rungs[rung] = float32(level)
	}
	return l
}

func isFar(rung uint8) bool { return rung+evenRungs > 2*evenRungs }

// reach returns a magnitude that few vectors exceed, judged by a sample, so
// that strays do not sway it. Vectors of zeros do not count.
func reach(values []float32, size int) float32 {
	const samples = 2048
	peak := func(values []float32) float32 {
		var most uint32 // magnitudes compare like their bits, and far faster
		for _, v := range values {
			most = max(most, math.Float32bits(v)<<1)
		}
		return math.Float32frombits(most >> 1)
	}
	var peaks []float32
	for i, spacing := 0, size*parallel.Pieces(len(values)/size, samples); i < len(values); i += spacing {
		if p := peak(values[i:][:size]); p > 0 {
			peaks = append(peaks, p)
		}
	}
	if len(peaks) == 0 {
		return peak(values)
	}
	slices.Sort(peaks)
	return peaks[(len(peaks)-1)*99/100]
}

// at returns the value at a height, in rungs, that need not be whole.
func (l *ladder) at(height float64) float32 {
	far := min(math.Abs(height), topRung)
	below := min(int(far), topRung-1)
	low, high := float64(l.rungs[below]), float64(l.rungs[below+1])
	return float32(math.Copysign(low+float64((far-float64(below))*(high-low)), height))
}

// round returns each value's nearest rung, as a signed byte.
func (l *ladder) round(ctx context.Context, k *kernel, values []float32, size int) (matrix, error) {
	n := len(values) / size
	points := newMatrix(n, widthFor(size))
	// The kernel fills a whole row, so it reads into the next vector; the mask takes that out again.
	mask := ^uint64(0) >> (8 * (points.width - size))
	return points, parallel.Ranges(ctx, n, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			from, to := values[i*size:], points.row(i)
			if len(from) < len(to) {
				from = slices.Concat(from, make([]float32, len(to)))
			}
			if k.round(to, from, 1/l.rungs[1]) > evenRungs {
				for d, rung := range to {
					if isFar(rung) {
						to[d] = l.nearest(from[d])
					}
				}
			}
			tail := to[len(to)-8:]
			binary.LittleEndian.PutUint64(tail, binary.LittleEndian.Uint64(tail)&mask)
		}
	})
}

// nearest returns v's rung, as a signed byte.
func (l *ladder) nearest(v float32) uint8 {
	far := max(v, -v)
	rung, _ := slices.BinarySearch(l.rungs[:topRung], far)
	if rung > 0 && far-l.rungs[rung-1] < l.rungs[rung]-far {
		rung--
	}
	if v < 0 {
		rung = -rung
	}
	return uint8(rung)
}
