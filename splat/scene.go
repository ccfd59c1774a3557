// Package splat holds a Gaussian splat scene in memory, and transforms and
// filters it.
//
// A scene is always in the PLY frame (Y down by convention). The world frame
// that viewers show, and that settings are given in, is a half turn about Z
// from it: (−x, −y, z).
package splat

import (
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// MaxBands is the most SH bands that a scene holds.
	MaxBands = 3
	// MinLogScale is the thinnest axis. The flat axis of a 2DGS splat has it.
	MinLogScale = -20
	// MaxLogScale is the longest axis.
	MaxLogScale = 20
	// C0 turns a Color value into a colour: 0.5 + C0 × value.
	C0 = 0.28209479177387814
)

// piece is how many splats one worker takes at a time.
const piece = 8192

// Model says how a scene was trained, and so how a viewer should draw it.
type Model uint8

// The models.
const (
	Plain       Model = iota
	Antialiased       // trained with a mip filter
	Flat              // 2DGS
)

// String returns the tag that SOG files use, or "plain".
func (m Model) String() string { return [...]string{"plain", "antialiased", "2dgs"}[m] }

// Scene is a set of splats, one array an attribute. Every value is finite.
type Scene struct {
	Position []float32 // x, y, z
	Scale    []float32 // three natural logs of the standard deviation, MinLogScale to MaxLogScale
	Rotation []float32 // unit quaternion w, x, y, z
	Alpha    []float32 // opacity from 0 to 1
	Color    []float32 // the three f_dc values
	SH       []float32 // SHSize values: all of red's coefficients, then green's, then blue's
	Bands    int
	Model    Model
}

// Coefficients is the number of SH coefficients a channel for 0 to 3 bands: 0, 3, 8 or 15.
func Coefficients(bands int) int { return (bands+1)*(bands+1) - 1 }

// New returns a scene of n zeroed splats.
func New(n, bands int) *Scene {
	s := &Scene{Bands: bands}
	for _, a := range s.arrays() {
		*a.values = alloc.Make[float32](n * a.width)
	}
	return s
}

// Len is the number of splats.
func (s *Scene) Len() int { return len(s.Alpha) }

// SHSize is the number of SH values a splat: 0, 9, 24 or 45.
func (s *Scene) SHSize() int { return 3 * Coefficients(s.Bands) }

type array struct {
	values *[]float32
	width  int
}

func (s *Scene) arrays() [6]array {
	return [...]array{{&s.Position, 3}, {&s.Scale, 3}, {&s.Rotation, 4}, {&s.Alpha, 1}, {&s.Color, 3}, {&s.SH, s.SHSize()}}
}

// Slice returns splats lo to hi, sharing their memory.
func (s *Scene) Slice(lo, hi int) *Scene {
	part := *s
	for _, a := range part.arrays() {
		*a.values = (*a.values)[lo*a.width : hi*a.width : hi*a.width]
	}
	return &part
}

// Copy overwrites the splats from index at onward with those of from, which
// has the same bands and may overlap them.
func (s *Scene) Copy(at int, from *Scene) {
	source := from.arrays()
	for i, a := range s.arrays() {
		copy((*a.values)[at*a.width:], *source[i].values)
	}
}

// Append adds the splats of more, which has the same bands.
func (s *Scene) Append(more *Scene) {
	source := more.arrays()
	for i, a := range s.arrays() {
		*a.values = append(*a.values, *source[i].values...)
	}
}

// Gather returns a new scene of the splats at the given indices, in that order.
func (s *Scene) Gather(indices []uint32) *Scene {
	result := New(len(indices), s.Bands)
	result.Model = s.Model
	source, target := s.arrays(), result.arrays()
	parallel.For(len(indices), piece, func(lo, hi int) {
		for a := range source {
			from, to, width := *source[a].values, *target[a].values, source[a].width
			for i := lo; i < hi && width > 0; i++ {
				copy(to[i*width:(i+1)*width], from[int(indices[i])*width:])
			}
		}
	})
	return result
}

// Keep removes, in place and keeping their order, the splats for which keep is false.
func (s *Scene) Keep(keep []bool) {
	kept := 0
	for lo := 0; lo < len(keep); lo++ {
		hi := lo
		for hi < len(keep) && keep[hi] {
			hi++
		}
		if hi > lo && lo != kept {
			for _, a := range s.arrays() {
				copy((*a.values)[kept*a.width:], (*a.values)[lo*a.width:hi*a.width])
			}
		}
		kept += hi - lo
		lo = hi
	}
	*s = *s.Slice(0, kept)
}
