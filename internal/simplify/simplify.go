// Package simplify makes a scene smaller by merging neighbouring splats, those
// whose merging changes a picture least going first.
package simplify

import (
	"context"
	"fmt"

	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever the same input gives another result.
const Version = 1

// piece is how many splats one worker takes at a time.
const piece = 4096

// To returns a scene of exactly count splats, or s itself if it has no more
// than that. It never changes s.
func To(ctx context.Context, s *splat.Scene, count int) (*splat.Scene, error) {
	if count < 1 {
		return nil, fmt.Errorf("cannot simplify to %d splats: ask for 1 or more", count)
	}
	if s.Len() <= count {
		return s, nil
	}
	defer trace.Stage(ctx, "simplify", 0)()
	sorted := s.Gather(new(cells.Sorter).Order(&cells.Grids[0], s.Position, nil))
	m := NewMerger(sorted, []int{s.Len()})
	if err := m.Reduce(ctx, count); err != nil {
		return nil, err
	}
	return m.Scene, nil
}

// Merger simplifies a scene step by step. The scene is made of runs, each in
// the order of cells.Grids[0]. Splats merge only within their run, but all runs
// compete for the splats that remain.
type Merger struct {
	Scene *splat.Scene // replaced, never changed, by Reduce
	Runs  []int        // the length of each run; likewise replaced

	blobs []blob // the splats of Scene, without the losses of turning them into splats
}

// NewMerger starts from s, which it never changes. No run may be empty.
func NewMerger(s *splat.Scene, runs []int) *Merger {
	m := &Merger{Scene: s, Runs: runs, blobs: make([]blob, s.Len())}
	parallel.For(s.Len(), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			m.blobs[i].set(s, i)
		}
	})
	return m
}

// Reduce merges until count splats remain, or one for each run if that is more.
// After an error the Merger is unusable.
func (m *Merger) Reduce(ctx context.Context, count int) error {
	count = max(count, len(m.Runs))
	start := m.Scene.Len()
	for n := start; n > count; n = m.Scene.Len() {
		if err := setBlur(ctx, m.blobs, m.Scene.Model); err != nil {
			return err
		}
		// Neighbours are sought afresh after each halving, as merging uses them up.
		g, err := link(ctx, m.blobs, m.Runs)
		if err != nil {
			return err
		}
		if err := g.contract(ctx, max(count, n/2)); err != nil {
			return err
		}
		if err := m.collect(ctx, g); err != nil {
			return err
		}
		trace.Progress(ctx, "simplify", float64(start-m.Scene.Len())/float64(start-count))
	}
	return nil
}

// collect replaces the scene by the blobs that are left in g, in curve order.
func (m *Merger) collect(ctx context.Context, g *graph) error {
	runs, starts := make([]int, len(m.Runs)), make([]int, len(m.Runs))
	next, end := 0, 0
	for r, length := range m.Runs {
		starts[r] = next
		for end += length; next < len(g.live) && int(g.live[next]) < end; {
			next++
		}
		runs[r] = next - starts[r]
	}
	kept := make([]uint32, len(g.live))
	err := parallel.EachWith(ctx, len(runs), func(w *orderer, r int) error {
		run := g.live[starts[r]:][:runs[r]]
		w.points = w.points[:0]
		for _, i := range run {
			w.points = append(w.points, m.blobs[i].centre[:]...)
		}
		for to, from := range w.Order(&cells.Grids[0], w.points, nil) {
			kept[starts[r]+to] = run[from]
		}
		return nil
	})
	if err != nil {
		return err
	}

	scene, blobs := splat.New(len(kept), m.Scene.Bands), make([]blob, len(kept))
	scene.Model = m.Scene.Model
	err = parallel.Ranges(ctx, len(kept), piece, func(lo, hi int) {
		for to := lo; to < hi; to++ {
			from := kept[to]
			blobs[to] = m.blobs[from]
			if g.members[from].next == from {
				copySplat(scene, to, m.Scene, int(from))
			} else {
				blobs[to].store(scene, to)
				blendSH(scene, to, m.Scene, g.members, from)
			}
		}
	})
	m.Scene, m.Runs, m.blobs = scene, runs, blobs
	return err
}

func copySplat(to *splat.Scene, i int, from *splat.Scene, j int) {
	*(*[3]float32)(to.Position[3*i:]) = [3]float32(from.Position[3*j:])
	*(*[3]float32)(to.Scale[3*i:]) = [3]float32(from.Scale[3*j:])
	*(*[4]float32)(to.Rotation[4*i:]) = [4]float32(from.Rotation[4*j:])
	*(*[3]float32)(to.Color[3*i:]) = [3]float32(from.Color[3*j:])
	to.Alpha[i] = from.Alpha[j]
	size := to.SHSize()
	copy(to.SH[size*i:][:size], from.SH[size*j:])
}

// blendSH gives splat i the weighted mean SH of the ring of members that holds first.
func blendSH(to *splat.Scene, i int, from *splat.Scene, members []member, first uint32) {
	size := to.SHSize()
	if size == 0 {
		return
	}
	total := members[first].weight
	for j := members[first].next; j != first; j = members[j].next {
		total += members[j].weight
	}
	sum := to.SH[size*i:][:size]
	for j := first; ; {
		share := members[j].weight / total
		for k, v := range from.SH[size*int(j):][:size] {
			sum[k] += float32(share * v)
		}
		if j = members[j].next; j == first {
			return
		}
	}
}
