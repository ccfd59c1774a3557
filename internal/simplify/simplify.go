// Package simplify makes a scene smaller by merging neighbouring splats, those
// whose merging changes a picture least going first.
package simplify

import (
	"context"
	"fmt"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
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
	rows, err := cells.Main.Order(ctx, s.Position)
	if err != nil {
		return nil, err
	}
	var m Merger
	if err := m.start(ctx, s, rows); err != nil {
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
		m.room = room{} // or the result could hold on to a larger step's memory
		trace.Progress(ctx, "simplify", float64(s.Len()-m.Scene.Len())/float64(s.Len()-count))
	}
	return m.Scene, nil
}

// Merger simplifies a scene step by step. The scene is made of runs, each in
// the order of cells.Main. Splats merge only within their run, but all runs
// compete for the splats that remain.
//
// It keeps its memory from one step and one scene to the next, as new memory
// costs about as much as merging. The zero value is ready for Start.
type Merger struct {
	Scene *splat.Scene // valid until the next call
	Runs  []int        // the length of each run; replaced, never changed
	// Capacity, if known, is the length of the longest scene to come.
	Capacity int

	blobs []blob   // the splats of Scene, without the losses of turning them into splats
	rows  []uint32 // where each blob is in Scene; nil if they are in the same order
	steps int      // since Start
	room  room
}

// room is a Merger's memory. Steps read from one of each pair and write to the other.
type room struct {
	graph  graph
	blobs  [2][]blob
	scenes [2]*splat.Scene
}

// Start begins with s, which it never changes. No run may be empty.
func (m *Merger) Start(ctx context.Context, s *splat.Scene, runs []int) error {
	m.Runs = runs
	return m.start(ctx, s, nil)
}

func (m *Merger) start(ctx context.Context, s *splat.Scene, rows []uint32) error {
	m.Scene, m.rows, m.steps = s, rows, 0
	m.blobs = m.stepBlobs(s.Len())
	return parallel.Ranges(ctx, s.Len(), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			m.blobs[i].set(s, m.row(uint32(i)))
		}
	})
}

// stepCapacity is what the current step leaves of the longest scene.
func (m *Merger) stepCapacity() int { return m.Capacity>>m.steps + 1 }

// stepBlobs returns memory for the current step's blobs.
func (m *Merger) stepBlobs(n int) []blob {
	blobs := &m.room.blobs[m.steps%2]
	*blobs = alloc.Reuse(*blobs, n, m.stepCapacity())
	return *blobs
}

// stepScene returns memory for the current step's splats.
func (m *Merger) stepScene(n int) *splat.Scene {
	scene := &m.room.scenes[m.steps%2]
	if *scene == nil || (*scene).Len() < n || (*scene).Bands != m.Scene.Bands {
		*scene = splat.New(max(n, m.stepCapacity()), m.Scene.Bands)
	}
	(*scene).Model = m.Scene.Model
	return (*scene).Slice(0, n)
}

func (m *Merger) row(blob uint32) int {
	if m.rows == nil {
		return int(blob)
	}
	return int(m.rows[blob])
}

// Reduce merges until count splats remain, or one for each run if that is more.
// After an error the Merger needs a new Start.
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
	g := &m.room.graph
	if err := g.link(ctx, m.blobs, m.Runs); err != nil {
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
	kept := g.mate[:len(g.live)] // which has done its job
	err := eachRun(ctx, len(runs), func(w *orderer, r int) {
		run := g.live[starts[r]:][:runs[r]]
		w.points = slices.Grow(w.points[:0], 3*len(run))
		for _, i := range run {
			w.points = append(w.points, m.blobs[i].centre[:]...)
		}
		for to, from := range w.Order(cells.Main, w.points, nil) {
			kept[starts[r]+to] = run[from]
		}
	})
	if err != nil {
		return err
	}

	m.steps++
	scene, blobs := m.stepScene(len(kept)), m.stepBlobs(len(kept))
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
	m.Scene, m.Runs, m.blobs, m.rows = scene, runs, blobs, nil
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
	clear(sum)
	for j := first; ; {
		k := members[j].next
		p, q := members[j].weight/total, members[k].weight/total
		next := members[k].next
		if k == first {
			q, next = 0, first
		}
		blend(sum, m.Scene.SH[size*m.row(j):][:size], m.Scene.SH[size*m.row(k):][:size], p, q)
		if j = next; j == first {
			return
		}
	}
}
