package region

import (
	"context"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// overlay cuts an axis wherever a span of a or b starts or ends, and visits
// each piece that either covers, with the index of its span in each, or −1.
func overlay(a, b []span, visit func(piece span, i, j int)) {
	past := span{math.MaxInt32, math.MaxInt32}
	for i, j, at := 0, 0, int32(math.MinInt32); i < len(a) || j < len(b); {
		p, q := past, past
		if i < len(a) {
			p = span{max(at, a[i].lo), a[i].hi}
		}
		if j < len(b) {
			q = span{max(at, b[j].lo), b[j].hi}
		}
		switch {
		case p.lo < q.lo:
			at = min(p.hi, q.lo)
			visit(span{p.lo, at}, i, -1)
		case q.lo < p.lo:
			at = min(q.hi, p.lo)
			visit(span{q.lo, at}, -1, j)
		default:
			at = min(p.hi, q.hi)
			visit(span{p.lo, at}, i, j)
		}
		if at == p.hi {
			i++
		}
		if at == q.hi {
			j++
		}
	}
}

// rule says which voxels of two regions are kept.
type rule struct{ firstOnly, secondOnly, both bool }

var union = rule{true, true, true}

func (r rule) keeps(i, j int) bool {
	return i >= 0 && j >= 0 && r.both || j < 0 && r.firstOnly || i < 0 && r.secondOnly
}

// Union returns the voxels that are in either region.
func (r Region) Union(ctx context.Context, other Region) Region { return combine(ctx, r, other, union) }

// Intersect returns the voxels that are in both regions.
func (r Region) Intersect(ctx context.Context, other Region) Region {
	return combine(ctx, r, other, rule{both: true})
}

// Without returns the voxels of r that are not in other.
func (r Region) Without(ctx context.Context, other Region) Region {
	return combine(ctx, r, other, rule{firstOnly: true})
}

func combine(ctx context.Context, a, b Region, how rule) Region {
	var (
		zs    []span
		pairs [][2]int
	)
	overlay(a.zs, b.zs, func(z span, i, j int) {
		if i >= 0 && j >= 0 || how.keeps(i, j) {
			zs, pairs = append(zs, z), append(pairs, [2]int{i, j})
		}
	})
	return slabs(ctx, zs, func(s *scratch, k int) *plane {
		switch i, j := pairs[k][0], pairs[k][1]; {
		case j < 0:
			return a.planes[i]
		case i < 0:
			return b.planes[j]
		default:
			s[0].combine(a.planes[i], b.planes[j], how)
			return s[0].clone()
		}
	})
}

type scratch [2]plane

// slabs makes a region of planes that are worked out side by side.
func slabs(ctx context.Context, zs []span, work func(s *scratch, k int) *plane) Region {
	planes := make([]*plane, len(zs))
	err := parallel.EachWith(ctx, len(zs), func(s *scratch, k int) error {
		s[0].reset()
		planes[k] = work(s, k)
		return nil
	})
	if err != nil {
		return Region{}
	}
	return stack(zs, planes)
}

// combine overwrites p.
func (p *plane) combine(a, b *plane, how rule) {
	p.reset()
	overlay(a.xs, b.xs, func(x span, i, j int) {
		first, second := a.runs(i), b.runs(j)
		if how == union {
			// Sweeping is made of unions, so they skip the general case.
			for len(first)+len(second) > 0 {
				if len(first) == 0 || len(second) > 0 && second[0].lo < first[0].lo {
					first, second = second, first
				}
				p.addRun(first[0])
				first = first[1:]
			}
		} else {
			overlay(first, second, func(y span, i, j int) {
				if how.keeps(i, j) {
					p.addRun(y)
				}
			})
		}
		p.endStrip(x)
	})
}

// Grow returns the voxels within the given reach of the region along each axis.
func (r Region) Grow(ctx context.Context, reach Point) Region {
	return r.Sweep(ctx, Voxel(Point{}).Padded(reach))
}

// Sweep returns the union of the region moved by every offset in a box, which
// is not empty. It doubles the length swept at each step, so the cost grows
// with the logarithm of the box's size.
func (r Region) Sweep(ctx context.Context, offsets Box) Region {
	lo, hi := offsets.Lo, offsets.Hi
	r = slabs(ctx, shifted(r.zs, lo[2]), func(s *scratch, k int) *plane {
		source, swept, spare := r.planes[k], &s[0], &s[1]
		for i, x := range source.xs {
			for _, y := range source.runs(i) {
				swept.addRun(span{y.lo + lo[1], y.hi + hi[1] - 1})
			}
			swept.endStrip(span{x.lo + lo[0], x.hi + lo[0]})
		}
		for done, length := int32(1), hi[0]-lo[0]; done < length; done *= 2 {
			spare.combine(swept, &plane{shifted(swept.xs, min(done, length-done)), swept.ends, swept.ys}, union)
			swept, spare = spare, swept
		}
		return swept.clone()
	})
	for done, length := int32(1), hi[2]-lo[2]; done < length; done *= 2 {
		r = r.Union(ctx, Region{shifted(r.zs, min(done, length-done)), r.planes})
	}
	return r
}

func shifted(spans []span, by int32) []span {
	spans = slices.Clone(spans)
	for i := range spans {
		spans[i].lo += by
		spans[i].hi += by
	}
	return spans
}
