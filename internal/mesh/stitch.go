package mesh

import (
	"context"
	"math/bits"

	"github.com/splatbuild/splatbuild/internal/alloc"
)

// part is one chunk's surface. It is packed, since touching fresh memory is a
// large share of the time that a mesh takes.
type part struct {
	origin    point
	points    []uint32 // x, y and z from the origin, a byte each; then 1 if it is on a seam
	triangles []uint64 // three vertices of vertexBits each, then the facing
	onSeams   int      // vertices; flattening the seams removes up to one triangle for each
}

const (
	vertexBits = 18 // enough for every slot of a chunk
	vertexMask = 1<<vertexBits - 1
	// maxSlab is the most words that are allocated for parts at a time: enough for huge pages.
	maxSlab = 1 << 20
)

// pack returns a chunk's surface as a part. Its triangles go at the end of slab, or of a new and larger one.
func (s *surface) pack(slab *[]uint64, origin point, style *style) part {
	used := len(*slab)
	if cap(*slab)-used < s.triangles() {
		*slab, used = alloc.Make[uint64](max(s.triangles(), min(4*cap(*slab), maxSlab))), 0
	}
	*slab = (*slab)[:used+s.triangles()]
	result := part{origin: origin, points: make([]uint32, len(s.points)), triangles: (*slab)[used:]}
	for v, p := range s.points {
		result.points[v] = uint32(p[0] - origin[0] | (p[1]-origin[1])<<8 | (p[2]-origin[2])<<16)
		if style.onSeam(p) {
			result.points[v] |= 1 << 24
			result.onSeams++
		}
	}
	for t, facing := range s.facings {
		v := s.corners[3*t : 3*t+3]
		result.triangles[t] = uint64(v[0]) | uint64(v[1])<<vertexBits | uint64(v[2])<<(2*vertexBits) | uint64(facing)<<(3*vertexBits)
	}
	return result
}

// stitch joins the parts, which it empties, along their seams.
func stitch(ctx context.Context, parts []part) (*surface, error) {
	vertices, triangles, onSeams := 0, 0, 0
	for _, part := range parts {
		vertices, triangles, onSeams = vertices+len(part.points), triangles+len(part.triangles), onSeams+part.onSeams
	}
	triangles += triangles / 16 // room for those that flatten adds
	s := &surface{
		points: recast[point](alloc.Make[int32](3 * vertices))[:0], touches: alloc.Make[uint64](vertices),
		corners: alloc.Make[int32](3 * triangles)[:0], facings: make([]uint8, 0, triangles),
		head: alloc.Make[int32](vertices),
	}
	seams := make(seamTable, 1<<bits.Len(uint(onSeams+onSeams/2)))
	var numbers []int32
	for i, part := range parts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		numbers = numbers[:0]
		for _, packed := range part.points {
			p := point{part.origin[0] + int32(packed&0xFF), part.origin[1] + int32(packed>>8&0xFF), part.origin[2] + int32(packed>>16&0xFF)}
			number := int32(len(s.points))
			if packed>>24 != 0 {
				number = seams.number(p, s.points)
			}
			if numbers = append(numbers, number); int(number) == len(s.points) {
				s.points = append(s.points, p)
			}
		}
		for _, t := range part.triangles {
			a, b, c, facing := numbers[t&vertexMask], numbers[t>>vertexBits&vertexMask], numbers[t>>(2*vertexBits)&vertexMask], uint8(t>>(3*vertexBits))
			s.corners, s.facings = append(s.corners, a, b, c), append(s.facings, facing)
			bit := uint64(1) << (facing & 63)
			s.touches[a] |= bit
			s.touches[b] |= bit
			s.touches[c] |= bit
		}
		parts[i].points, parts[i].triangles = nil, nil
	}
	return s, nil
}

// seamTable is an open hash table of vertices, each plus 1; a map takes several times as long.
type seamTable []int32

// number returns p's place in points, or records that it will be the next one.
func (t seamTable) number(p point, points []point) int32 {
	hash := uint64(p[0])*0x9E3779B97F4A7C15 + uint64(p[1])*0xC2B2AE3D27D4EB4F + uint64(p[2])*0x165667B19E3779F9
	for at := int(hash >> 32); ; at++ {
		entry := &t[at&(len(t)-1)]
		if *entry == 0 {
			*entry = int32(len(points)) + 1
			return *entry - 1
		}
		if points[*entry-1] == p {
			return *entry - 1
		}
	}
}
