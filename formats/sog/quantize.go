package sog

import (
	"context"
	"math"
	"math/bits"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/internal/morton"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// opaque is a pixel's alpha in the images that do not use it.
const opaque = 0xff << 24

// quantize fills the images.
func (e *encoder) quantize(ctx context.Context, keepOrder bool) error {
	end := trace.Stage(ctx, "quantize", 0)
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
	err = parallel.Ranges(ctx, s.Len(), piece, func(lo, hi int) {
		part := s.Slice(lo, hi)
		grid.encode(e.pixels[meansLow][lo:hi], e.pixels[meansHigh][lo:hi], part.Position)
		encodeRotations(e.pixels[quats][lo:hi], part.Rotation)
		encodeTriples(e.pixels[scales][lo:hi], part.Scale, books[0])
		encodeTriples(e.pixels[sh0][lo:hi], part.Color, books[1])
		encodeAlpha(e.pixels[sh0][lo:hi], part.Alpha)
	})
	end()
	if err != nil {
		return err
	}

	defer trace.Stage(ctx, "order", 0.2)()
	if e.palette != nil {
		e.pixels[labels] = alloc.Make[uint32](e.width * e.height)
		for i, label := range e.palette.Labels {
			e.pixels[labels][i] = uint32(label)
		}
	}
	if !keepOrder {
		if err := e.reorder(ctx); err != nil {
			return err
		}
	}
	if e.palette != nil {
		e.layOutPalette()
	}
	// Spare pixels repeat the last splat's, so that they add no symbols to the images' codes.
	for which, pixels := range e.pixels {
		for i := s.Len(); i < len(pixels) && which != centroids; i++ {
			pixels[i] = pixels[i-1]
		}
	}
	return nil
}

func (e *encoder) reorder(ctx context.Context) error {
	n := e.scene.Len()
	indexBits := max(16, bits.Len(uint(n)))
	keys := alloc.Make[uint64](n)
	parallel.For(n, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			l, h := e.pixels[meansLow][i], e.pixels[meansHigh][i]
			code := morton.Hilbert(uint16(h<<8|l&255), uint16(h&0xff00|l>>8&255), uint16(h>>8&0xff00|l>>16&255))
			keys[i] = code<<16>>indexBits<<indexBits | uint64(i)
		}
	})
	morton.Sort(keys, alloc.Make[uint64](n))
	spare := alloc.Make[uint32](e.width * e.height)
	for which, from := range e.pixels {
		if from == nil {
			continue
		}
		err := parallel.Ranges(ctx, n, piece, func(lo, hi int) {
			to, mask := spare[lo:hi], uint64(1)<<indexBits-1
			for i, key := range keys[lo:hi] {
				to[i] = from[key&mask]
			}
		})
		if err != nil {
			return err
		}
		e.pixels[which], spare = spare, from
	}
	return nil
}

// layOutPalette numbers the entries in the order of their first use, and draws them.
func (e *encoder) layOutPalette() {
	k := splat.Coefficients(e.scene.Bands)
	numbers := make([]uint32, len(e.palette.Entries)/(3*k))
	var order []uint32
	for i, entry := range e.pixels[labels][:e.scene.Len()] {
		if numbers[entry] == 0 {
			numbers[entry] = opaque | uint32(len(order))
			order = append(order, entry)
		}
		e.pixels[labels][i] = numbers[entry]
	}
	pixels := alloc.Make[uint32](parallel.Pieces(len(order), entriesPerRow) * entriesPerRow * k)
	parallel.For(len(pixels)/k, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			from := e.palette.Entries[3*k*int(order[min(i, len(order)-1)]):]
			for j := range k {
				pixels[i*k+j] = opaque | uint32(from[j]) | uint32(from[k+j])<<8 | uint32(from[2*k+j])<<16
			}
		}
	})
	e.pixels[centroids] = pixels
	e.meta.SHN = &attribute{Count: len(order), Bands: e.scene.Bands}
	e.meta.SHN.setCodebook(e.palette.Levels)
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
