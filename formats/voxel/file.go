package voxel

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever Encode gives other bytes for the same tree.
const Version = 1

// maxHeader bounds the JSON, which is some 600 bytes.
const maxHeader = 1 << 20

type meta struct {
	Version string `json:"version"`
	Asset   struct {
		Generator string `json:"generator"`
	} `json:"asset"`
	GridBounds    *splat.Box `json:"gridBounds"`
	SceneBounds   splat.Box  `json:"sceneBounds"`
	Resolution    float64    `json:"voxelResolution"`
	LeafSize      int        `json:"leafSize"`
	TreeDepth     int        `json:"treeDepth"`
	InteriorNodes int        `json:"numInteriorNodes"`
	MixedLeaves   int        `json:"numMixedLeaves"`
	NodeCount     int        `json:"nodeCount"`
	LeafDataCount int        `json:"leafDataCount"`
}

// Encode returns the contents of the .voxel.json and .voxel.bin files, in
// version 1.1 of the format. The body of a tree without solid voxels is empty.
func (t *Tree) Encode() (header, body []byte, err error) {
	bounds := t.grid.Bounds()
	m := meta{
		Version: "1.1", GridBounds: &bounds, SceneBounds: t.scene, Resolution: t.grid.Size,
		LeafSize: BlockEdge, TreeDepth: t.depth,
		MixedLeaves: len(t.masks), NodeCount: len(t.nodes), LeafDataCount: 2 * len(t.masks),
	}
	m.Asset.Generator = formats.Generator
	for _, word := range t.nodes {
		if word != solidWord && word>>24 != 0 {
			m.InteriorNodes++
		}
	}
	if header, err = json.MarshalIndent(m, "", "  "); err != nil {
		return nil, nil, fmt.Errorf("cannot write the voxel header: %w", err)
	}
	return append(header, '\n'), slices.Concat(alloc.Bytes(t.nodes), alloc.Bytes(t.masks)), nil
}

// Decode reads and checks the contents of a .voxel.json and a .voxel.bin file,
// which may be untrusted. The error for a body that is cut short wraps
// io.ErrUnexpectedEOF.
//
// Version 1.0, which is in the PLY frame, is turned into the world frame. Its
// grid then grows in X and Y to the whole of the root's cube.
func Decode(header, body []byte) (*Tree, error) {
	if len(header) > maxHeader {
		return nil, fmt.Errorf("the voxel header has %d bytes, over the limit of %d", len(header), maxHeader)
	}
	var m meta
	if err := json.Unmarshal(header, &m); err != nil {
		return nil, fmt.Errorf("the voxel header is damaged: %w", err)
	}
	grid, err := m.grid()
	if err != nil {
		return nil, err
	}
	if size := 4 * (m.NodeCount + m.LeafDataCount); len(body) < size {
		return nil, fmt.Errorf("the .voxel.bin has %d bytes and its header declares %d: %w", len(body), size, io.ErrUnexpectedEOF)
	} else if len(body) > size {
		return nil, fmt.Errorf("the .voxel.bin has %d bytes and its header declares %d: the two are not from one build", len(body), size)
	}
	t := &Tree{
		grid: grid, scene: m.SceneBounds, depth: m.TreeDepth,
		nodes: make([]uint32, m.NodeCount), masks: make([]uint64, m.LeafDataCount/2),
	}
	copy(alloc.Bytes(t.masks), body[copy(alloc.Bytes(t.nodes), body):])
	if err := t.check(); err != nil {
		return nil, fmt.Errorf("the .voxel.bin is damaged: %w", err)
	}
	// The viewer takes a missing version as 1.0 too.
	if m.Version == "" || m.Version == "1" || m.Version == "1.0" {
		return t.turned()
	}
	return t, nil
}

// grid checks the header and returns its grid.
func (m *meta) grid() (Grid, error) {
	major, _, _ := strings.Cut(m.Version, ".")
	switch {
	case m.GridBounds == nil:
		return Grid{}, errors.New("not a voxel header: it has no gridBounds")
	case m.Version != "" && major != "1":
		return Grid{}, fmt.Errorf("the voxel header has version %.20q: only 1.x can be read", m.Version)
	case m.LeafSize != BlockEdge:
		return Grid{}, fmt.Errorf("the voxel header has leafSize %d: it must be %d", m.LeafSize, BlockEdge)
	case !(m.Resolution > 0):
		return Grid{}, fmt.Errorf("the voxel header has voxelResolution %v: it must be above 0", m.Resolution)
	case m.TreeDepth < 1 || m.TreeDepth > maxDepth:
		return Grid{}, fmt.Errorf("the voxel header has treeDepth %d: it must be 1 to %d", m.TreeDepth, maxDepth)
	case m.NodeCount < 0 || m.NodeCount > MaxNodes || m.LeafDataCount < 0 || m.LeafDataCount > 2*m.NodeCount || m.LeafDataCount%2 != 0:
		return Grid{}, fmt.Errorf("the voxel header has nodeCount %d and leafDataCount %d: there may be %d nodes, and two words for each mixed leaf", m.NodeCount, m.LeafDataCount, MaxNodes)
	}
	grid := Grid{Min: m.GridBounds.Min, Size: m.Resolution}
	for axis := range 3 {
		blocks := math.Round((m.GridBounds.Max[axis] - m.GridBounds.Min[axis]) / (BlockEdge * m.Resolution))
		if !(blocks >= 0 && blocks <= float64(int(1)<<m.TreeDepth)) {
			return Grid{}, fmt.Errorf("the voxel header's gridBounds span %v blocks, and treeDepth %d holds %d", blocks, m.TreeDepth, 1<<m.TreeDepth)
		}
		grid.Blocks[axis] = int(blocks)
	}
	return grid, grid.check()
}

// check makes the tree safe to walk. Demanding breadth-first order rules out
// cycles and shared subtrees, so a walk takes time in proportion to the file.
func (t *Tree) check() error {
	if len(t.nodes) == 0 {
		return nil
	}
	start, end := 0, 1 // this level's nodes
	for level := t.depth; level >= 0; level-- {
		next := end
		for i := start; i < end; i++ {
			switch word := t.nodes[i]; {
			case word == solidWord:
			case (word>>24 == 0) != (level == 0):
				return fmt.Errorf("node %d is of the wrong kind for depth %d of %d", i, t.depth-level, t.depth)
			case level == 0:
				if int(word) >= len(t.masks) {
					return fmt.Errorf("node %d uses mask %d of %d", i, word, len(t.masks))
				}
				if mask := t.masks[word]; mask == 0 || mask == Full {
					return fmt.Errorf("node %d is a mixed leaf whose voxels are all alike", i)
				}
			case int(word&indexMask) != next:
				return fmt.Errorf("node %d has its children at %d, and breadth-first order puts them at %d", i, word&indexMask, next)
			default:
				next += bits.OnesCount32(word >> 24)
			}
		}
		if start, end = end, next; end > len(t.nodes) {
			return fmt.Errorf("the tree needs %d nodes and has %d", end, len(t.nodes))
		}
	}
	if end < len(t.nodes) {
		return fmt.Errorf("%d nodes are not part of the tree", len(t.nodes)-end)
	}
	edge := 1 << t.depth
	for axis, blocks := range t.grid.Blocks {
		var beyond [3]int
		beyond[axis] = blocks
		for leaf := range t.Leaves(beyond, [3]int{edge, edge, edge}) {
			return fmt.Errorf("the leaf at block %v reaches outside gridBounds", leaf.Block)
		}
	}
	return nil
}

// turned returns the tree after a half turn about Z. It mirrors inside the
// root's cube, which keeps large leaves aligned.
func (t *Tree) turned() (*Tree, error) {
	grid, edge := t.grid, int32(1)<<t.depth
	grid.Blocks[0], grid.Blocks[1] = int(edge), int(edge)
	grid.Min = grid.Bounds().Turned().Min
	leaves := slices.Collect(t.Leaves([3]int{}, t.grid.Blocks))
	for i := range leaves {
		l := &leaves[i]
		l.Block[0], l.Block[1] = edge-l.Block[0]-1<<l.Level, edge-l.Block[1]-1<<l.Level
		// Reversing all bits mirrors every axis; the 16-bit layers then go back in order.
		mask := bits.RotateLeft64(bits.Reverse64(l.Mask), 32)
		l.Mask = mask&0xFFFF0000FFFF0000>>16 | mask&0x0000FFFF0000FFFF<<16
	}
	return New(grid, t.scene.Turned(), leaves)
}
