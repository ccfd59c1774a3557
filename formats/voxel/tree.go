// Package voxel writes, reads and queries the sparse voxel octree that the
// SuperSplat Viewer collides with: a .voxel.json header and a .voxel.bin body.
//
// All coordinates are in the world frame, Y up. Space outside the grid is
// empty, as it is in the viewer.
package voxel

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/splat"
)

const (
	// BlockEdge is the number of voxels along each edge of a block.
	BlockEdge = 4
	// Full is the mask of a block whose voxels are all solid.
	Full uint64 = math.MaxUint64
	// MaxNodes is the most nodes that the format's 24-bit indices can address.
	// Every mixed leaf is a node, so it bounds those too.
	MaxNodes = 1 << 24

	// maxDepth keeps twice a voxel's coordinate exact in a float32.
	maxDepth  = 20
	solidWord = 0xFF000000
	indexMask = 0x00FFFFFF
)

// ErrTooLarge is wrapped by the error for a tree of more than MaxNodes nodes.
var ErrTooLarge = errors.New("the voxel format holds at most 16,777,216 nodes")

// Grid places the voxels in the world.
type Grid struct {
	Min    [3]float64 // the low corner of voxel (0, 0, 0)
	Size   float64    // a voxel's edge
	Blocks [3]int     // along each axis
}

// Bounds returns the box that the grid covers.
func (g Grid) Bounds() splat.Box {
	box := splat.Box{Min: g.Min}
	for axis, blocks := range g.Blocks {
		box.Max[axis] = g.Min[axis] + float64(float64(BlockEdge*blocks)*g.Size)
	}
	return box
}

func (g Grid) check() error {
	if !(g.Size > 0) {
		return fmt.Errorf("the voxel size is %v: it must be above 0", g.Size)
	}
	for axis, high := range g.Bounds().Max {
		if g.Blocks[axis] < 0 || g.Blocks[axis] > 1<<maxDepth || !(max(math.Abs(g.Min[axis]), math.Abs(high)) <= math.MaxFloat32) {
			return fmt.Errorf("a grid of %v blocks at %v is out of range: the limit is %d blocks a side", g.Blocks, g.Min, 1<<maxDepth)
		}
	}
	return nil
}

// holds reports whether a cube of 2^level blocks a side lies inside the grid.
func (g Grid) holds(block [3]int32, level int) bool {
	for axis, at := range block {
		if at < 0 || int(at)+1<<level > g.Blocks[axis] {
			return false
		}
	}
	return true
}

// Leaf is one block, or a solid cube of blocks.
type Leaf struct {
	Block [3]int32 // the low corner, in blocks from the grid's; a multiple of 2^Level
	Level uint8    // the cube has 2^Level blocks a side
	Mask  uint64   // bit x + 4y + 16z is set for a solid voxel; Full if Level is above 0
}

// Tree is a set of solid voxels. It does not change, so it is safe for concurrent use.
type Tree struct {
	grid  Grid
	scene splat.Box
	depth int
	nodes []uint32 // the format's words, breadth first
	masks []uint64
}

// Grid returns the tree's place in the world.
func (t *Tree) Grid() Grid { return t.grid }

// SceneBounds returns the box of the splats that the tree was made from.
func (t *Tree) SceneBounds() splat.Box { return t.scene }

// Depth is the number of levels between the root and the blocks.
func (t *Tree) Depth() int { return t.depth }

// Nodes is the number of nodes: 0 if no voxel is solid.
func (t *Tree) Nodes() int { return len(t.nodes) }

// New returns the tree of the given leaves, which must not overlap. They may
// come in any order, and New changes that order. The scene's bounds are only
// recorded in the header.
func New(grid Grid, scene splat.Box, leaves []Leaf) (*Tree, error) {
	if err := grid.check(); err != nil {
		return nil, err
	}
	leaves = slices.DeleteFunc(leaves, func(l Leaf) bool { return l.Mask == 0 })
	for _, l := range leaves {
		if l.Level > maxDepth || !grid.holds(l.Block, int(l.Level)) ||
			(l.Block[0]|l.Block[1]|l.Block[2])&(1<<l.Level-1) != 0 || l.Level > 0 && l.Mask != Full {
			return nil, fmt.Errorf("the leaf of level %d at block %v is outside the grid, not aligned, or large and not solid", l.Level, l.Block)
		}
	}
	t := &Tree{grid: grid, scene: scene, depth: 1}
	for 1<<t.depth < slices.Max(grid.Blocks[:]) {
		t.depth++
	}
	if len(leaves) == 0 {
		return t, nil
	}
	b := builder{levels: make([][]uint32, t.depth), room: MaxNodes - 1}
	root := b.node(leaves, make([]Leaf, len(leaves)), t.depth)
	if b.err != nil {
		return nil, b.err
	}
	t.nodes, t.masks = b.join(root), b.masks
	return t, nil
}

// builder works depth first, which meets each level's nodes in the order that
// they have breadth first.
type builder struct {
	levels [][]uint32 // words whose first child counts from the start of the level below
	masks  []uint64
	room   int // nodes that may still be added
	err    error
}

// node returns the word for a cube that holds the given leaves. spare is scratch of the same length.
func (b *builder) node(leaves, spare []Leaf, level int) uint32 {
	if first := leaves[0]; int(first.Level) == level {
		if len(leaves) > 1 {
			b.err = fmt.Errorf("leaves overlap at block %v", first.Block)
		}
		if first.Mask == Full {
			return solidWord
		}
		b.masks = append(b.masks, first.Mask)
		return uint32(len(b.masks) - 1)
	}
	level--
	var ends [8]int
	for i := range leaves {
		if int(leaves[i].Level) > level {
			b.err = fmt.Errorf("leaves overlap at block %v", leaves[i].Block)
			return 0
		}
		ends[octant(&leaves[i].Block, level)]++
	}
	start := 0
	for o, count := range ends {
		ends[o], start = start, start+count
	}
	for i := range leaves {
		o := octant(&leaves[i].Block, level)
		spare[ends[o]] = leaves[i]
		ends[o]++
	}
	var (
		children [8]uint32
		present  uint32
		count    int
	)
	start = 0
	for o, end := range ends {
		if end > start && b.err == nil {
			children[count] = b.node(spare[start:end], leaves[start:end], level)
			present |= 1 << o
			count++
		}
		start = end
	}
	if children == [8]uint32{solidWord, solidWord, solidWord, solidWord, solidWord, solidWord, solidWord, solidWord} {
		return solidWord
	}
	if b.room -= count; b.room < 0 && b.err == nil {
		b.err = ErrTooLarge
	}
	// Counting from 1 keeps a first node with eight children apart from solidWord.
	first := len(b.levels[level]) + 1
	b.levels[level] = append(b.levels[level], children[:count]...)
	return present<<24 | uint32(first)
}

// join puts the levels below the root end to end, and makes the indices absolute.
func (b *builder) join(root uint32) []uint32 {
	nodes := append(make([]uint32, 0, MaxNodes-b.room), root)
	start := 0
	for _, below := range slices.Backward(b.levels) {
		for i := start; i < len(nodes); i++ {
			if nodes[i] != solidWord {
				nodes[i] += uint32(len(nodes) - 1)
			}
		}
		start, nodes = len(nodes), append(nodes, below...)
	}
	return nodes
}

// octant numbers the cube of 2^level blocks that holds a block among its seven siblings.
func octant(block *[3]int32, level int) int {
	shift := uint(level) & 31
	return int(block[0]>>shift&1|block[1]>>shift&1<<1|block[2]>>shift&1<<2) & 7
}

// corner returns the low corner of octant o, of 2^level blocks a side, in the cube at block.
func corner(block [3]int32, o, level int) [3]int32 {
	return [3]int32{block[0] + int32(o&1)<<level, block[1] + int32(o>>1&1)<<level, block[2] + int32(o>>2)<<level}
}
