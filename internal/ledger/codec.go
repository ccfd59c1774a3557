package ledger

import (
	"encoding/binary"
	"math"

	"github.com/splatbuild/splatbuild/watcher"
)

// recordVersion starts a stored record. A later layout must still read this one.
const recordVersion = 1

// Records are stored in a plain binary form: decoding JSON would be a third of
// a build that has nothing to do.

func encodeRecord(r *Record) []byte {
	c := codec{data: []byte{recordVersion}}
	c.record(r)
	return c.data
}

// decodeRecord returns nil for what it cannot read.
func decodeRecord(data []byte) *Record {
	if len(data) == 0 || data[0] != recordVersion {
		return nil
	}
	c, r := codec{data: data[1:], reading: true}, &Record{}
	if c.record(r); c.failed || len(c.data) > 0 {
		return nil
	}
	for _, input := range r.Inputs {
		c.failed = c.failed || len(input.Files) == 0
	}
	for _, o := range r.Outputs {
		c.failed = c.failed || len(o.Files) == 0
	}
	if c.failed {
		return nil
	}
	return r
}

// codec walks a value to write it or to read it, so one description serves both.
type codec struct {
	data            []byte
	reading, failed bool
}

func (c *codec) record(r *Record) {
	for i := range list(c, &r.Inputs) {
		in := &r.Inputs[i]
		c.text(&in.Name)
		c.text(&in.Format)
		integer(c, &in.Splats)
		integer(c, &in.Bands)
		c.flag(&in.Settled)
		for j := range list(c, &in.Files) {
			c.text(&in.Files[j].Name)
			c.stamp(&in.Files[j].Stamp)
			c.bytes(in.Files[j].Hash[:])
		}
	}
	for i := range list(c, &r.Outputs) {
		c.output(&r.Outputs[i])
	}
}

func (c *codec) output(o *Output) {
	c.text(&o.Format)
	c.text(&o.Variant)
	c.bytes(o.Key[:])
	for i := range list(c, &o.Steps) {
		c.bytes(o.Steps[i][:])
	}
	for i := range list(c, &o.Files) {
		c.text(&o.Files[i].Path)
		c.bytes(o.Files[i].Digest[:])
		integer(c, &o.Files[i].Size)
		c.stamp(&o.Files[i].Stamp)
	}
	c.float(&o.PSNR)
	c.text(&o.Reason)
	c.float(&o.Seconds)

	facts := &o.Facts
	integer(c, &facts.Splats)
	c.point(&facts.Bounds.Min)
	c.point(&facts.Bounds.Max)
	for i := range list(c, &facts.Levels) {
		integer(c, &facts.Levels[i])
	}
	c.optionalPoint(&facts.Origin)
	c.optionalPoint(&facts.Spawn)
	for i := range list(c, &facts.Warnings) {
		c.text(&facts.Warnings[i])
	}
}

func (c *codec) stamp(s *watcher.Stamp) {
	integer(c, &s.Size)
	integer(c, &s.Mtime)
	integer(c, &s.Ctime)
	integer(c, &s.Inode)
}

func (c *codec) point(p *[3]float64) {
	for i := range p {
		c.float(&p[i])
	}
}

func (c *codec) optionalPoint(p **[3]float64) {
	present := *p != nil
	if c.flag(&present); present && c.reading {
		*p = new([3]float64)
	}
	if present {
		c.point(*p)
	}
}

func (c *codec) float(f *float64) {
	bits := math.Float64bits(*f)
	if integer(c, &bits); c.reading {
		*f = math.Float64frombits(bits)
	}
}

func (c *codec) flag(b *bool) {
	value := 0
	if *b {
		value = 1
	}
	if integer(c, &value); c.reading {
		*b = value == 1
	}
}

func (c *codec) text(s *string) {
	if n := c.length(len(*s)); c.reading {
		*s, c.data = string(c.data[:n]), c.data[n:]
	} else {
		c.data = append(c.data, *s...)
	}
}

func (c *codec) bytes(b []byte) {
	if !c.reading {
		c.data = append(c.data, b...)
		return
	}
	n := copy(b, c.data)
	c.data, c.failed = c.data[n:], c.failed || n < len(b)
}

// length codes a count of things that take a byte or more each.
func (c *codec) length(n int) int {
	if integer(c, &n); c.reading && (c.failed || n < 0 || n > len(c.data)) {
		c.failed = true
		return 0
	}
	return n
}

// list codes a slice's length, and returns it for the caller to code the elements.
func list[T any](c *codec, s *[]T) int {
	n := c.length(len(*s))
	if c.reading && n > 0 {
		*s = make([]T, n)
	}
	return n
}

func integer[T int | int64 | uint64](c *codec, n *T) {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, uint64(*n))
		return
	}
	value, size := binary.Uvarint(c.data)
	*n, c.data, c.failed = T(value), c.data[max(0, size):], c.failed || size <= 0
}
