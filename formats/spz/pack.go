package spz

import (
	"encoding/binary"
	"math"

	"github.com/splatbuild/splatbuild/splat"
)

// rounder, added to a small float32, leaves the nearest integer in the low
// bits of the sum. Unlike a conversion, it is defined for every value.
const (
	rounder     = 1.5 * (1 << 23)
	rounderBits = 0x4b400000
)

// nearest rounds x×factor. A product beyond ±2²² gives a number beyond that too.
func nearest(x, factor float32) int {
	return int(int32(math.Float32bits(float32(x*factor)+rounder))) - rounderBits
}

func clampByte(n int) byte {
	if uint(n) > 255 {
		return ^byte(n >> 63)
	}
	return byte(n)
}

// packer quantises a scene.
type packer struct {
	header
	scene *splat.Scene
	flip  splat.Flip
}

// pack returns the bytes of splats lo to hi in a, reusing buf.
func (p *packer) pack(buf []byte, a array, lo, hi int) []byte {
	size := (hi - lo) * p.width(a)
	if cap(buf) < size {
		buf = make([]byte, size)
	}
	buf = buf[:size]
	s := p.scene.Slice(lo, hi)
	switch a {
	case positions:
		p.packPositions(buf, s.Position)
	case alphas:
		packBytes(buf, s.Alpha, 255, 0)
	case colors:
		packBytes(buf, s.Color, 255*colorScale, 127.5)
	case scales:
		packBytes(buf, s.Scale, 16, 160)
	case rotations:
		if p.version == 2 {
			p.packRotationsV2(buf, s.Rotation)
		} else {
			p.packRotations(buf, s.Rotation)
		}
	default:
		p.packHarmonics(buf, s.SH)
	}
	return buf
}

func packBytes(out []byte, values []float32, factor, offset float32) {
	out = out[:len(values)]
	for i, v := range values {
		out[i] = clampByte(nearest(float32(v*factor)+offset, 1))
	}
}

func (p *packer) packPositions(out []byte, values []float32) {
	var factors [3]float64
	for axis, sign := range p.flip.Position {
		factors[axis] = math.Ldexp(float64(sign), p.fractionBits)
	}
	fixed := func(v float32, factor float64) uint64 {
		return math.Float64bits(float64(float64(v)*factor)+1.5*(1<<52)) & (1<<24 - 1)
	}
	for ; len(values) >= 3 && len(out) >= 9; values, out = values[3:], out[9:] {
		z := fixed(values[2], factors[2])
		binary.LittleEndian.PutUint64(out, fixed(values[0], factors[0])|fixed(values[1], factors[1])<<24|z<<48)
		out[8] = byte(z >> 16)
	}
}

// packRotations keeps the three smallest of x, y, z and w, each as a sign and a
// magnitude. It works on the floats' bits: branches on them would be mispredicted.
func (p *packer) packRotations(out []byte, values []float32) {
	const sign = 1 << 31
	others := [4][3]uint8{{1, 2, 3}, {0, 2, 3}, {0, 1, 3}, {0, 1, 2}}
	f := p.flip.Rotation
	for ; len(values) >= 4 && len(out) >= 4; values, out = values[4:], out[4:] {
		q := [4]uint32{
			math.Float32bits(values[1] * f[1]), math.Float32bits(values[2] * f[2]),
			math.Float32bits(values[3] * f[3]), math.Float32bits(values[0]),
		}
		// Ties go to the first.
		rank := func(i int) uint64 { return uint64(q[i]&^sign)<<2 | uint64(3-i) }
		largest := 3 - max(rank(0), rank(1), rank(2), rank(3))&3
		word := uint32(largest)
		for _, i := range others[largest] {
			magnitude := uint32(min(nearest(math.Float32frombits(q[i&3]&^sign), 511*math.Sqrt2), 511))
			negative := (q[i&3] ^ q[largest]) & -magnitude >> 31 // zero has no sign
			word = word<<10 | negative<<9 | magnitude
		}
		binary.LittleEndian.PutUint32(out, word)
	}
}

// packRotationsV2 keeps x, y and z of the quaternion whose w is not negative.
func (p *packer) packRotationsV2(out []byte, values []float32) {
	for ; len(values) >= 4 && len(out) >= 3; values, out = values[4:], out[3:] {
		factor := math.Float32frombits(math.Float32bits(127.5) | math.Float32bits(values[0])&(1<<31))
		for i := range 3 {
			out[i] = clampByte(nearest(float32(values[i+1]*p.flip.Rotation[i+1]*factor)+127.5, 1))
		}
	}
}

// packHarmonics puts the channels of each coefficient together. As other
// writers do, it keeps five bits of the first band and four of the others,
// which is what lets the array compress.
func (p *packer) packHarmonics(out []byte, values []float32) {
	// A coefficient at a time keeps its constants in registers; a few splats at a time keeps them cached.
	const batch = 64
	k := splat.Coefficients(p.bands)
	for len(values) > 0 {
		n := min(len(values), batch*3*k)
		for c, sign := range p.flip.SH[:k] {
			step := 16
			if c < 3 {
				step = 8
			}
			packCoefficient(out[3*c:n], values[c:n], k, sign*float32(128/step), step)
		}
		values, out = values[n:], out[n:]
	}
}

func packCoefficient(out []byte, values []float32, k int, factor float32, step int) {
	for i := 0; i < len(out); i += 3 * k {
		r := nearest(values[i], factor)*step + 128
		g := nearest(values[i+k], factor)*step + 128
		b := nearest(values[i+2*k], factor)*step + 128
		rgb := out[i : i+3]
		if uint(r|g|b) > 255 {
			rgb[0], rgb[1], rgb[2] = clampByte(r), clampByte(g), clampByte(b)
		} else {
			rgb[0], rgb[1], rgb[2] = byte(r), byte(g), byte(b)
		}
	}
}
