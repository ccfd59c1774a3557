package mesh

import "slices"

// removed is the facing of a triangle that has been collapsed.
const removed = 0xFF

// surface is a triangle mesh that loses vertices by collapsing edges.
type surface struct {
	points  []point
	touches []uint64 // for each vertex, a bit for each facing around it
	corners []int32  // three vertices for each triangle
	facings []uint8  // for each triangle

	// Each vertex that may be removed has a list of its corners. Those of
	// removed triangles stay in it, and are skipped.
	head  []int32 // an index into links, endOfList or fixed
	links []link
	todo  []int32 // scratch for flatten
}

type link struct{ corner, next int32 }

const (
	endOfList = -1
	fixed     = -2 // the head of a vertex that has no list
)

func (s *surface) triangles() int { return len(s.facings) }

// link makes the lists of the given vertices, and fixes the others.
func (s *surface) link(movable []int32) {
	const window, usualFan = 4096, 7
	heads, links := slices.Grow(s.head[:0], len(s.points))[:len(s.points)], slices.Grow(s.links[:0], usualFan*len(movable))
	for v := range heads {
		heads[v] = fixed
	}
	for _, v := range movable {
		heads[v] = endOfList
	}
	for first := 0; first < len(s.corners); first += window {
		// Picking the corners without a branch, which would be a coin toss, is the faster way.
		var picked [window]int32
		count := 0
		for c, v := range s.corners[first:min(first+window, len(s.corners))] {
			picked[count&(window-1)] = int32(first + c)
			count += oneIf(heads[v] != fixed)
		}
		for _, c := range picked[:count] {
			head := &heads[s.corners[c]]
			*head, links = int32(len(links)), append(links, link{c, *head})
		}
	}
	s.head, s.links = heads, links
}

// wedge is a triangle as seen from one of its corners: the other two vertices, in order.
type wedge struct {
	link, a, b int32
	facing     uint8
}

// fan overwrites into with the triangles around a vertex, in no order.
func (s *surface) fan(v int32, into []wedge) []wedge {
	into = into[:0]
	for l := s.head[v]; l >= 0; l = s.links[l].next {
		c := uint32(s.links[l].corner)
		t := c / 3
		if facing := s.facings[t]; facing != removed {
			triangle, place := s.corners[3*t:3*t+3], 2*(c-3*t)&7
			// The constants are the two places that follow each of 0, 1 and 2.
			into = append(into, wedge{l, triangle[0b00_10_01>>place&3], triangle[0b01_00_10>>place&3], facing})
		}
	}
	return into
}

// collapse moves v, whose fan is given, onto its neighbour w.
func (s *surface) collapse(v, w int32, fan []wedge) {
	for _, t := range fan {
		l := &s.links[t.link]
		if t.a == w || t.b == w {
			s.facings[uint32(l.corner)/3] = removed
			continue
		}
		s.corners[l.corner] = w
		if head := s.head[w]; head != fixed {
			l.next, s.head[w] = head, t.link
		}
	}
	s.head[v] = fixed
}

// compact drops the removed triangles and the vertices that no triangle uses, and ends the lists' use.
func (s *surface) compact() {
	numbers := s.head
	clear(numbers)
	triangles := 0
	for t, facing := range s.facings {
		if facing != removed {
			triangle := [3]int32(s.corners[3*t:])
			*(*[3]int32)(s.corners[3*triangles:]), s.facings[triangles] = triangle, facing
			numbers[triangle[0]], numbers[triangle[1]], numbers[triangle[2]] = 1, 1, 1
			triangles++
		}
	}
	vertices := int32(0)
	for v, used := range numbers {
		s.points[vertices], s.touches[vertices], numbers[v] = s.points[v], s.touches[v], vertices
		vertices += used
	}
	s.points, s.touches, s.corners, s.facings = s.points[:vertices], s.touches[:vertices], s.corners[:3*triangles], s.facings[:triangles]
	for c, v := range s.corners {
		s.corners[c] = numbers[v]
	}
}
