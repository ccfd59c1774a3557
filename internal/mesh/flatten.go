package mesh

import (
	"context"
	"slices"
)

// flatten removes the vertices that lie inside a flat area or along a straight
// crease: those on the seams between chunks, or those off them. The shape stays
// exactly as it was.
func (s *surface) flatten(ctx context.Context, style *style, seams bool) {
	todo, count := slices.Grow(s.todo[:0], len(s.points))[:len(s.points)], 0
	for v, p := range s.points {
		// Clearing the two lowest bits leaves none if at most two planes meet here.
		third := s.touches[v] & (s.touches[v] - 1)
		third &= third - 1
		todo[count] = int32(v)
		count += oneIf(third == 0) & oneIf(style.onSeam(p) == seams)
	}
	s.todo, todo = todo, todo[:count]
	s.link(todo)
	facings := style.facings
	fan := make([]wedge, 0, 64)
	// Each round takes every other vertex, which keeps the fans small.
	for ; len(todo) > 0; todo = todo[:len(todo)/2] {
		for i := 0; i < len(todo); i += 2 {
			if i%1024 == 1022 && ctx.Err() != nil {
				return
			}
			for v := todo[i]; ; {
				fan = s.fan(v, fan)
				if w, ok := s.flatTarget(facings, v, fan); ok {
					s.collapse(v, w, fan)
					break
				}
				if !s.flip(facings, v, fan) {
					break
				}
			}
			if i+1 < len(todo) {
				todo[i/2] = todo[i+1]
			}
		}
	}
}

// oneIf compiles to no branch.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// holds reports whether a triangle in a plane of this facing has area and is the right way up.
func (f *facing) holds(a, b, c *point) bool {
	return int64(b[f.u]-a[f.u])*int64(c[f.v]-a[f.v]) > int64(b[f.v]-a[f.v])*int64(c[f.u]-a[f.u])
}

// flatTarget returns the nearest neighbour that v can move onto without changing the shape.
func (s *surface) flatTarget(facings []facing, v int32, fan []wedge) (target int32, ok bool) {
	touches := s.touches[v]
	crease := touches&(touches-1) != 0
	nearest := int64(1) << 62
candidates:
	for _, candidate := range fan {
		w := candidate.a
		if s.touches[w]&touches != touches {
			continue
		}
		p := &s.points[w]
		d := p.minus(s.points[v])
		distance := d[0]*d[0] + d[1]*d[1] + d[2]*d[2]
		if distance >= nearest {
			continue
		}
		for _, t := range fan {
			if t.b == w && crease && t.facing == candidate.facing {
				continue candidates // the edge is not the crease
			}
			if t.a != w && t.b != w && !facings[t.facing].holds(p, &s.points[t.a], &s.points[t.b]) {
				continue candidates
			}
		}
		target, nearest, ok = w, distance, true
	}
	return target, ok
}

// flip gives v one neighbour fewer, by turning the edge between two of its
// triangles in one plane. That frees a vertex which has nowhere to move.
func (s *surface) flip(facings []facing, v int32, fan []wedge) bool {
	for _, t := range fan {
		for _, u := range fan {
			if t.b != u.a || t.facing != u.facing {
				continue
			}
			f, a, b, c := &facings[t.facing], &s.points[t.a], &s.points[t.b], &s.points[u.b]
			if !f.holds(a, b, c) || !f.holds(&s.points[v], a, c) {
				continue
			}
			s.facings[s.links[t.link].corner/3], s.facings[s.links[u.link].corner/3] = removed, removed
			s.facings = append(s.facings, t.facing, t.facing)
			for _, w := range [...]int32{t.a, t.b, u.b, v, t.a, u.b} {
				if head := s.head[w]; head != fixed {
					s.head[w], s.links = int32(len(s.links)), append(s.links, link{int32(len(s.corners)), head})
				}
				s.corners = append(s.corners, w)
			}
			return true
		}
	}
	return false
}
