package splat

import (
	"fmt"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// Frame names a coordinate convention that differs from the PLY frame by the signs of its axes.
type Frame string

// The frames.
const (
	FramePLY   Frame = "ply"   // right, down, front
	FrameRUB   Frame = "rub"   // right, up, back: the SPZ specification, three.js
	FrameWorld Frame = "world" // PlayCanvas's world, and that of voxel and GLB files
	FrameLUF   Frame = "luf"   // left, up, front: glTF; the same numbers as FrameWorld
	FrameRUF   Frame = "ruf"   // right, up, front: Unity
)

// Flip holds the factors, each 1 or −1, that take a splat from the PLY frame
// to another frame. The same factors take it back.
type Flip struct {
	Position [3]float32
	Rotation [4]float32  // w, x, y, z
	SH       [15]float32 // by coefficient, the same for each channel
}

// Flip returns the frame's factors, or an error if there is no such frame.
func (f Frame) Flip() (Flip, error) {
	var x, y, z float32
	switch f {
	case FramePLY:
		x, y, z = 1, 1, 1
	case FrameRUB:
		x, y, z = 1, -1, -1
	case FrameWorld, FrameLUF:
		x, y, z = -1, -1, 1
	case FrameRUF:
		x, y, z = 1, -1, 1
	default:
		return Flip{}, fmt.Errorf("unknown frame %q: use ply, rub, world, luf or ruf", string(f))
	}
	return Flip{
		Position: [3]float32{x, y, z},
		Rotation: [4]float32{1, y * z, x * z, x * y},
		// Each basis function changes sign with the axes that it is odd in.
		SH: [15]float32{y, z, x, x * y, y * z, 1, x * z, 1, y, x * y * z, y, z, x, z, x},
	}, nil
}

// Apply flips every splat of s in place.
func (f Flip) Apply(s *Scene) {
	parallel.For(s.Len(), piece, func(lo, hi int) {
		part := s.Slice(lo, hi)
		multiply(part.Position, f.Position[:])
		multiply(part.Rotation, f.Rotation[:])
		multiply(part.SH, f.SH[:Coefficients(s.Bands)])
	})
}

// multiply multiplies values by factors, repeated.
func multiply(values, factors []float32) {
	for ; len(values) > 0; values = values[len(factors):] {
		for i, factor := range factors {
			values[i] *= factor
		}
	}
}
