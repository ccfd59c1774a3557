package lod

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Check decodes every chunk and returns the first broken rule of the format,
// or the first thing that would make a viewer draw the scene wrongly.
func (r *Reader) Check(ctx context.Context) error {
	if err := cmp.Or(r.checkCounts(), r.checkLeaves(), checkBounds(r.index.Tree)); err != nil {
		return err
	}
	for i, c := range r.chunks {
		trace.Progress(ctx, "check", float64(i)/float64(len(r.chunks)))
		if err := r.checkChunk(ctx, c); err != nil {
			return err
		}
	}
	if r.environment == nil {
		return nil
	}
	_, err := r.Environment(ctx)
	return cmp.Or(err, r.checkModel(r.environment))
}

func (r *Reader) checkCounts() error {
	x := &r.index
	if x.Version == 0 && x.Counts == nil {
		return nil
	}
	counts, total := r.Counts(), 0
	for _, count := range counts {
		total += count
	}
	if !slices.Equal(counts, x.Counts) {
		return fmt.Errorf("counts is %v, but the tree's runs add up to %v", x.Counts, counts)
	}
	if x.Count != total {
		return fmt.Errorf("count is %d, but the levels add up to %d", x.Count, total)
	}
	return nil
}

func (r *Reader) checkLeaves() error {
	for i, leaf := range r.leaves {
		for level := range r.index.Levels {
			if leaf.Runs[strconv.Itoa(level)].Count == 0 {
				return fmt.Errorf("leaf %d has no splats at level %d, so viewers draw nothing there at that distance", i, level)
			}
		}
	}
	return nil
}

// checkBounds checks that every bound is a box, and the union of those below it.
func checkBounds(n *node) error {
	box := n.Bound.box()
	for axis := range 3 {
		if box.Min[axis] > box.Max[axis] {
			return fmt.Errorf("the bound from %v to %v is inside out", box.Min, box.Max)
		}
	}
	if n.Children == nil {
		return nil
	}
	union := n.Children[0].Bound.box().Union(n.Children[1].Bound.box())
	near := func(a, b float64) bool { return math.Abs(a-b) <= 2e-6*math.Abs(a) } // seven digits
	for axis := range 3 {
		if !near(box.Min[axis], union.Min[axis]) || !near(box.Max[axis], union.Max[axis]) {
			return fmt.Errorf("the bound from %v to %v is not the union of its children's", box.Min, box.Max)
		}
	}
	return cmp.Or(checkBounds(n.Children[0]), checkBounds(n.Children[1]))
}

func (r *Reader) checkModel(c *chunkFile) error {
	if model := cmp.Or(r.index.Model, splat.Plain.String()); model != c.info.Model.String() {
		return fmt.Errorf("chunk %q has the model %q, but viewers go by the index, which has %q", c.name, c.info.Model, model)
	}
	return nil
}

func (r *Reader) checkChunk(ctx context.Context, c *chunkFile) error {
	covered := 0
	for _, run := range c.runs {
		if run.level != c.runs[0].level {
			return fmt.Errorf("chunk %q holds both level %d and level %d", c.name, c.runs[0].level, run.level)
		}
		covered += run.Count
	}
	if covered != c.info.Count { // Open has ruled out overlaps
		return fmt.Errorf("runs cover %d of the %d splats of chunk %q", covered, c.info.Count, c.name)
	}
	if err := r.checkModel(c); err != nil {
		return err
	}
	scene, err := r.read(ctx, c)
	if err != nil {
		return err
	}
	var slack slack
	if r.index.Asset.Generator != formats.Generator {
		slack = foreignSlack(scene)
	}
	for _, run := range c.runs {
		part := scene.Slice(run.Offset, run.Offset+run.Count)
		if i := firstOutside(part, run.leaf.Bound.box(), slack); i >= 0 {
			return fmt.Errorf("splat %d of chunk %q reaches outside the bound of its leaf", run.Offset+i, c.name)
		}
		if !followsCurve(part.Position) {
			return fmt.Errorf("the run from splat %d of chunk %q is not in Morton order", run.Offset, c.name)
		}
	}
	return nil
}

// slack allows for writers that measure their bounds before they quantise.
type slack struct {
	step [3]float64 // of positions, relative to 1 + |v|
	size float64    // the share of a splat's longest extent that may stick out
}

func foreignSlack(chunk *splat.Scene) slack {
	s, box := slack{size: 0.5}, chunk.Bounds()
	warp := func(v float64) float64 { return math.Copysign(portable.Log(1+math.Abs(v)), v) }
	for axis := range 3 {
		s.step[axis] = (warp(box.Max[axis])-warp(box.Min[axis]))/65535 + 1e-6
	}
	return s
}

// firstOutside returns the first splat that box does not hold out to one standard deviation, or −1.
func firstOutside(s *splat.Scene, box splat.Box, slack slack) int {
	for i := range s.Len() {
		extent := s.Extent(i)
		spare := float64(slack.size * float64(max(extent[0], extent[1], extent[2])))
		for axis := range 3 {
			v := float64(s.Position[3*i+axis])
			reach := max(0, float64(extent[axis])-spare) - float64(slack.step[axis]*(1+math.Abs(v)))
			if v-reach < box.Min[axis] || v+reach > box.Max[axis] {
				return i
			}
		}
	}
	return -1
}

// followsCurve reports whether points are in a Morton order. The format does not
// fix the curve's grid, and quantising moves points across its walls, so this
// asks only that the steps between points be about as short as along a known
// curve or, as curves on a stretched grid are longer, far shorter than at random.
func followsCurve(points []float32) bool {
	const (
		fewest    = 256 // shorter runs tell too little
		tolerance = 2
	)
	n := len(points) / 3
	if n < fewest {
		return true
	}
	sorted := new(cells.Sorter).Order(cells.Main, points, nil)
	// Roots keep a few long jumps from deciding.
	step := func(i, j int) (sum float64) {
		for axis := range 3 {
			sum += math.Abs(float64(points[3*i+axis]) - float64(points[3*j+axis]))
		}
		return math.Sqrt(sum)
	}
	var given, best, random float64
	for i := 1; i < n; i++ {
		given += step(i-1, i)
		best += step(int(sorted[i-1]), int(sorted[i]))
		random += step(i, int(uint64(i)*0x9e3779b97f4a7c15>>32%uint64(n)))
	}
	return given <= max(tolerance*best, random/tolerance)
}
