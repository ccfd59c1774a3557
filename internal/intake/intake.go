// Package intake holds what the readers of source files share: the rule for
// which rows are splats at all, and the error for a file that ends early.
package intake

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/splat"
)

// MaxSplats is the most splats in one source. Indices are 32 bits wide.
const MaxSplats = 1<<31 - 1

type shortError struct{ message string }

func (e shortError) Error() string { return e.message }
func (shortError) Unwrap() error   { return io.ErrUnexpectedEOF }

// Short returns an error that wraps io.ErrUnexpectedEOF and has only the given text.
func Short(format string, args ...any) error { return shortError{fmt.Sprintf(format, args...)} }

// Repair gives freshly decoded splats the invariants of a scene: it clamps
// scales and opacities and normalises rotations. It clears keep[i] for a splat
// that is past repair. Repairing twice changes nothing.
func Repair(s *splat.Scene, keep []bool) {
	for i, v := range s.Scale {
		if !(v >= splat.MinLogScale && v <= splat.MaxLogScale) {
			if v != v || v > math.MaxFloat32 { // −Inf is a flat axis
				keep[i/3] = false
			}
			s.Scale[i] = min(max(v, splat.MinLogScale), splat.MaxLogScale)
		}
	}
	for i, v := range s.Alpha {
		if !(v >= 0 && v <= 1) {
			if v != v {
				keep[i] = false
			}
			s.Alpha[i] = min(max(v, 0), 1)
		}
	}
	for i := range keep {
		if !normalise((*[4]float32)(s.Rotation[4*i:])) {
			keep[i] = false
		}
	}
	RequireFinite(s.Position, keep)
	RequireFinite(s.Color, keep)
	RequireFinite(s.SH, keep)
}

// normalise scales q to unit length, or reports that it has no direction.
func normalise(q *[4]float32) bool {
	// More than rounding to float32 can leave, so a unit quaternion is read as it was written.
	const tolerance = 0x1p-21
	w, x, y, z := float64(q[0]), float64(q[1]), float64(q[2]), float64(q[3])
	squares := float64(w*w) + float64(x*x) + float64(y*y) + float64(z*z)
	if math.Abs(squares-1) <= tolerance {
		return true
	}
	if !(squares > 0 && squares <= math.MaxFloat64) {
		return false
	}
	factor := 1 / math.Sqrt(squares)
	*q = [4]float32{float32(w * factor), float32(x * factor), float32(y * factor), float32(z * factor)}
	return true
}

// RequireFinite clears keep[i] if row i of values, which has len(keep) rows,
// holds a NaN or an infinity.
func RequireFinite(values []float32, keep []bool) {
	if allFinite(values) {
		return
	}
	width := len(values) / len(keep)
	for i := range keep {
		if !allFinite(values[i*width : (i+1)*width]) {
			keep[i] = false
		}
	}
}

// allFinite tests two values at a time: adding one to an exponent of all ones
// carries into the place of the sign.
func allFinite(values []float32) bool {
	const exponents, ones, signs = 0x7f800000_7f800000, 0x00800000_00800000, 0x80000000_80000000
	var carries uint64
	data := alloc.Bytes(values)
	for ; len(data) >= 32; data = data[32:] {
		a := binary.LittleEndian.Uint64(data)&exponents + ones
		b := binary.LittleEndian.Uint64(data[8:])&exponents + ones
		c := binary.LittleEndian.Uint64(data[16:])&exponents + ones
		d := binary.LittleEndian.Uint64(data[24:])&exponents + ones
		carries |= a | b | (c | d)
	}
	for ; len(data) >= 4; data = data[4:] {
		carries |= uint64(binary.LittleEndian.Uint32(data))&exponents + ones
	}
	return carries&signs == 0
}

// Sieve drops the invalid splats of one batch after another, and counts them.
type Sieve struct {
	Dropped int
	keep    []bool
}

// Begin returns the marks for a batch of n splats, all true.
func (v *Sieve) Begin(n int) []bool {
	if cap(v.keep) < n {
		v.keep = make([]bool, n)
	}
	v.keep = v.keep[:n]
	for i := range v.keep {
		v.keep[i] = true
	}
	return v.keep
}

// End moves the splats that are still marked to the front of batch, and returns their number.
func (v *Sieve) End(batch *splat.Scene) int {
	kept := batch.Slice(0, len(v.keep))
	kept.Keep(v.keep)
	v.Dropped += len(v.keep) - kept.Len()
	return kept.Len()
}

// CopyBands fills the SH of into from sh, which has the given number of
// coefficients a channel, at least as many as into has.
func CopyBands(into *splat.Scene, sh []float32, coefficients int) {
	kept := splat.Coefficients(into.Bands)
	for to := into.SH; len(to) > 0; to, sh = to[kept:], sh[coefficients:] {
		copy(to[:kept], sh)
	}
}
