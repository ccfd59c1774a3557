package partition

import (
	"cmp"
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/splat"
)

// A row is a splat's values, then the Sum of the rows before it in its batch.
const (
	atScale    = 3
	atRotation = 6
	atAlpha    = 10
	atColor    = 11
	atSH       = 14
	sumWidth   = 4
)

// Sum is a hash of splats that does not depend on their order: the sum of their own hashes.
type Sum [2]uint64

func (s Sum) plus(t Sum) Sum  { return Sum{s[0] + t[0], s[1] + t[1]} }
func (s Sum) minus(t Sum) Sum { return Sum{s[0] - t[0], s[1] - t[1]} }

func (s Sum) compare(t Sum) int { return cmp.Or(cmp.Compare(s[0], t[0]), cmp.Compare(s[1], t[1])) }

func pack(row []float32, s *splat.Scene, i int) {
	head, size := (*[atSH]float32)(row), len(row)-atSH-sumWidth
	p, l, r, c := (*[3]float32)(s.Position[3*i:]), (*[3]float32)(s.Scale[3*i:]), (*[4]float32)(s.Rotation[4*i:]), (*[3]float32)(s.Color[3*i:])
	head[0], head[1], head[2] = p[0], p[1], p[2]
	head[atScale], head[atScale+1], head[atScale+2] = l[0], l[1], l[2]
	*(*[4]float32)(head[atRotation:]) = *r
	head[atAlpha] = s.Alpha[i]
	head[atColor], head[atColor+1], head[atColor+2] = c[0], c[1], c[2]
	copy(row[atSH:][:size], s.SH[size*i:])
}

func unpack(s *splat.Scene, i int, row []float32) {
	head, size := (*[atSH]float32)(row), len(row)-atSH-sumWidth
	p, l, r, c := (*[3]float32)(s.Position[3*i:]), (*[3]float32)(s.Scale[3*i:]), (*[4]float32)(s.Rotation[4*i:]), (*[3]float32)(s.Color[3*i:])
	p[0], p[1], p[2] = head[0], head[1], head[2]
	l[0], l[1], l[2] = head[atScale], head[atScale+1], head[atScale+2]
	*r = [4]float32(head[atRotation:])
	s.Alpha[i] = head[atAlpha]
	c[0], c[1], c[2] = head[atColor], head[atColor+1], head[atColor+2]
	copy(s.SH[size*i:][:size], row[atSH:])
}

func hash(row []float32) Sum {
	h := xxh3.Hash128(alloc.Bytes(row[:len(row)-sumWidth]))
	return Sum{h.Hi, h.Lo}
}

func putSum(row []float32, sum Sum) {
	tail := alloc.Bytes(row[len(row)-sumWidth:])
	binary.LittleEndian.PutUint64(tail, sum[0])
	binary.LittleEndian.PutUint64(tail[8:], sum[1])
}

func sumOf(row []float32) Sum {
	tail := alloc.Bytes(row[len(row)-sumWidth:])
	return Sum{binary.LittleEndian.Uint64(tail), binary.LittleEndian.Uint64(tail[8:])}
}

// mark is what a row tells about its place in its batch.
type mark struct {
	cell         cells.Key
	hash, before Sum
}

func markOf(row []float32, hash Sum) mark {
	return mark{cell: cells.Main.Key(row[0], row[1], row[2]), hash: hash, before: sumOf(row)}
}

func (m *mark) less(other *mark) bool {
	return cmp.Or(cells.Compare(m.cell, other.cell), m.hash.compare(other.hash)) < 0
}
