package sog

import (
	"context"
	"math"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

// opaque is a pixel's alpha in the images that do not use it.
const opaque = 0xff << 24

// quantize fills the images, but for those of the palette, in the scene's order.
func (e *encoder) quantize(ctx context.Context) error {
	defer trace.Stage(ctx, "quantize", 0)()
	s := e.scene
	grid := newGrid(s)
	if warning := grid.warning(s); warning != "" {
		e.warnings = append(e.warnings, warning)
	}
	e.meta.Means.Mins, e.meta.Means.Maxs = grid.mins[:], grid.maxs[:]
	var books [2]*codebook.Book
	err := parallel.Each(ctx, len(books), func(i int) error {
		books[i] = codebook.Fit([][]float32{s.Scale, s.Color}[i])
		return nil
	})
	if err != nil {
		return err
	}
	e.meta.Scales.setCodebook(books[0].Levels)
	e.meta.SH0.setCodebook(books[1].Levels)
	for which := range centroids {
		e.pixels[which] = alloc.Make[uint32](e.width * e.height)
	}
	return parallel.Ranges(ctx, s.Len(), piece, func(lo, hi int) {
		part := s.Slice(lo, hi)
		grid.encode(e.pixels[meansLow][lo:hi], e.pixels[meansHigh][lo:hi], part.Position)
		encodeRotations(e.pixels[quats][lo:hi], part.Rotation)
		encodeTriples(e.pixels[scales][lo:hi], part.Scale, books[0])
		encodeTriples(e.pixels[sh0][lo:hi], part.Color, books[1])
		encodeAlpha(e.pixels[sh0][lo:hi], part.Alpha)
	})
}

// toByte rounds v and holds it to 0..255.
func toByte(v float32) uint32 {
	const whole = 1.5 * (1 << 23) // adding it leaves the nearest integer in the low bits
	return uint32(min(max(int32(math.Float32bits(v+whole)-math.Float32bits(whole)), 0), 255))
}

// encodeRotations keeps the three smallest components of each quaternion.
func encodeRotations(pixels []uint32, rotations []float32) {
	others := [4][3]uint8{{1, 2, 3}, {0, 2, 3}, {0, 1, 3}, {0, 1, 2}}
	for i := range pixels {
		q := (*[4]float32)(rotations[4*i:])
		// Magnitudes compare like their bits, which spares branches that no CPU could predict.
		rank := func(j uint64) uint64 { return uint64(math.Float32bits(q[j])<<1)<<2 | (3 - j) }
		largest := 3 - max(rank(0), rank(1), rank(2), rank(3))&3
		scale := math.Float32frombits(math.Float32bits(255/math.Sqrt2) | math.Float32bits(q[largest])&(1<<31))
		code := func(j int) uint32 { return toByte(float32(q[others[largest][j]&3]*scale) + 127.5) }
		pixels[i] = code(0) | code(1)<<8 | code(2)<<16 | uint32(firstMode+largest)<<24
	}
}

// encodeTriples makes an opaque pixel of each three values.
func encodeTriples(pixels []uint32, values []float32, book *codebook.Book) {
	var indices [3 * piece]uint8
	book.Encode(indices[:], values)
	for i := range pixels {
		pixels[i] = opaque | uint32(indices[3*i]) | uint32(indices[3*i+1])<<8 | uint32(indices[3*i+2])<<16
	}
}

func encodeAlpha(pixels []uint32, alphas []float32) {
	for i, alpha := range alphas {
		pixels[i] = pixels[i]&^opaque | toByte(float32(alpha*255))<<24
	}
}
