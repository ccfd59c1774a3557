package ply

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/splat"
)

// chunkSplats is how many splats of a compressed file share their ranges.
const chunkSplats = 256

// compressed decodes PlayCanvas's layout: four 32-bit words a splat, whose
// fields lie within the ranges of the splat's chunk.
type compressed struct {
	origin                 [3]float64
	chunk, vertex, sh      *element // sh may be nil
	position, scale, color attribute
	words                  [4]int // the offsets of position, rotation, scale and colour
	shOffsets              []int
	held                   map[*element][]byte // filled by the Reader
}

func (r *Reader) bindCompressed(o Options) error {
	h := r.header
	d := &compressed{origin: o.Origin, chunk: h.element("chunk"), vertex: h.vertex(), sh: h.element("sh")}
	if d.sh != nil && len(d.sh.properties) == 0 {
		d.sh = nil
	}
	place := func(e *element) int { return slices.Index(h.elements, e) }
	if d.chunk == nil || place(d.chunk) > place(d.vertex) || d.sh != nil && place(d.sh) < place(d.vertex) {
		return errors.New("a compressed PLY needs the elements chunk, vertex and perhaps sh, in that order: export it again")
	}
	if d.chunk.count < parallel.Pieces(d.vertex.count, chunkSplats) {
		return fmt.Errorf("%d chunks are too few for %d compressed splats: export it again", d.chunk.count, d.vertex.count)
	}
	c := newColumns(d.chunk)
	if !c.has("min_r") { // older files store colours as they are
		for _, channel := range []string{"r", "g", "b"} {
			c.byName["min_"+channel], c.byName["max_"+channel] = column{kind: constant}, column{kind: constant, value: 1}
		}
	}
	d.position = c.attribute("min_x", "min_y", "min_z", "max_x", "max_y", "max_z")
	d.scale = c.attribute("min_scale_x", "min_scale_y", "min_scale_z", "max_scale_x", "max_scale_y", "max_scale_z")
	d.color = c.attribute("min_r", "min_g", "min_b", "max_r", "max_g", "max_b")
	if err := c.err(); err != nil {
		return err
	}
	for i, name := range []string{"packed_position", "packed_rotation", "packed_scale", "packed_color"} {
		p := d.vertex.byName[name]
		if p == nil || p.repeated || p.scalar.size != 4 || p.scalar.kind == floating {
			return fmt.Errorf("a compressed PLY needs one uint property %s: export it again", name)
		}
		p.used, d.words[i] = true, p.offset
	}
	d.held = map[*element][]byte{d.chunk: nil}
	r.decoder, r.streamed, r.held = d, d.vertex, d.held
	if d.sh == nil {
		return nil
	}
	// The SH come last, so the vertices wait in memory for them: 16 bytes a splat.
	r.streamed, r.held[d.vertex] = d.sh, nil
	var err error
	r.bands, err = d.bindSH()
	return err
}

func (d *compressed) bindSH() (bands int, err error) {
	if d.sh.count != d.vertex.count {
		return 0, fmt.Errorf("it has %d sh rows for %d compressed splats: export it again", d.sh.count, d.vertex.count)
	}
	c := newColumns(d.sh)
	sh, bands, err := c.sh()
	if err != nil {
		return 0, err
	}
	for _, col := range sh.columns {
		if col.property.scalar != (scalar{unsigned, 1}) {
			return 0, errors.New("the sh properties of a compressed PLY must be uchar: export it again")
		}
		d.shOffsets = append(d.shOffsets, col.property.offset)
	}
	return bands, c.err()
}

// shValues decodes a byte to the middle of its step, but the outermost to −4 and 4.
var shValues = func() (values [256]float32) {
	for b := range values {
		values[b] = float32(2*b-255) / 64
	}
	values[0], values[255] = -4, 4
	return values
}()

func (d *compressed) decode(rows []byte, first int, into *splat.Scene, sh []float32) {
	vertices, chunks := rows, d.held[d.chunk]
	if d.sh != nil {
		vertices = d.held[d.vertex][first*d.vertex.stride:]
		for width := len(d.shOffsets); len(sh) > 0; sh, rows = sh[width:], rows[d.sh.stride:] {
			for i, offset := range d.shOffsets {
				sh[i] = shValues[rows[offset]]
			}
		}
	}
	var position, scale, color ranges
	for i := range into.Len() {
		if i == 0 || (first+i)%chunkSplats == 0 {
			chunk := chunks[(first+i)/chunkSplats*d.chunk.stride:]
			position, scale, color = d.position.ranges(chunk), d.scale.ranges(chunk), d.color.ranges(chunk)
			for j, v := range scale {
				if math.IsInf(v, -1) { // a flat splat, which would make the whole range NaN
					scale[j] = splat.MinLogScale
				}
			}
		}
		row := vertices[i*d.vertex.stride:]
		centre, size := unpackVector(le.Uint32(row[d.words[0]:])), unpackVector(le.Uint32(row[d.words[2]:]))
		rgba := le.Uint32(row[d.words[3]:])
		for axis := range 3 {
			into.Position[3*i+axis] = float32(position.at(axis, centre[axis]) - d.origin[axis])
			into.Scale[3*i+axis] = float32(scale.at(axis, size[axis]))
			into.Color[3*i+axis] = float32((color.at(axis, share(rgba>>(24-8*axis), 8)) - 0.5) / splat.C0)
		}
		into.Alpha[i] = float32(share(rgba, 8))
		*(*[4]float32)(into.Rotation[4*i:]) = unpackRotation(le.Uint32(row[d.words[1]:]))
	}
}

// ranges holds three minima, then three maxima.
type ranges [6]float64

func (a *attribute) ranges(row []byte) (r ranges) {
	for i := range r {
		r[i] = a.columns[i].at(row)
	}
	return r
}

func (r *ranges) at(axis int, share float64) float64 {
	return r[axis] + float64(share*(r[axis+3]-r[axis]))
}

// share returns the low bits of word as a number from 0 to 1.
func share(word uint32, bits int) float64 {
	most := uint32(1)<<bits - 1
	return float64(word&most) / float64(most)
}

func unpackVector(word uint32) [3]float64 {
	return [3]float64{share(word>>21, 11), share(word>>11, 10), share(word, 11)}
}

// unpackRotation decodes the three smallest components. The top two bits give the place of the fourth.
func unpackRotation(word uint32) (q [4]float32) {
	largest, shift, rest := int(word>>30), 20, 1.0
	for i := range q {
		if i != largest {
			v := float64((share(word>>shift, 10) - 0.5) * math.Sqrt2)
			q[i], shift, rest = float32(v), shift-10, rest-float64(v*v)
		}
	}
	q[largest] = float32(math.Sqrt(max(0, rest)))
	return q
}
