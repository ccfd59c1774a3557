package spz

import (
	"encoding/binary"
	"math"

	"github.com/splatbuild/splatbuild/splat"
)

// unpack fills attribute a of every splat in s from data, in the file's frame.
func (h header) unpack(s *splat.Scene, a array, data []byte) {
	switch a {
	case positions:
		step := float32(math.Ldexp(1, -h.fractionBits))
		for i := range s.Position {
			b := data[3*i : 3*i+3]
			s.Position[i] = float32(int32(b[0])|int32(b[1])<<8|int32(int8(b[2]))<<16) * step
		}
	case alphas:
		unpackBytes(s.Alpha, data, 255, 0)
	case colors:
		unpackBytes(s.Color, data, 255*colorScale, 127.5)
	case scales:
		unpackBytes(s.Scale, data, 16, 160)
	case rotations:
		for i := range s.Len() {
			if h.version == 2 {
				unpackRotationV2(s.Rotation[4*i:4*i+4], data[3*i:3*i+3])
			} else {
				unpackRotation(s.Rotation[4*i:4*i+4], binary.LittleEndian.Uint32(data[4*i:]))
			}
		}
	default:
		k, width := splat.Coefficients(s.Bands), h.width(harmonics)
		for i := range s.Len() {
			values, stored := s.SH[3*k*i:3*k*(i+1)], data[width*i:width*(i+1)]
			for c := range k {
				for channel, b := range stored[3*c : 3*c+3] {
					values[channel*k+c] = float32(int(b)-128) / 128
				}
			}
		}
	}
}

func unpackBytes(values []float32, data []byte, factor, offset float32) {
	for i, b := range data {
		values[i] = (float32(b) - offset) / factor
	}
}

func unpackRotation(q []float32, word uint32) {
	largest := int(word >> 30)
	for i := 3; i >= 0; i-- {
		if i != largest {
			v := float32(word&511) * (1 / (511 * math.Sqrt2))
			q[(i+1)&3] = math.Float32frombits(math.Float32bits(v) | word&512<<22)
			word >>= 10
		}
	}
	complete(q, (largest+1)&3)
}

func unpackRotationV2(q []float32, data []byte) {
	unpackBytes(q[1:], data, 127.5, 127.5)
	complete(q, 0)
}

// complete gives q unit length through its component missing, which is zero,
// or by shrinking the others if they are too long already.
func complete(q []float32, missing int) {
	var squares float32
	for _, v := range q {
		squares += float32(v * v)
	}
	if squares <= 1 {
		q[missing] = float32(math.Sqrt(float64(1 - squares)))
		return
	}
	length := float32(math.Sqrt(float64(squares)))
	for i := range q {
		q[i] /= length
	}
}
