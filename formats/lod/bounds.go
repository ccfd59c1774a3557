package lod

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// axisError is how far SOG's 8-bit quaternion can move the tip of a unit axis.
const axisError = 0.02

// quantizer is the part of a chunk's meta.json that says how far decoding moves a splat.
type quantizer struct {
	Means struct {
		Mins, Maxs [3]float64
	}
	Scales struct {
		Codebook []float32 // ascending
	}
}

// positionError is one step of the 16-bit logarithmic scale at v, and float32's own rounding.
func (q *quantizer) positionError(axis int, v float64) float64 {
	return float64((1 + math.Abs(v)) * ((q.Means.Maxs[axis]-q.Means.Mins[axis])/65535 + 1e-6))
}

// decodedScale is the codebook's nearest value, or the upper one if that is all but as near.
func (q *quantizer) decodedScale(scale float32) float32 {
	book := q.Scales.Codebook
	i, _ := slices.BinarySearch(book, scale)
	if i == len(book) || i > 0 && scale-book[i-1] < book[i]-scale-1e-3 {
		i--
	}
	return book[i]
}

// measureRuns returns the box of each run as a reader will decode it from the
// chunk with the given meta.json: every splat out to one standard deviation.
func measureRuns(p *part, meta []byte) ([]measuredRun, error) {
	var q quantizer
	if err := json.Unmarshal(meta, &q); err != nil {
		return nil, err
	}
	if len(q.Scales.Codebook) == 0 {
		return nil, errors.New("the chunk has no scale codebook")
	}
	runs, at := make([]measuredRun, len(p.runs)), 0
	for i, length := range p.runs {
		runs[i] = measuredRun{Count: length, Bound: q.bound(p.scene.Slice(at, at+length))}
		at += length
	}
	return runs, nil
}

func (q *quantizer) bound(s *splat.Scene) splat.Box {
	centres := s.Bounds()
	box := centres
	// Most splats are too small to reach the box's sides from where they are.
	// reach[k] is twice the size of any decoded scale up to k + MinLogScale.
	var reach [splat.MaxLogScale - splat.MinLogScale + 2]float64
	for k := range reach {
		reach[k] = 2 * portable.Exp(float64(q.decodedScale(float32(k+splat.MinLogScale))))
	}
	for i := range s.Len() {
		scale, centre := s.Scale[3*i:3*i+3], s.Position[3*i:3*i+3]
		x, y, z := float64(centre[0]), float64(centre[1]), float64(centre[2])
		r := reach[min(len(reach)-1, max(0, int(max(scale[0], scale[1], scale[2])-splat.MinLogScale)+1))]
		if x-r > box.Min[0] && x+r < box.Max[0] && y-r > box.Min[1] && y+r < box.Max[1] && z-r > box.Min[2] && z+r < box.Max[2] {
			continue
		}
		var sizes [3]float64
		for j := range sizes {
			sizes[j] = float64(portable.Exp32(q.decodedScale(scale[j])))
		}
		for axis, row := range s.Axes(i) {
			extent := 0.0
			for j, size := range sizes {
				extent += float64((math.Abs(float64(row[j])) + axisError) * size)
			}
			box.Min[axis] = min(box.Min[axis], float64(centre[axis])-extent)
			box.Max[axis] = max(box.Max[axis], float64(centre[axis])+extent)
		}
	}
	for axis := range 3 {
		margin := q.positionError(axis, max(-centres.Min[axis], centres.Max[axis]))
		box.Min[axis], box.Max[axis] = 0-roundUp(margin-box.Min[axis]), roundUp(box.Max[axis]+margin)
	}
	return box
}

// roundUp returns a number of seven significant digits that is not below v.
func roundUp(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v+float64(math.Abs(v)*6e-7), 'e', 6, 64), 64) // it is a number
	return rounded
}
