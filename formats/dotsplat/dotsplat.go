// Package dotsplat reads .splat files: 32 bytes a splat in the PLY frame, with
// no header and no SH.
package dotsplat

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// A row is a float32 centre, float32 linear sizes, RGBA bytes, and bytes for w, x, y and z.
const (
	rowSize    = 32
	sizeAt     = 12
	colorAt    = 24
	rotationAt = 28
)

// Reader is a splat.Stream of a .splat file. It drops the rows that hold a NaN,
// an infinity, a negative size, a zero quaternion or nothing but zero bytes.
type Reader struct {
	r           io.Reader
	count, next int
	rows        []byte
	sieve       intake.Sieve
}

// NewReader returns a reader of a file of the given size. If that is not a
// whole number of splats, the error wraps io.ErrUnexpectedEOF.
func NewReader(r io.Reader, size int64) (*Reader, error) {
	if size < 0 || size%rowSize != 0 {
		return nil, intake.Short("a .splat file has %d bytes a splat, and %d is no multiple of that: copy or export it again", rowSize, size)
	}
	if size/rowSize > intake.MaxSplats {
		return nil, fmt.Errorf("its %d splats are over the limit of %d: split the scene", size/rowSize, intake.MaxSplats)
	}
	return &Reader{r: r, count: int(size / rowSize)}, nil
}

// Info describes the scene.
func (r *Reader) Info() splat.Info { return splat.Info{Count: r.count} }

// Invalid is the number of rows dropped so far.
func (r *Reader) Invalid() int { return r.sieve.Dropped }

// Read implements splat.Stream.
func (r *Reader) Read(ctx context.Context, into *splat.Scene) (int, error) {
	const batch, piece = 1 << 16, 4096
	n := min(into.Len(), r.count-r.next, batch)
	if n == 0 {
		return 0, io.EOF
	}
	r.rows = slices.Grow(r.rows[:0], n*rowSize)[:n*rowSize]
	if got, err := io.ReadFull(r.r, r.rows); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, intake.Short("the file is cut short: it holds %d of %d splats: copy or export it again", r.next+got/rowSize, r.count)
	} else if err != nil {
		return 0, err
	}
	r.next += n
	keep := r.sieve.Begin(n)
	err := parallel.Ranges(ctx, n, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row := (*[rowSize]byte)(r.rows[i*rowSize:])
			decode(row, into, i)
			keep[i] = *row != [rowSize]byte{}
		}
		intake.Repair(into.Slice(lo, hi), keep[lo:hi])
	})
	if err != nil {
		return 0, err
	}
	return r.sieve.End(into), nil
}

func decode(row *[rowSize]byte, into *splat.Scene, i int) {
	for axis := range 3 {
		into.Position[3*i+axis] = floatAt(row[4*axis:])
		into.Scale[3*i+axis] = float32(portable.Log(float64(floatAt(row[sizeAt+4*axis:]))))
		into.Color[3*i+axis] = float32((float64(row[colorAt+axis])/255 - 0.5) / splat.C0)
	}
	into.Alpha[i] = float32(row[colorAt+3]) / 255
	// Writers store 128 × value + 128, so that 128 is exactly zero.
	for j, b := range row[rotationAt:] {
		into.Rotation[4*i+j] = float32(int(b)-128) / 128
	}
}

func floatAt(b []byte) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(b)) }

// Recognize reports whether start, the first bytes of a file, looks like a
// .splat file. The format has no signature, so this is a judgement: nine rows
// in ten must have a likely centre and sizes, and a rotation of unit length.
func Recognize(start []byte) bool {
	rows, likely := len(start)/rowSize, 0
	for i := range rows {
		if isLikely(start[i*rowSize:][:rowSize]) {
			likely++
		}
	}
	return rows > 0 && 10*likely >= 9*rows
}

func isLikely(row []byte) bool {
	for axis := range 3 {
		centre, size := floatAt(row[4*axis:]), floatAt(row[sizeAt+4*axis:])
		if !(centre > -1e8 && centre < 1e8 && size >= 0 && size < 1e4) {
			return false
		}
	}
	squares := 0
	for _, b := range row[rotationAt:] {
		squares += (int(b) - 128) * (int(b) - 128)
	}
	return squares > 124*124 && squares < 132*132
}
