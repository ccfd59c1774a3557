package codebook

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// cellBits is how many low bits of a float32 lie within one cell: an octave has 1024 cells.
	cellBits = 13
	// samples is how many values judge where the bulk lies.
	samples = 1024
)

// ruler cuts the number line into cells that are narrow where the bulk of the
// values lies and double in width with the distance from it, as floats do. So
// a few thousand cells serve the bulk, however far away a stray is.
type ruler struct {
	middle, spread float32
	origin         int32 // where middle lies, in float32 steps from the start of cell 0
	cells          int
}

func newRuler(values []float32) ruler {
	sample := make([]float32, 0, samples)
	for i := range uint64(min(samples, len(values))) {
		// A large prime stride, so as not to fall in step with interleaved channels.
		sample = append(sample, values[i*2654435761%uint64(len(values))])
	}
	size := pieceSize(len(values))
	ends := make([]float32, 2*parallel.Pieces(len(values), size))
	parallel.For(len(values), size, func(lo, hi int) {
		low, high := values[lo], values[lo]
		for _, v := range values[lo:hi] {
			if v < low {
				low = v
			} else if v > high {
				high = v
			}
		}
		ends[2*(lo/size)], ends[2*(lo/size)+1] = low, high
	})
	low, high := slices.Min(ends), slices.Max(ends)

	// Repeats are left out, or one very common value would pass for the whole bulk.
	slices.Sort(sample)
	if sample = slices.Compact(sample); len(sample) < 8 {
		sample = []float32{low, sample[0], high}
	}
	quartiles := float64(sample[len(sample)*3/4]) - float64(sample[len(sample)/4])
	r := ruler{
		middle: sample[len(sample)/2] + 0,
		spread: float32(min(max(quartiles, 1e-20), 1e37)),
	}
	r.origin = int32(-r.cell(low))
	r.cells = int(r.cell(high)>>cellBits) + 1
	return r
}

// cell returns v's cell in the high bits and its place within that in the low cellBits.
func (r ruler) cell(v float32) uint32 {
	bits := math.Float32bits(v - r.middle)
	distance := math.Float32frombits(bits&^(1<<31)) + r.spread
	steps, sign := int32(math.Float32bits(distance)-math.Float32bits(r.spread)), int32(bits)>>31
	return uint32(r.origin + (steps ^ sign - sign))
}

// value is the inverse of cell.
func (r ruler) value(place uint32) float64 {
	steps := int64(place) - int64(r.origin)
	distance := math.Float32frombits(math.Float32bits(r.spread) + uint32(max(steps, -steps)))
	v := float64(r.middle) + math.Copysign(float64(distance)-float64(r.spread), float64(steps))
	return min(max(v, -math.MaxFloat32), math.MaxFloat32)
}

// tally counts a cell's values and adds up their places within it.
type tally struct{ count, places uint64 }

func (r ruler) histogram(values []float32) []tally {
	size := pieceSize(len(values))
	parts := make([][]tally, parallel.Pieces(len(values), size))
	parallel.For(len(values), size, func(lo, hi int) {
		r, cells := r, make([]tally, r.cells)
		for _, v := range values[lo:hi] {
			place := r.cell(v)
			cell := &cells[place>>cellBits]
			cell.count++
			cell.places += uint64(place & (1<<cellBits - 1))
		}
		parts[lo/size] = cells
	})
	for _, part := range parts[1:] {
		for i, cell := range part {
			parts[0][i].count += cell.count
			parts[0][i].places += cell.places
		}
	}
	return parts[0]
}

// mean returns the mean of the values in cell i, which has some.
func (r ruler) mean(cells []tally, i int) float64 {
	return r.value(uint32(i)<<cellBits + uint32(cells[i].places/cells[i].count))
}

// bins returns the cells that hold values.
func (r ruler) bins(cells []tally) []bin {
	var bins []bin
	for i, cell := range cells {
		if cell.count > 0 {
			bins = append(bins, bin{r.mean(cells, i), weight(cell.count)})
		}
	}
	return bins
}

// nearest returns the nearest level for each cell that holds values.
func (r ruler) nearest(cells []tally, levels []float32) []uint8 {
	nearest := make([]uint8, len(cells))
	level := 0
	for i, cell := range cells {
		if cell.count == 0 {
			continue
		}
		mean := r.mean(cells, i)
		for level+1 < len(levels) && float64(levels[level+1])-mean < mean-float64(levels[level]) {
			level++
		}
		nearest[i] = uint8(level)
	}
	return nearest
}
