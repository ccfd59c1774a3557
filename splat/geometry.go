package splat

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
)

// Box is an axis-aligned box.
type Box struct {
	Min [3]float64 `json:"min"`
	Max [3]float64 `json:"max"`
}

// EmptyBox returns the box that holds nothing, the starting point for Union.
func EmptyBox() Box {
	inf := math.Inf(1)
	return Box{Min: [3]float64{inf, inf, inf}, Max: [3]float64{-inf, -inf, -inf}}
}

// Union returns the smallest box that holds both.
func (b Box) Union(other Box) Box {
	for axis := range 3 {
		b.Min[axis] = min(b.Min[axis], other.Min[axis])
		b.Max[axis] = max(b.Max[axis], other.Max[axis])
	}
	return b
}

// Turned takes a box from the PLY frame to the world frame, or back.
func (b Box) Turned() Box {
	for axis := range 2 {
		b.Min[axis], b.Max[axis] = 0-b.Max[axis], 0-b.Min[axis]
	}
	return b
}

// Bounds returns the box of the splats' centres, in the PLY frame.
func (s *Scene) Bounds() Box {
	boxes := make([]Box, parallel.Pieces(s.Len(), piece))
	parallel.For(s.Len(), piece, func(lo, hi int) {
		for axis := range 3 {
			low, high := s.Position[3*lo+axis], s.Position[3*lo+axis]
			for i := 3*lo + axis; i < 3*hi; i += 3 {
				if v := s.Position[i]; v < low {
					low = v
				} else if v > high {
					high = v
				}
			}
			boxes[lo/piece].Min[axis], boxes[lo/piece].Max[axis] = float64(low), float64(high)
		}
	})
	bounds := EmptyBox()
	for _, box := range boxes {
		bounds = bounds.Union(box)
	}
	return bounds
}

// Sizes returns splat i's standard deviation along each of its own axes.
func (s *Scene) Sizes(i int) [3]float32 {
	scale := s.Scale[3*i : 3*i+3]
	return [3]float32{portable.Exp32(scale[0]), portable.Exp32(scale[1]), portable.Exp32(scale[2])}
}

// Axes returns splat i's rotation matrix by rows. Column j is the direction of its axis j.
func (s *Scene) Axes(i int) [3][3]float32 {
	q := s.Rotation[4*i : 4*i+4]
	w, x, y, z := q[0], q[1], q[2], q[3]
	x2, y2, z2 := x+x, y+y, z+z
	xx, yy, zz := float32(x*x2), float32(y*y2), float32(z*z2)
	xy, xz, yz := float32(x*y2), float32(x*z2), float32(y*z2)
	wx, wy, wz := float32(w*x2), float32(w*y2), float32(w*z2)
	return [3][3]float32{
		{1 - yy - zz, xy - wz, xz + wy},
		{xy + wz, 1 - xx - zz, yz - wx},
		{xz - wy, yz + wx, 1 - xx - yy},
	}
}

// Extent returns half the size of the axis-aligned box around splat i's own
// box of one standard deviation.
func (s *Scene) Extent(i int) (extent [3]float32) {
	sizes := s.Sizes(i)
	for axis, row := range s.Axes(i) {
		for j, size := range sizes {
			extent[axis] += float32(math.Float32frombits(math.Float32bits(row[j])&^(1<<31)) * size)
		}
	}
	return extent
}
