// Package simplify makes a scene smaller by merging neighbouring splats, those
// whose merging changes a picture least going first.
package simplify

import (
	"context"
	"fmt"
	"slices"

	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever the same input gives another result.
const Version = 1

const (
	// piece is how many splats one worker takes at a time.
	piece = 4096
	// stretch is the length of the runs that To cuts a scene into, to use every core.
	stretch = 1 << 15
)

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
	m, err := newMerger(ctx, s, new(cells.Sorter).Order(cells.Main, s.Position, nil))
	if err != nil {
		return nil, err
	}
	for n := s.Len(); n > count; n = m.Scene.Len() {
		m.Runs = make([]int, parallel.Pieces(n, stretch))
		for r := range m.Runs {
			m.Runs[r] = (n + r) / len(m.Runs)
		}
		if err := m.halve(ctx, count); err != nil {
			return nil, err
		}
		trace.Progress(ctx, "simplify", float64(s.Len()-m.Scene.Len())/float64(s.Len()-count))
	}
	return m.Scene, nil
}

// Merger simplifies a scene step by step. The scene is made of runs, each in
// the order of cells.Main. Splats merge only within their run, but all runs
// compete for the splats that remain.
type Merger struct {
	Scene *splat.Scene // replaced, never changed, by Reduce
	Runs  []int        // the length of each run; likewise replaced

	blobs []blob   // the splats of Scene, without the losses of turning them into splats
	rows  []uint32 // where each blob is in Scene; nil if they are in the same order
}

// NewMerger starts from s, which it never changes. No run may be empty.
func NewMerger(ctx context.Context, s *splat.Scene, runs []int) (*Merger, error) {
	m, err := newMerger(ctx, s, nil)
	m.Runs = runs
	return m, err
}

func newMerger(ctx context.Context, s *splat.Scene, rows []uint32) (*Merger, error) {
	m := &Merger{Scene: s, blobs: make([]blob, s.Len()), rows: rows}
	return m, parallel.Ranges(ctx, s.Len(), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			m.blobs[i].set(s, m.row(uint32(i)))
		}
	})
}

func (m *Merger) row(blob uint32) int {
	if m.rows == nil {
		return int(blob)
	}
	return int(m.rows[blob])
}

// Reduce merges until count splats remain, or one for each run if that is more.
// After an error the Merger is unusable.
func (m *Merger) Reduce(ctx context.Context, count int) error {
	for count = max(count, len(m.Runs)); m.Scene.Len() > count; {
		if err := m.halve(ctx, count); err != nil {
			return err
		}
	}
	return nil
}

// halve merges towards count, but to no less than half: by then the neighbours
// that it found are used up.
func (m *Merger) halve(ctx context.Context, count int) error {
	if err := setBlur(ctx, m.blobs, m.Scene.Model); err != nil {
		return err
	}
	g, err := link(ctx, m.blobs, m.Runs)
	if err != nil {
		return err
	}
	if err := g.contract(ctx, max(count, len(m.blobs)/2)); err != nil {
		return err
	}
	return m.collect(ctx, g)
}

// offsets returns where each run starts, and then where the last one ends.
func offsets(runs []int) []int {
	starts := make([]int, len(runs)+1)
	for r, length := range runs {
		starts[r+1] = starts[r] + length
	}
	return starts
}

// collect replaces the scene by the blobs that are left in g, in curve order.
func (m *Merger) collect(ctx context.Context, g *graph) error {
	runs, starts := make([]int, len(m.Runs)), offsets(m.Runs)
	for r := range runs {
		starts[r+1], _ = slices.BinarySearch(g.live, uint32(starts[r+1]))
		runs[r] = starts[r+1] - starts[r]
	}
	kept := make([]uint32, len(g.live))
	err := parallel.EachWith(ctx, len(runs), func(w *orderer, r int) error {
		run := g.live[starts[r]:][:runs[r]]
		w.points = slices.Grow(w.points[:0], 3*len(run))
		for _, i := range run {
			w.points = append(w.points, m.blobs[i].centre[:]...)
		}
		for to, from := range w.Order(cells.Main, w.points, nil) {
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
				copySplat(scene, to, m.Scene, m.row(from))
			} else {
				blobs[to].store(scene, to)
				m.blendSH(scene, to, g.members, from)
			}
		}
	})
	*m = Merger{Scene: scene, Runs: runs, blobs: blobs}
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
func (m *Merger) blendSH(to *splat.Scene, i int, members []member, first uint32) {
	size := to.SHSize()
	if size == 0 {
		return
	}
	total := members[first].weight
	for j := members[first].next; j != first; j = members[j].next {
		total += members[j].weight
	}
	total *= 1 + 1e-5 // or rounding could take a mean of the largest floats to infinity
	// Members are taken two at a time, as most rings have just two.
	sum := to.SH[size*i:][:size]
	for j := first; ; {
		k := members[j].next
		p, q := members[j].weight/total, members[k].weight/total
		next := members[k].next
		if k == first {
			q, next = 0, first
		}
		a, b := m.Scene.SH[size*m.row(j):][:size], m.Scene.SH[size*m.row(k):][:size]
		for c := range sum {
			sum[c] += float32(p*a[c]) + float32(q*b[c])
		}
		if j = next; j == first {
			return
		}
	}
}
