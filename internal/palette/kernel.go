package palette

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/isa"
)

// kernel is the search's inner loops for one instruction set. All kernels give
// the same results. Rows are a multiple of 8 bytes wide.
type kernel struct {
	// scan finds the two nearest centres for each point. There is one term for
	// each centre, and a multiple of four of them.
	scan func(points *tile, centres []uint8, terms []term, width int, found *nearest)
	// add adds a point times factor, which is within ±MaxWeight, to sums.
	add func(sums []int32, point []uint8, factor int32)
	// mean sets centre to sums times scale, rounded, and returns its squared length.
	mean func(centre []uint8, sums []int32, scale float32) int32
	// round sets point to values times scale, held to ±127 and rounded, and
	// returns the largest magnitude.
	round func(point []uint8, values []float32, scale float32) int32
}

var portableKernel = &kernel{scanPortable, addPortable, meanPortable, roundPortable}

// Kernels names the kernels that this CPU can run. The last is the fastest, and
// is used unless the environment variable SPLATBUILD_KERNEL names another.
func Kernels() []string { return isa.Available() }

// scanPortable multiplies three points at a time, in the 21-bit fields of one word.
func scanPortable(points *tile, centres []uint8, terms []term, width int, found *nearest) {
	const field = 21 // holds any dot product of two rows, with its sign
	const groups = (lanes + 2) / 3
	var packed [groups][maxWidth]int64
	var lengths [3 * groups]int32
	var first, second [3 * groups]key
	for lane := range lanes {
		for d := range width {
			v := int32(int8(points[d/4][lane] >> (d % 4 * 8)))
			packed[lane/3][d] += int64(v) << (lane % 3 * field)
			lengths[lane] += v * v
		}
		first[lane], second[lane] = math.MaxInt32, math.MaxInt32
	}
	var centre [maxWidth]int64
	for i, term := range terms {
		for d, v := range centres[i*width:][:width] {
			centre[d] = int64(v) - zero
		}
		for group := range packed {
			var dots int64
			for x, c := packed[group][:width], centre[:width]; len(x) >= 8 && len(c) >= 8; x, c = x[8:], c[8:] {
				dots += x[0]*c[0] + x[1]*c[1] + x[2]*c[2] + x[3]*c[3] + x[4]*c[4] + x[5]*c[5] + x[6]*c[6] + x[7]*c[7]
			}
			for lane := 3 * group; lane < 3*group+3; lane++ {
				dot := dots << (64 - field) >> (64 - field)
				dots = (dots - dot) >> field
				if k := term.key(lengths[lane], int32(dot)); k < second[lane] {
					first[lane], second[lane] = min(first[lane], k), max(first[lane], k)
				}
			}
		}
	}
	*found = nearest{[lanes]key(first[:]), [lanes]key(second[:])}
}

func addPortable(sums []int32, point []uint8, factor int32) {
	sums = sums[:len(point)]
	for d, v := range point {
		sums[d] += factor * int32(int8(v))
	}
}

func meanPortable(centre []uint8, sums []int32, scale float32) (length int32) {
	for d, sum := range sums[:len(centre)] {
		v := int32(math.Float32bits(float32(float32(sum)*scale)+whole) - math.Float32bits(whole))
		centre[d] = uint8(v + zero)
		length += v * v
	}
	return length
}

func roundPortable(point []uint8, values []float32, scale float32) (peak int32) {
	for d, v := range values[:len(point)] {
		if v = float32(v * scale); v > topRung {
			v = topRung
		} else if v < -topRung {
			v = -topRung
		}
		rung := int32(math.Float32bits(v+whole) - math.Float32bits(whole))
		point[d], peak = uint8(rung), max(peak, rung, -rung)
	}
	return peak
}
