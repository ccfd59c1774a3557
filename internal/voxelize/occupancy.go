package voxelize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/region"
	"github.com/splatbuild/splatbuild/internal/trace"
)

const (
	// A tile is the cube of voxels that one worker sums at a time.
	tileShift = 5
	tileEdge  = 1 << tileShift
	// layerStride is padded so that a splat's layers do not share cache sets.
	layerStride = tileEdge*tileEdge + 80

	// negligible is how many halvings below the threshold a sample is ignored.
	negligible = 16
	// minAlpha is the faintest splat that counts. It keeps the kernel clear of the smallest floats.
	minAlpha = 1e-12
	// maxBlocks is the most blocks that may hold a solid voxel, at 24 bytes each.
	maxBlocks = 1 << 25
)

var errTooManyBlocks = errors.New("too many blocks")

// tileCount returns the number of tiles that a box of voxels touches.
func tileCount(box *region.Box) int {
	along := func(axis int) int { return int((box.Hi[axis]-1)>>tileShift - box.Lo[axis]>>tileShift + 1) }
	return along(0) * along(1) * along(2)
}

// field is a scene's solid voxels, with what they were made from.
type field struct {
	*survey
	lattice
	rule   rule
	cost   cost
	blocks grid
}

// occupy finds the solid voxels, unless the estimate says that it would cost too much.
func (v *survey) occupy(ctx context.Context, r rule) (*field, error) {
	c, err := v.estimate(ctx, r.size, nil)
	if err != nil {
		return nil, err
	}
	if why := c.objection(maxWork); why != "" {
		return nil, v.refuse(ctx, r, why, easyWork)
	}
	f := &field{survey: v, lattice: v.lattice(r.size), rule: r, cost: c}
	tiles, err := f.bin(ctx)
	if err != nil {
		return nil, err
	}
	found := make([][]voxel.Leaf, len(tiles))
	var blocks, visits atomic.Int64
	err = parallel.EachWith(ctx, len(tiles), func(w *worker, i int) error {
		found[i] = w.sum(ctx, f, tiles[i])
		if blocks.Add(int64(len(found[i]))) > maxBlocks {
			return errTooManyBlocks
		}
		if done := visits.Add(int64(len(tiles[i].splats))); i%64 == 0 {
			trace.Progress(ctx, "voxelise", float64(done)/float64(c.visits))
		}
		return nil
	})
	if errors.Is(err, errTooManyBlocks) {
		return nil, f.tooLarge(ctx, fmt.Sprintf("over %d blocks hold solid voxels", maxBlocks))
	}
	f.blocks = slices.Concat(found...)
	return f, err
}

// tooLarge returns the error for a result that outgrew a limit which the estimate cannot see.
func (f *field) tooLarge(ctx context.Context, why string) error {
	return f.refuse(ctx, f.rule, why, min(easyWork, f.cost.work/32))
}

// tile lists the splats that touch it, in the scene's order, which fixes the order of the sums.
type tile struct {
	at     region.Point
	splats []uint32
}

// bin returns the tiles that any splat touches, in the order of a grid.
func (f *field) bin(ctx context.Context) ([]tile, error) {
	// First each piece of the scene sorts its own splats into tiles.
	type share struct {
		tiles  []region.Point
		counts []int
		visits [][2]uint32 // an index into tiles, and a splat
	}
	const size = 4 * piece
	shares := make([]share, parallel.Pieces(f.scene.Len(), size))
	err := parallel.Ranges(ctx, f.scene.Len(), size, func(lo, hi int) {
		s := share{visits: make([][2]uint32, 0, (hi-lo)*f.cost.visits/f.scene.Len()*5/4)}
		numbers := map[uint64]uint32{}
		var recent [256]uint32 // in front of the map, as neighbouring splats share tiles
		for i := lo; i < hi && (i%256 != 0 || ctx.Err() == nil); i++ {
			box, ok := f.box(&f.lattice, i)
			if !ok || f.scene.Alpha[i] < minAlpha {
				continue
			}
			for z := box.Lo[2] >> tileShift; z<<tileShift < box.Hi[2]; z++ {
				for y := box.Lo[1] >> tileShift; y<<tileShift < box.Hi[1]; y++ {
					for x := box.Lo[0] >> tileShift; x<<tileShift < box.Hi[0]; x++ {
						at, n := region.Point{x, y, z}, &recent[uint8(x&7|y&3<<3|z<<5)]
						if int(*n) >= len(s.tiles) || s.tiles[*n] != at {
							if *n, ok = numbers[tileKey(at)]; !ok {
								*n = uint32(len(s.tiles))
								numbers[tileKey(at)] = *n
								s.tiles, s.counts = append(s.tiles, at), append(s.counts, 0)
							}
						}
						s.counts[*n]++
						s.visits = append(s.visits, [2]uint32{*n, uint32(i)})
					}
				}
			}
		}
		shares[lo/size] = s
	})
	if err != nil {
		return nil, err
	}

	var tiles []tile
	counts := map[uint64]int{}
	for _, s := range shares {
		for n, at := range s.tiles {
			if counts[tileKey(at)] == 0 {
				tiles = append(tiles, tile{at: at})
			}
			counts[tileKey(at)] += s.counts[n]
		}
	}
	slices.SortFunc(tiles, func(a, b tile) int { return cmp.Compare(tileKey(a.at), tileKey(b.at)) })
	all, next, starts := alloc.Make[uint32](f.cost.visits), 0, counts
	for i := range tiles {
		key := tileKey(tiles[i].at)
		tiles[i].splats = all[next : next+counts[key]]
		starts[key], next = next, next+counts[key]
	}
	// Then the counts become each piece's place in the tiles' lists.
	for _, s := range shares {
		for n, at := range s.tiles {
			start := starts[tileKey(at)]
			starts[tileKey(at)], s.counts[n] = start+s.counts[n], start
		}
	}
	return tiles, parallel.Ranges(ctx, len(shares), 1, func(i, _ int) {
		for _, visit := range shares[i].visits {
			all[shares[i].counts[visit[0]]] = visit[1]
			shares[i].counts[visit[0]]++
		}
	})
}

// worker sums one tile after another. Its densities are all zero in between.
type worker struct {
	density   [tileEdge * layerStride]float32
	footprint footprint
	blocks    []voxel.Leaf
	sink      float32 // keeps the reads of warm from being compiled away
}

const warmBatch = 32

// warm reads some splats into the cache together, which is faster than missing it for each in turn.
func (w *worker) warm(v *survey, splats []uint32) {
	s := v.scene
	for _, i := range splats {
		w.sink += s.Position[3*int(i)+1] + s.Scale[3*int(i)+1] + s.Rotation[4*int(i)] + s.Alpha[i] + v.extents[3*int(i)+1]
	}
}

// sum returns the blocks of a tile that hold a solid voxel.
func (w *worker) sum(ctx context.Context, f *field, t tile) []voxel.Leaf {
	threshold := f.rule.density()
	w.footprint.cutoff = log2(threshold) - negligible
	origin := region.Point{t.at[0] << tileShift, t.at[1] << tileShift, t.at[2] << tileShift}
	whole := region.Box{Lo: origin, Hi: region.Point{origin[0] + tileEdge, origin[1] + tileEdge, origin[2] + tileEdge}}
	index := func(x, y, z int32) int32 { return x - origin[0] + (y-origin[1])*tileEdge + (z-origin[2])*layerStride }

	var touched region.Box
	for n, i := range t.splats {
		if n%1024 == 1023 && ctx.Err() != nil {
			break
		}
		if n%warmBatch == 0 {
			w.warm(f.survey, t.splats[n:min(n+warmBatch, len(t.splats))])
		}
		box, _ := f.box(&f.lattice, int(i))
		box = box.Intersect(whole)
		if f.shape(&w.footprint.gaussian, &f.lattice, int(i)); w.footprint.cover(&box) {
			add(w.density[index(box.Lo[0], box.Lo[1], box.Lo[2]):], &w.footprint)
			touched = touched.Union(box)
		}
	}

	w.blocks = w.blocks[:0]
	// Positive floats order as their bits do, so a difference's sign bit is the comparison.
	below := math.Float32bits(threshold) - 1
	solid := func(density float32) uint64 { return uint64((below - math.Float32bits(density)) >> 31) }
	for z := touched.Lo[2] &^ 3; z < touched.Hi[2]; z += 4 {
		for y := touched.Lo[1] &^ 3; y < touched.Hi[1]; y += 4 {
			for x := touched.Lo[0] &^ 3; x < touched.Hi[0]; x += 4 {
				var mask uint64
				block := w.density[index(x, y, z):]
				for r := range 16 {
					row := (*[4]float32)(block[r&3*tileEdge+r>>2*layerStride:])
					mask |= (solid(row[0]) | solid(row[1])<<1 | solid(row[2])<<2 | solid(row[3])<<3) << (4 * r & 63)
					*row = [4]float32{}
				}
				if mask != 0 {
					w.blocks = append(w.blocks, voxel.Leaf{Block: region.Point{x >> 2, y >> 2, z >> 2}, Mask: mask})
				}
			}
		}
	}
	return slices.Clone(w.blocks)
}
