package ply

import (
	"encoding/binary"
	"math"
)

var le = binary.LittleEndian

// scalar is the type of a property.
type scalar struct {
	kind scalarKind
	size int
}

type scalarKind uint8

const (
	signed scalarKind = iota
	unsigned
	floating
)

var (
	float32Type = scalar{floating, 4}
	float64Type = scalar{floating, 8}
)

// scalars holds the classic type names and those that other writers use.
var scalars = map[string]scalar{
	"char": {signed, 1}, "int8": {signed, 1}, "uchar": {unsigned, 1}, "uint8": {unsigned, 1},
	"short": {signed, 2}, "int16": {signed, 2}, "ushort": {unsigned, 2}, "uint16": {unsigned, 2},
	"int": {signed, 4}, "int32": {signed, 4}, "uint": {unsigned, 4}, "uint32": {unsigned, 4},
	"int64": {signed, 8}, "uint64": {unsigned, 8},
	"half": {floating, 2}, "float16": {floating, 2},
	"float": float32Type, "float32": float32Type, "double": float64Type, "float64": float64Type,
}

// load returns the little-endian value at the start of b.
func (t scalar) load(b []byte) float64 {
	var bits uint64
	switch t.size {
	case 1:
		bits = uint64(b[0])
	case 2:
		bits = uint64(le.Uint16(b))
	case 4:
		bits = uint64(le.Uint32(b))
	default:
		bits = le.Uint64(b)
	}
	switch {
	case t.kind == unsigned:
		return float64(bits)
	case t.kind == signed:
		unused := 64 - 8*t.size
		return float64(int64(bits<<unused) >> unused)
	case t.size == 2:
		return half(uint16(bits))
	case t.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// half decodes an IEEE 754 binary16.
func half(bits uint16) (value float64) {
	switch exponent, fraction := int(bits>>10&31), float64(bits&1023); {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent < 31:
		value = math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		value = math.Inf(1)
	default:
		value = math.NaN()
	}
	if bits>>15 != 0 {
		return -value
	}
	return value
}
