package voxelize

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/region"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// FloaterOptions are the settings of RemoveFloaters. Zero values mean the defaults.
type FloaterOptions struct {
	Size            float64 // a voxel's edge; 0.05
	Opacity         float64 // from which a voxel is solid; 0.1
	MinContribution float64 // the opacity at a voxel's centre with which a splat reaches it; 1/255
}

// RemoveFloaters removes, in place, the splats that neither have their centre
// in a solid voxel nor reach one. Splats too large or far away for the grid stay.
func RemoveFloaters(ctx context.Context, s *splat.Scene, o FloaterOptions) error {
	r := rule{table: "remove_floaters", size: cmp.Or(o.Size, DefaultSize), opacity: cmp.Or(o.Opacity, DefaultOpacity)}
	f, level, err := filterField(ctx, s, r, cmp.Or(o.MinContribution, 1.0/255), nil)
	if err != nil {
		return err
	}
	density := r.density()
	return f.keep(ctx, func(i int) bool {
		if s.Alpha[i] >= density {
			return true // it fills its own voxel
		}
		box, ok := f.box(&f.lattice, i)
		return !ok || f.blocks.solid(f.voxel(f.centre(i))) || f.reaches(i, box, level, 1)
	})
}

// ClusterOptions are the settings of KeepCluster. Zero values mean the defaults.
type ClusterOptions struct {
	Size            float64     // a voxel's edge; 1
	Opacity         float64     // from which a voxel is solid; 0.999
	MinContribution float64     // the opacity at a voxel's centre with which a splat reaches it; 0.1
	Seed            *[3]float64 // a point in or near the cluster, world frame; nil takes the largest
}

// KeepCluster removes, in place, the splats that do not belong to one connected
// body of solid voxels.
func KeepCluster(ctx context.Context, s *splat.Scene, o ClusterOptions) error {
	r := rule{table: "keep_cluster", size: cmp.Or(o.Size, 1), opacity: cmp.Or(o.Opacity, 0.999)}
	f, level, err := filterField(ctx, s, r, cmp.Or(o.MinContribution, 0.1), o.Seed)
	if err != nil {
		return err
	}
	if len(f.blocks) == 0 {
		return fmt.Errorf("keep_cluster found no solid voxel: lower keep_cluster.opacity (now %s) or raise keep_cluster.size (now %s)", number(r.opacity), number(r.size))
	}
	solid := region.FromBlocks(ctx, f.blocks)
	var cluster region.Region
	if o.Seed == nil {
		cluster = solid.Largest(ctx)
	} else {
		start, _ := solid.Nearest(f.voxel(*o.Seed))
		cluster = solid.Connected(ctx, start)
	}
	err = parallel.Ranges(ctx, len(f.blocks), 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for rest := f.blocks[i].Mask; rest != 0; rest &= rest - 1 {
				if bit := bits.TrailingZeros64(rest); !cluster.Contains(voxelOf(f.blocks[i].Block, bit)) {
					f.blocks[i].Mask &^= 1 << bit
				}
			}
		}
	})
	if err != nil {
		return err
	}
	f.blocks = slices.DeleteFunc(f.blocks, func(l voxel.Leaf) bool { return l.Mask == 0 })
	return f.keep(ctx, func(i int) bool {
		box, ok := f.box(&f.lattice, i)
		if !ok {
			return false
		}
		// A large splat must lie in the cluster, and not just touch it.
		const long, share = 2, 0.1
		extents := f.extents[3*i : 3*i+3]
		if 2*float64(slices.Max(extents)) > long*r.size {
			volume := 1.0
			for _, extent := range extents {
				volume *= 2 * float64(extent) / r.size
			}
			if needed := int(share * volume); needed > 0 {
				return f.reaches(i, box, level, needed)
			}
		}
		return f.blocks.solid(f.voxel(f.centre(i))) || f.reaches(i, box, level, 1)
	})
}

// filterField checks a filter's settings, and returns the solid voxels and the level with which a splat reaches one.
func filterField(ctx context.Context, s *splat.Scene, r rule, contribution float64, seed *[3]float64) (*field, float32, error) {
	if err := r.check(seed); err != nil {
		return nil, 0, err
	}
	if !(contribution > 0 && contribution <= 1) {
		return nil, 0, fmt.Errorf("%s.min_contribution is %v: it must be above 0 and at most 1", r.table, contribution)
	}
	f, err := occupancy(trace.Part(ctx, 0, 0.8), s, r)
	return f, log2(float32(contribution)), err
}

// keep removes the splats for which wanted is false.
func (f *field) keep(ctx context.Context, wanted func(i int) bool) error {
	defer trace.Stage(ctx, "filter", 0.8)()
	keep := make([]bool, f.scene.Len())
	err := parallel.Ranges(ctx, len(keep), 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			keep[i] = wanted(i)
		}
	})
	if err == nil {
		f.scene.Keep(keep)
	}
	return err
}

// reaches reports whether splat i has an opacity of 2^level at the centres of enough
// solid voxels, in the blocks that its box touches.
func (f *field) reaches(i int, box region.Box, level float32, needed int) bool {
	var g gaussian
	f.shape(&g, &f.lattice, i)
	if level -= log2(g.alpha); level > 0 {
		return false
	}
	for z := box.Lo[2] >> 2; 4*z < box.Hi[2]; z++ {
		for y := box.Lo[1] >> 2; 4*y < box.Hi[1]; y++ {
			for x := box.Lo[0] >> 2; 4*x < box.Hi[0]; x++ {
				block := region.Point{x, y, z}
				for rest := f.blocks.mask(block); rest != 0; rest &= rest - 1 {
					if g.levelAt(voxelOf(block, bits.TrailingZeros64(rest))) >= level {
						if needed--; needed == 0 {
							return true
						}
					}
				}
			}
		}
	}
	return false
}

// voxelOf returns the voxel that a bit of a block's mask stands for.
func voxelOf(block region.Point, bit int) region.Point {
	return region.Point{4*block[0] + int32(bit&3), 4*block[1] + int32(bit>>2&3), 4*block[2] + int32(bit>>4)}
}
