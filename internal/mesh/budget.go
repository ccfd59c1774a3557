package mesh

import (
	"context"
	"errors"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

// A mesh is decimated only from this many triangles, or this many times its
// budget. From more, coarser voxels lose no detail that would have been kept.
const (
	decimateFrom  = 1 << 19
	decimateRatio = 8
)

// fit returns a surface of at most budget triangles, and the grid that it is on.
//
// Collapsing edges cannot close a hole or join two parts, so where it falls
// short the voxels are doubled in size, which does both. The faces style is
// only coarsened, which keeps its faces square to the axes.
func fit(ctx context.Context, t *voxel.Tree, style *style, budget int) (*surface, voxel.Grid, error) {
	limit := min(maxTriangles, max(decimateFrom, decimateRatio*min(budget, maxTriangles)))
	for from := 0.0; ; from = (1 + from) / 2 {
		ctx := trace.Part(ctx, from, (1+from)/2)
		s, err := extract(ctx, t, style, limit)
		if err == nil && s.triangles() > budget && style == smoothStyle() {
			err = s.decimate(trace.Part(ctx, 0.8, 1), budget)
		}
		if err == nil && s.triangles() <= budget {
			return s, t.Grid(), nil
		}
		if err == nil || errors.Is(err, errTooLarge) {
			t, err = coarsen(ctx, t)
		}
		if err != nil {
			return nil, voxel.Grid{}, err
		}
	}
}

// coarsen returns the tree with voxels twice the size, each solid if any part of it was.
func coarsen(ctx context.Context, t *voxel.Tree) (*voxel.Tree, error) {
	var leaves []voxel.Leaf
	for leaf := range t.Leaves([3]int{}, t.Grid().Blocks) {
		if len(leaves)%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		b := leaf.Block
		parent := [3]int32{b[0] / 2, b[1] / 2, b[2] / 2}
		if leaf.Level > 0 {
			leaves = append(leaves, voxel.Leaf{Block: parent, Level: leaf.Level - 1, Mask: voxel.Full})
			continue
		}
		// The blocks that make up one new block come one after another.
		if len(leaves) == 0 || leaves[len(leaves)-1].Block != parent {
			leaves = append(leaves, voxel.Leaf{Block: parent})
		}
		const eighth = 0x00330033 // a block's first 2×2×2 voxels
		for o := range 8 {
			if at := o&1 | o&2<<1 | o&4<<2; leaf.Mask>>(2*at)&eighth != 0 {
				leaves[len(leaves)-1].Mask |= 1 << (at + int(b[0]&1<<1|b[1]&1<<3|b[2]&1<<5))
			}
		}
	}
	grid := t.Grid()
	grid.Size *= 2
	for axis, blocks := range grid.Blocks {
		grid.Blocks[axis] = (blocks + 1) / 2
	}
	return voxel.New(grid, t.SceneBounds(), leaves)
}
