package lod

import (
	"context"
	"slices"

	"github.com/splatbuild/splatbuild/internal/partition"
)

// A viewer picks one level for a whole leaf, so a leaf should be small; but it
// visits every leaf in every frame, so there should be few.
const (
	leavesPerChunk = 4    // a leaf holds at most this part of a chunk
	leafSize       = 16   // a leaf is at most this long…
	sparseLeaf     = 8192 // …unless it has no more splats than this
	sliverPart     = 8    // a side with less than this part of a chunk or sparse leaf is a sliver
)

// region is the splats of some part of space, for each given level.
type region []partition.Set

// size is the count of the fullest level.
func (r region) size() (n int) {
	for _, set := range r {
		n = max(n, set.Len())
	}
	return n
}

func (r region) hasEveryLevel() bool {
	return !slices.ContainsFunc(r, func(set partition.Set) bool { return len(set) == 0 })
}

func (r region) union(other region) region {
	both := make(region, len(r))
	for level := range r {
		both[level] = slices.Concat(r[level], other[level])
	}
	return both
}

// cell is a node of the tree. Its shape depends only on the splats inside it.
type cell struct {
	children []*cell // two, or none
	region   region  // of a leaf
	block    *block  // of the highest cell that fits in a chunk
}

// block is a subtree that is loaded and simplified as one.
type block struct {
	leaves  []*cell
	chunks  []*chunk // the one that holds it at each level
	fetched bool     // from an outlined source
}

// count is the number of splats at a given level.
func (b *block) count(level int) (n int) {
	for _, leaf := range b.leaves {
		n += leaf.region[level].Len()
	}
	return n
}

// blocks returns the blocks of a cell that is not inside one, depth first.
func (c *cell) blocks() []*block {
	if c.block != nil {
		return []*block{c.block}
	}
	return append(c.children[0].blocks(), c.children[1].blocks()...)
}

// grower builds the tree.
type grower struct {
	store       *partition.Store
	chunkSplats int
	gaps        int // leaves in which a given level has no splats
}

// grow returns the tree of r, which is inside block b or, if that is nil, in none yet.
func (g *grower) grow(ctx context.Context, r region, b *block) (*cell, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c := &cell{}
	tooLarge, sliver := g.exceedsChunk, g.chunkSplats/sliverPart
	if b == nil && !tooLarge(r) {
		b = &block{}
		c.block = b
	}
	if b != nil {
		tooLarge, sliver = g.exceedsLeaf, min(sparseLeaf, g.chunkSplats/leavesPerChunk)/sliverPart
	}
	if tooLarge(r) {
		sides, err := g.split(r, tooLarge, sliver)
		if err != nil {
			return nil, err
		}
		// A large leaf is better than one that lacks a level.
		if b == nil || sides[0].hasEveryLevel() && sides[1].hasEveryLevel() {
			for _, side := range sides {
				child, err := g.grow(ctx, side, b)
				if err != nil {
					return nil, err
				}
				c.children = append(c.children, child)
			}
			return c, nil
		}
	}
	c.region = g.fillGaps(r)
	b.leaves = append(b.leaves, c)
	return c, nil
}

func (g *grower) exceedsChunk(r region) bool { return r.size() > g.chunkSplats }

func (g *grower) exceedsLeaf(r region) bool {
	n := r.size()
	return n > max(1, g.chunkSplats/leavesPerChunk) || n > sparseLeaf && partition.CellSize(r) > leafSize
}

// split cuts r in two. Walls are fixed, so closing in on a dense core shaves
// off one sliver after another; those are gathered into one side, in place of
// a chain of nearly empty cells.
func (g *grower) split(r region, tooLarge func(region) bool, sliver int) ([2]region, error) {
	shaved := make(region, len(r))
	for {
		low, high, err := g.store.Halve(r)
		if err != nil {
			return [2]region{}, err
		}
		small, large := region(low), region(high)
		if large.size() < small.size() {
			small, large = large, small
		}
		if small.size() >= sliver && small.hasEveryLevel() {
			if shaved.hasEveryLevel() {
				// Slivers would stretch the bounds of a real half, so they stay apart.
				return [2]region{shaved, r}, nil
			}
			return [2]region{shaved.union(low), high}, nil
		}
		shaved, r = shaved.union(small), large
		if shaved.size() >= sliver && shaved.hasEveryLevel() || !tooLarge(r) {
			return [2]region{shaved, r}, nil
		}
	}
}

// fillGaps gives a level that has no splats in a leaf those of the next finer
// level that has some, or else the next coarser. A viewer would show a hole.
func (g *grower) fillGaps(r region) region {
	if r.hasEveryLevel() {
		return r
	}
	g.gaps++
	r = slices.Clone(r)
	nearest := r[slices.IndexFunc(r, func(set partition.Set) bool { return len(set) > 0 })]
	for level, set := range r {
		if len(set) > 0 {
			nearest = set
		}
		r[level] = nearest
	}
	return r
}
