package sog

import (
	"fmt"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// grid turns positions into 16-bit codes, evenly spaced in sign(v)·ln(1 + |v|).
type grid struct {
	bounds     splat.Box
	mins, maxs [3]float64
	scale      [3]float64 // codes for each unit; 0 if the scene is flat along the axis
}

func newGrid(s *splat.Scene) *grid {
	g := &grid{bounds: s.Bounds()}
	for axis := range 3 {
		g.mins[axis], g.maxs[axis] = squash(g.bounds.Min[axis]), squash(g.bounds.Max[axis])
		if span := g.maxs[axis] - g.mins[axis]; span > 0 {
			g.scale[axis] = maxCode / span
		}
	}
	return g
}

// logSteps holds the inverse and the logarithm of 1 + i/256.
var logSteps = func() (steps [256]struct{ inverse, log float64 }) {
	for i := range steps {
		steps[i].inverse = 256 / float64(256+i)
		steps[i].log = portable.Log(float64(256+i) / 256)
	}
	return steps
}()

// squash returns sign(v)·ln(1 + |v|).
func squash(v float64) float64 { return math.Copysign(portable.Log(1+math.Abs(v)), v) }

// encode writes the low and the high byte of each code. It has a logarithm of
// its own, good to 2e-13, because a call for each coordinate would double its time.
func (g *grid) encode(low, high []uint32, positions []float32) {
	const (
		sign, mantissa = 1 << 63, 1<<52 - 1
		whole          = 1.5 * (1 << 52) // adding it leaves the nearest integer in the low bits
	)
	for i := range low {
		low[i], high[i] = opaque, opaque
	}
	for axis := range 3 {
		origin, scale, shift := g.mins[axis], g.scale[axis], 8*axis&31
		for i := range low {
			v := math.Float64bits(float64(positions[3*i+axis]))
			bits := math.Float64bits(1 + math.Float64frombits(v&^sign))
			step := &logSteps[bits>>44&255]
			r := float64(math.Float64frombits(bits&mantissa|1023<<52)*step.inverse) - 1
			r2 := float64(r * r)
			series := float64(r2 * (-0.5 + float64(r*(1.0/3)) - float64(r2*0.25)))
			log := float64(float64(int(bits>>52)-1023)*math.Ln2) + step.log + r + series
			squashed := math.Float64frombits(math.Float64bits(log) ^ v&sign)
			code := uint32(min(max(int64(math.Float64bits(float64((squashed-origin)*scale)+whole)-math.Float64bits(whole)), 0), maxCode))
			low[i] |= code & 255 << shift
			high[i] |= code >> 8 << shift
		}
	}
}

// warning says how much precision is lost to strays or to distance from the
// origin, if a typical splat would visibly move. It is empty otherwise.
func (g *grid) warning(s *splat.Scene) string {
	const samples = 1000
	var coordinates [3][]float32
	var sizes []float32
	for i, spacing := 0, parallel.Pieces(s.Len(), samples); i < s.Len(); i += spacing {
		for axis := range coordinates {
			coordinates[axis] = append(coordinates[axis], s.Position[3*i+axis])
		}
		sizes = append(sizes, slices.Max(s.Scale[3*i:3*i+3]))
	}
	slices.Sort(sizes)
	size := portable.Exp(float64(sizes[len(sizes)/2]))

	// Steps are taken at the middle of the bulk: as they are, and as they would be without the rest.
	var step, bulkStep, extent, distance, reach float64
	for axis, values := range coordinates {
		slices.Sort(values)
		tail := len(values) / 50
		low, high := float64(values[tail]), float64(values[len(values)-1-tail])
		far := math.Abs(float64(values[len(values)/2]))
		step = max(step, (1+far)*(g.maxs[axis]-g.mins[axis])/maxCode)
		bulkStep = max(bulkStep, (1+far)*(squash(high+size)-squash(low-size))/maxCode)
		extent, distance = max(extent, size, high-low), max(distance, far)
		reach = max(reach, g.bounds.Max[axis]-high, low-g.bounds.Min[axis])
	}
	// Viewers hold the logarithm in a float32.
	logarithm := float32(squash(distance))
	floatStep := (1 + distance) * float64(logarithm-math.Nextafter32(logarithm, 0))
	switch visible := size / 20; {
	case step > floatStep && step > 2*bulkStep && (step > visible || reach > 1000*extent):
		return fmt.Sprintf("stray splats %.3g away from the rest stretch SOG positions to steps of %.2g instead of %.2g: "+
			"remove them with crop_box, crop_sphere or keep_cluster", reach, step, bulkStep)
	case floatStep > 4*bulkStep && floatStep > visible:
		return fmt.Sprintf("the scene lies %.0f from the origin, so viewers place SOG splats in steps of %.2g instead of %.2g: "+
			"set origin to a point in the scene", distance, floatStep, bulkStep)
	}
	return ""
}
