package voxelize

import (
	"context"
	"slices"
	"sort"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/region"
)

// grid is the blocks that hold a solid voxel, sorted by blockKey.
type grid []voxel.Leaf

func tileKey(tile region.Point) uint64 {
	return uint64(tile[2])<<32 | uint64(tile[1])<<16 | uint64(tile[0])
}

// blockKey orders blocks by tile, then by Z, Y and X.
func blockKey(b region.Point) uint64 {
	return tileKey(region.Point{b[0] >> 3, b[1] >> 3, b[2] >> 3})<<9 | uint64(b[2]&7<<6|b[1]&7<<3|b[0]&7)
}

// mask returns a block's solid voxels.
func (g grid) mask(block region.Point) uint64 {
	key := blockKey(block)
	if i := sort.Search(len(g), func(i int) bool { return blockKey(g[i].Block) >= key }); i < len(g) && g[i].Block == block {
		return g[i].Mask
	}
	return 0
}

func (g grid) solid(p region.Point) bool {
	return g.mask(region.Point{p[0] >> 2, p[1] >> 2, p[2] >> 2})>>(p[0]&3|p[1]&3<<2|p[2]&3<<4)&1 != 0
}

// bounds returns the voxels of the smallest box of blocks that holds the grid.
func (g grid) bounds() (bounds region.Box) {
	for _, leaf := range g {
		b := leaf.Block
		bounds = bounds.Union(region.Box{Lo: region.Point{4 * b[0], 4 * b[1], 4 * b[2]}, Hi: region.Point{4*b[0] + 4, 4*b[1] + 4, 4*b[2] + 4}})
	}
	return bounds
}

// lowLayer has, for each axis, the bits of a block's first layer.
var lowLayer = [3]uint64{0x1111111111111111, 0x000F000F000F000F, 0x000000000000FFFF}

// cleaned returns the grid without the solid voxels that have no solid face
// neighbour, and with the empty ones that have six.
func (g grid) cleaned(ctx context.Context) (grid, error) {
	result := slices.Clone(g)
	err := parallel.Ranges(ctx, len(g), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			mask := g[i].Mask
			// A voxel flips if it differs from all six neighbours. Those inside
			// the block rule out nearly all, so other blocks are seldom looked up.
			flips := voxel.Full
			for axis, low := range lowLayer {
				step := 1 << (2 * axis)
				flips &= (mask ^ mask<<step | low) & (mask ^ mask>>step | low<<(3*step))
			}
			for axis, low := range lowLayer {
				across := 3 << (2 * axis)
				below, above := g[i].Block, g[i].Block
				below[axis]--
				above[axis]++
				if flips&low != 0 {
					flips &= mask ^ g.mask(below)>>across | ^low
				}
				if high := low << across; flips&high != 0 {
					flips &= mask ^ g.mask(above)<<across | ^high
				}
			}
			result[i].Mask ^= flips
		}
	})
	return slices.DeleteFunc(result, func(l voxel.Leaf) bool { return l.Mask == 0 }), err
}
