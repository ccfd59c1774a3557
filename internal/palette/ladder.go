package palette

import (
	"context"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// zero is the byte that stands for 0.
	zero = 128
	// evenRungs is how many levels on each side of zero are evenly spaced.
	evenRungs = 80
	// topRung is the farthest level from zero.
	topRung = 127
	// whole, added to a float32, leaves the nearest integer in its low bits.
	whole = 1.5 * (1 << 23)
)

var StepsPerDeviation = 6.0

// ladder is the scale on which the search runs, and the codebook of its
// result. Its rungs are evenly spaced where nearly all values lie, which makes
// distances true and entries compress well; beyond, they spread out to reach rare values.
type ladder struct {
	levels [codebook.Size]float32
	step   float32
}

func newLadder(values []float32, size int) *ladder {
	deviation, reach := measure(values, size)
	// Rounding adds little to the error of sharing an entry, which is a good part of the deviation.
	step := min(max(deviation/StepsPerDeviation, reach/evenRungs, 1e-20), 1e30)
	l := &ladder{step: float32(step)}
	level, gap := 0.0, step
	for rung := 1; rung <= topRung; rung++ {
		if rung > evenRungs {
			gap = float64(gap * 1.1) // the top is some 1000 steps out
		}
		level += gap
		l.levels[zero+rung], l.levels[zero-rung] = float32(level), float32(-level)
	}
	l.levels[0] = l.levels[1]
	return l
}

// measure returns, from a sample, how far values lie from the mean vector, and
// the magnitude that few exceed. Strays sway neither.
func measure(values []float32, size int) (deviation, reach float64) {
	const samples = 2048
	n := len(values) / size
	var rows [][]float32
	var peaks []float64
	for i, spacing := 0, parallel.Pieces(n, samples); i < n; i += spacing {
		row := values[i*size:][:size]
		rows, peaks = append(rows, row), append(peaks, float64(max(slices.Max(row), -slices.Min(row))))
	}
	// Scenes in which most splats have no SH are measured by the others.
	if peaks = slices.DeleteFunc(peaks, func(peak float64) bool { return peak == 0 }); len(peaks) == 0 {
		return 0, float64(max(slices.Max(values), -slices.Min(values))) / 2
	}
	slices.Sort(peaks)
	reach = peaks[(len(peaks)-1)*99/100]
	var sums, squares [maxSize]float64
	for _, row := range rows {
		for d, v := range row {
			held := min(max(float64(v), -reach), reach)
			sums[d] += held
			squares[d] += float64(held * held)
		}
	}
	var variance float64
	for d := range size {
		variance += squares[d] - sums[d]*sums[d]/float64(len(rows))
	}
	return math.Sqrt(max(0, variance) / float64(len(peaks)*size)), reach
}

// round returns each value's nearest rung, as a signed byte.
func (l *ladder) round(ctx context.Context, values []float32, size int) (matrix, error) {
	n := len(values) / size
	points := newMatrix(n, widthFor(size))
	return points, parallel.Ranges(ctx, n, piece, func(lo, hi int) {
		scale := 1 / l.step
		for i := lo; i < hi; i++ {
			from := values[i*size:][:size]
			to := points.row(i)[:len(from)]
			for d, v := range from {
				rung := math.Float32bits(float32(v*scale)+whole) - math.Float32bits(whole)
				if rung+evenRungs > 2*evenRungs {
					rung = l.farRung(v)
				}
				to[d] = uint8(rung)
			}
		}
	})
}

func (l *ladder) farRung(v float32) uint32 {
	i, _ := slices.BinarySearch(l.levels[1:], v)
	if i++; i == codebook.Size || i > 1 && v-l.levels[i-1] < l.levels[i]-v {
		i--
	}
	return uint32(i - zero)
}
