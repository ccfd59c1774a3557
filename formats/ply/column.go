package ply

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/alloc"
)

// column is one number of every row: a property, a channel of a quantised
// field, or a constant.
type column struct {
	kind     columnKind
	property *property // where it is stored; nil for a constant
	rowScale *property // the row's own scale for a quantised channel, or nil
	value    float32   // the constant, or else the channel's scale
	shift    int       // of a nibble in its byte
}

type columnKind uint8

const (
	stored columnKind = iota
	constant
	quantized8
	quantized4
)

// use marks the properties that the column reads, so that they get unpacked.
func (c *column) use() {
	for _, p := range []*property{c.property, c.rowScale} {
		if p != nil {
			p.used = true
		}
	}
}

func (c *column) isFloat32() bool { return c.kind == stored && c.property.scalar == float32Type }

// at returns the column's value in an unpacked row.
func (c *column) at(row []byte) float64 {
	switch c.kind {
	case stored:
		return c.property.scalar.load(row[c.property.offset:])
	case constant:
		return float64(c.value)
	}
	scale, packed := c.value, row[c.property.offset]
	if c.rowScale != nil {
		scale = float32At(row, c.rowScale.offset)
	}
	if c.kind == quantized8 {
		return float64(float32(float32(int8(packed)) * scale))
	}
	return float64(float32(float32(int(packed>>c.shift&15)-8) * scale))
}

func float32At(row []byte, offset int) float32 {
	return math.Float32frombits(le.Uint32(row[offset : offset+4]))
}

// attribute is the columns that fill one array of a scene.
type attribute struct {
	columns    []column
	offsets    []int // of every column, if all are stored as float32
	contiguous bool  // and they follow each other in the row
}

func newAttribute(columns []column) attribute {
	a := attribute{columns: columns, contiguous: true}
	for i := range columns {
		c := &columns[i]
		c.use()
		if c.isFloat32() {
			a.offsets = append(a.offsets, c.property.offset)
			a.contiguous = a.contiguous && c.property.offset == a.offsets[0]+4*i
		}
	}
	if len(a.offsets) < len(columns) {
		a.offsets, a.contiguous = nil, false
	}
	return a
}

// decode fills values from as many rows as it has room for.
func (a *attribute) decode(rows []byte, stride int, values []float32) {
	width := len(a.columns)
	switch {
	case width == 0:
	case a.contiguous:
		copyRuns(alloc.Bytes(values), rows[a.offsets[0]:], 4*width, stride)
	case a.offsets != nil:
		for ; len(values) > 0; values, rows = values[width:], rows[stride:] {
			for i, offset := range a.offsets {
				values[i] = float32At(rows, offset)
			}
		}
	default:
		for i := range a.columns {
			a.columns[i].decode(rows, stride, values, i, width)
		}
	}
}

// decode fills every step-th of values from first on. The commonest kinds have loops without calls.
func (c *column) decode(rows []byte, stride int, values []float32, first, step int) {
	switch {
	case c.kind == stored && c.property.scalar == float64Type:
		for i, at := first, c.property.offset; i < len(values); i, at = i+step, at+stride {
			values[i] = float32(math.Float64frombits(le.Uint64(rows[at : at+8])))
		}
	case c.kind == quantized8 && c.rowScale == nil:
		for i, at := first, c.property.offset; i < len(values); i, at = i+step, at+stride {
			values[i] = float32(int8(rows[at])) * c.value
		}
	default:
		for i, at := first, 0; i < len(values); i, at = i+step, at+stride {
			values[i] = float32(c.at(rows[at:]))
		}
	}
}

// copyRuns fills to with the first size bytes of every stride bytes of from.
// The short sizes have loops of their own, which compile to plain moves.
func copyRuns(to, from []byte, size, stride int) {
	switch size {
	case 4:
		for at := 0; len(to) >= 4; to, at = to[4:], at+stride {
			le.PutUint32(to, le.Uint32(from[at:at+4]))
		}
	case 12:
		for at := 0; len(to) >= 12; to, at = to[12:], at+stride {
			run := from[at : at+12]
			le.PutUint64(to, le.Uint64(run))
			le.PutUint32(to[8:], le.Uint32(run[8:]))
		}
	case 16:
		for at := 0; len(to) >= 16; to, at = to[16:], at+stride {
			*(*[16]byte)(to) = [16]byte(from[at : at+16])
		}
	default:
		for at := 0; len(to) > 0; to, at = to[size:], at+stride {
			copy(to, from[at:at+size])
		}
	}
}
