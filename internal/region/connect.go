package region

import "context"

// Connected returns the voxels that can be reached from p through faces,
// without leaving the region. It is empty if p is not in the region.
func (r Region) Connected(ctx context.Context, p Point) Region {
	if !r.Contains(p) {
		return Region{}
	}
	l := r.label(ctx)
	k := seek(r.zs, p[2])
	i := seek(r.planes[k].xs, p[0])
	return r.labelled(ctx, l, l.root(l.first[k]+r.planes[k].start(i)+seek(r.planes[k].runs(i), p[1])))
}

// Largest returns the connected part that has the most voxels.
func (r Region) Largest(ctx context.Context) Region {
	l := r.label(ctx)
	volumes := make([]int, len(l.parent))
	run, largest := 0, 0
	for box := range r.Boxes(everywhere) { // one box for each run, in their order
		root := l.root(run)
		if volumes[root] += box.Volume(); volumes[root] > volumes[largest] {
			largest = root
		}
		run++
	}
	return r.labelled(ctx, l, largest)
}

// labels is a union-find forest over a region's runs.
type labels struct {
	first  []int // the number of each slab's first run
	parent []int32
}

func (l *labels) root(run int) int {
	for int(l.parent[run]) != run {
		l.parent[run] = l.parent[l.parent[run]]
		run = int(l.parent[run])
	}
	return run
}

func (r Region) label(ctx context.Context) *labels {
	l := &labels{first: make([]int, len(r.planes)+1)}
	for k, p := range r.planes {
		l.first[k+1] = l.first[k] + len(p.ys)
	}
	l.parent = make([]int32, l.first[len(r.planes)])
	for i := range l.parent {
		l.parent[i] = int32(i)
	}
	// join unites the runs that touch in strip i of slab k and strip j of slab m.
	join := func(k, i, m, j int) {
		p, q := r.planes[k], r.planes[m]
		first, second := l.first[k]+p.start(i), l.first[m]+q.start(j)
		overlay(p.runs(i), q.runs(j), func(_ span, i, j int) {
			if i >= 0 && j >= 0 {
				a, b := l.root(first+i), l.root(second+j)
				l.parent[max(a, b)] = int32(min(a, b))
			}
		})
	}
	for k, p := range r.planes {
		if ctx.Err() != nil {
			break
		}
		for i := 1; i < len(p.xs); i++ {
			if p.xs[i-1].hi == p.xs[i].lo {
				join(k, i-1, k, i)
			}
		}
		if k > 0 && r.zs[k-1].hi == r.zs[k].lo {
			overlay(r.planes[k-1].xs, p.xs, func(_ span, i, j int) {
				if i >= 0 && j >= 0 {
					join(k-1, i, k, j)
				}
			})
		}
	}
	// Parents come before their children, so one pass points every run at its root.
	for i, parent := range l.parent {
		l.parent[i] = l.parent[parent]
	}
	return l
}

// labelled returns the runs that have the given root.
func (r Region) labelled(ctx context.Context, l *labels, root int) Region {
	return slabs(ctx, r.zs, func(s *scratch, k int) *plane {
		p := r.planes[k]
		for i, x := range p.xs {
			for n, y := range p.runs(i) {
				if int(l.parent[l.first[k]+p.start(i)+n]) == root {
					s[0].addRun(y)
				}
			}
			s[0].endStrip(x)
		}
		return s[0].clone()
	})
}
