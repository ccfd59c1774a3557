package region

import (
	"cmp"
	"context"
	"slices"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// FromBlocks returns the solid voxels of distinct leaves of level 0.
func FromBlocks(ctx context.Context, blocks []voxel.Leaf) Region {
	byLayer := map[int32][]voxel.Leaf{}
	var layers []int32
	for _, b := range blocks {
		if byLayer[b.Block[2]] == nil {
			layers = append(layers, b.Block[2])
		}
		byLayer[b.Block[2]] = append(byLayer[b.Block[2]], b)
	}
	slices.Sort(layers)
	err := parallel.Ranges(ctx, len(layers), 1, func(k, _ int) {
		slices.SortFunc(byLayer[layers[k]], func(a, b voxel.Leaf) int {
			return cmp.Compare(int64(a.Block[0])<<32+int64(a.Block[1]), int64(b.Block[0])<<32+int64(b.Block[1]))
		})
	})
	if err != nil {
		return Region{}
	}
	zs := make([]span, 4*len(layers))
	for k := range zs {
		z := 4*layers[k/4] + int32(k%4)
		zs[k] = span{z, z + 1}
	}
	return slabs(ctx, zs, func(s *scratch, k int) *plane {
		for layer := byLayer[layers[k/4]]; len(layer) > 0; {
			n := 1
			for n < len(layer) && layer[n].Block[0] == layer[0].Block[0] {
				n++
			}
			s[0].addColumn(layer[:n], k%4)
			layer = layer[n:]
		}
		return s[0].clone()
	})
}

// addColumn adds the four strips that a column of blocks has in its layer z.
func (p *plane) addColumn(column []voxel.Leaf, z int) {
	for x := range int32(4) {
		for _, b := range column {
			for y, rest := 4*b.Block[1], b.Mask>>(16*z)>>x&0x1111; rest != 0; y, rest = y+1, rest>>4 {
				if rest&1 != 0 {
					p.addRun(span{y, y + 1})
				}
			}
		}
		x += 4 * column[0].Block[0]
		p.endStrip(span{x, x + 1})
	}
}

// tileLevel is the level of the cubes that are drawn block by block.
const (
	tileLevel  = 3
	tileBlocks = 1 << tileLevel
)

// Leaves returns the part of the region inside grid, a box of whole blocks, as
// leaves counted from grid's corner. Its cost grows with Area.
func (r Region) Leaves(ctx context.Context, grid Box) []voxel.Leaf {
	var (
		leaves []voxel.Leaf
		tiles  []Point
		visit  func(block Point, level uint8)
	)
	cube := func(block Point, level uint8) (box Box) {
		for axis, at := range block {
			box.Lo[axis] = grid.Lo[axis] + 4*at
			box.Hi[axis] = box.Lo[axis] + 4<<level
		}
		return box
	}
	visit = func(block Point, level uint8) {
		if level == tileLevel {
			tiles = append(tiles, block)
			return
		}
		switch some, all := r.covers(cube(block, level), grid); {
		case all:
			leaves = append(leaves, voxel.Leaf{Block: block, Level: level, Mask: voxel.Full})
		case some && ctx.Err() == nil:
			level--
			for o := range int32(8) {
				visit(Point{block[0] + o&1<<level, block[1] + o>>1&1<<level, block[2] + o>>2<<level}, level)
			}
		}
	}
	top := uint8(tileLevel)
	for cube(Point{}, top).Intersect(grid) != grid {
		top++
	}
	visit(Point{}, top)

	drawn := make([][]voxel.Leaf, len(tiles), len(tiles)+1)
	err := parallel.Ranges(ctx, len(tiles), 1, func(i, _ int) {
		box := cube(tiles[i], tileLevel)
		if some, all := r.covers(box, grid); all {
			drawn[i] = []voxel.Leaf{{Block: tiles[i], Level: tileLevel, Mask: voxel.Full}}
		} else if some {
			drawn[i] = r.draw(box.Intersect(grid), tiles[i])
		}
	})
	if err != nil {
		return nil
	}
	return slices.Concat(append(drawn, leaves)...)
}

// covers reports whether the part of the region inside grid holds some of a cube, and all of it.
func (r Region) covers(cube, grid Box) (some, all bool) {
	clip := cube.Intersect(grid)
	missing := cube.Volume()
	for box := range r.Boxes(clip) {
		if clip != cube || box.Lo[1] != cube.Lo[1] || box.Hi[1] != cube.Hi[1] {
			return true, false
		}
		some, missing = true, missing-box.Volume()
	}
	return some, some && missing == 0
}

// draw returns the blocks of one tile, whose first block has the given coordinates.
func (r Region) draw(tile Box, first Point) []voxel.Leaf {
	var masks [tileBlocks * tileBlocks * tileBlocks]uint64
	for box := range r.Boxes(tile) {
		var lo, hi Point
		for axis := range 3 {
			lo[axis], hi[axis] = box.Lo[axis]-tile.Lo[axis], box.Hi[axis]-tile.Lo[axis]
		}
		for z := lo[2] >> 2; 4*z < hi[2]; z++ {
			for x := lo[0] >> 2; 4*x < hi[0]; x++ {
				column := between(lo[2]-4*z, hi[2]-4*z, 16) & (between(lo[0]-4*x, hi[0]-4*x, 1) * 0x1111111111111111)
				for y := lo[1] >> 2; 4*y < hi[1]; y++ {
					masks[x+tileBlocks*(y+tileBlocks*z)] |= column & (between(lo[1]-4*y, hi[1]-4*y, 4) * 0x0001000100010001)
				}
			}
		}
	}
	var leaves []voxel.Leaf
	for i, mask := range &masks {
		if i := int32(i); mask != 0 {
			block := Point{first[0] + i%tileBlocks, first[1] + i/tileBlocks%tileBlocks, first[2] + i/tileBlocks/tileBlocks}
			leaves = append(leaves, voxel.Leaf{Block: block, Mask: mask})
		}
	}
	return leaves
}

// between returns the bits of those of a block's four layers, each of the given width, that lie from lo up to hi.
func between(lo, hi, width int32) uint64 {
	return 1<<(width*min(hi, 4)) - 1<<(width*max(lo, 0))
}

// Area returns the number of voxel faces on the region's surface.
func (r Region) Area(ctx context.Context) int {
	area := 0
	for axis := range 3 {
		var step Point
		step[axis] = 1
		area += 2 * r.Without(ctx, r.Sweep(ctx, Voxel(step))).Volume()
	}
	return area
}
