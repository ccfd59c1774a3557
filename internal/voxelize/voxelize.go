// Package voxelize turns splats into solid voxels on the CPU, makes those
// walkable, and filters splats by them.
//
// A voxel's density is the sum, over the splats whose box of three standard
// deviations touches it, of each splat's opacity at the voxel's nearest point
// to that splat's centre. This is splat-transform's rule, but for thin splats.
package voxelize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/region"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever Build or a filter gives another result for the same input.
const Version = 1

// Result is a scene's collision data.
type Result struct {
	Tree *voxel.Tree
	// Spawn is where the middle of a player can start, in the world frame. It
	// is nil if there is no seed and either no step needed one or none was found.
	Spawn    *[3]float64
	Warnings []string
}

// Build voxelises a scene, which it does not change.
func Build(ctx context.Context, s *splat.Scene, o Options) (*Result, error) {
	r := rule{table: "voxel", size: cmp.Or(o.Size, DefaultSize), opacity: cmp.Or(o.Opacity, DefaultOpacity)}
	if err := r.check(o.Seed); err != nil {
		return nil, err
	}
	steps, err := o.steps(r.size)
	if err != nil {
		return nil, err
	}
	f, err := occupancy(trace.Part(ctx, 0, 0.7), s, r)
	if err != nil {
		return nil, err
	}
	b := &build{field: f, steps: steps, seed: o.Seed}
	if f.cost.leftOut > 0 {
		b.warn("%d of the splats, up to %.3g across, are too large or too far away for voxel.size = %s and have no collision: if they need it, raise voxel.size",
			f.cost.leftOut, f.cost.longest, number(r.size))
	}
	if warning := f.tilt(steps.any(), o.Rotate); warning != "" {
		b.warn("%s", warning)
	}
	before := len(f.blocks)
	if f.blocks, err = f.blocks.cleaned(ctx); err != nil {
		return nil, err
	}

	bounds, leaves := f.blocks.bounds(), []voxel.Leaf(f.blocks)
	switch {
	case len(leaves) == 0:
		b.warnEmpty(before > 0)
		bounds = wholeBlocks(region.Voxel(f.voxel(f.quantile(0.5))))
	case steps.any():
		end := trace.Stage(ctx, "fill", 0.7)
		solid, crop, changed := b.walkable(ctx)
		end()
		if changed {
			return b.finishRegion(ctx, solid, crop)
		}
	case o.Seed != nil:
		b.Spawn = new(*o.Seed)
		if f.blocks.solid(f.voxel(*o.Seed)) {
			b.warn("voxel.seed = %s is inside a solid voxel: move it into open space", list(o.Seed[:]))
		}
	}
	for i := range leaves {
		for axis, low := range bounds.Lo {
			leaves[i].Block[axis] -= low / 4
		}
	}
	return b.finish(ctx, leaves, bounds)
}

// occupancy is the first stage of Build and of the filters.
func occupancy(ctx context.Context, s *splat.Scene, r rule) (*field, error) {
	defer trace.Stage(ctx, "voxelise", 0)()
	v, err := newSurvey(ctx, s)
	if err != nil {
		return nil, err
	}
	return v.occupy(ctx, r)
}

// build is the state of one Build.
type build struct {
	*field
	steps
	seed *[3]float64
	Result
}

func (b *build) warn(format string, args ...any) {
	b.Warnings = append(b.Warnings, fmt.Sprintf(format, args...))
}

func (b *build) warnEmpty(specks bool) {
	const lead = "no voxel is solid, so there is nothing to collide with: "
	switch {
	case b.scene.Len() == 0:
		b.warn(lead + "the scene has no splats")
	case specks:
		b.warn(lead+"the splats fill only lone voxels, which are cleared as noise; lower voxel.size (now %s), or check that the scene is in metres", number(b.size))
	default:
		b.warn(lead+"the splats, whose highest opacity is %.2g, nowhere add up to voxel.opacity = %s; lower it", slices.Max(b.scene.Alpha), number(b.rule.opacity))
	}
}

// finishRegion makes the result of the part of a region inside a box of whole blocks.
func (b *build) finishRegion(ctx context.Context, solid region.Region, crop region.Box) (*Result, error) {
	// A block that the surface passes through holds about 16 of its faces.
	// Checking that first spares drawing a surface that cannot fit.
	if area := solid.Intersect(ctx, crop.Region()).Area(ctx); area/16 > voxel.MaxNodes {
		size := b.size
		for ; area/16 > voxel.MaxNodes/8; area /= 4 {
			size *= 2
		}
		return nil, fmt.Errorf("voxel.size = %s is too fine for the filled scene, as %w: set voxel.size = %s, or cut off what is far away with crop_box",
			number(b.size), voxel.ErrTooLarge, number(roundUp(size)))
	}
	return b.finish(ctx, solid.Leaves(ctx, crop), crop)
}

// finish makes the result of leaves that are counted from the corner of bounds.
func (b *build) finish(ctx context.Context, leaves []voxel.Leaf, bounds region.Box) (*Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	defer trace.Stage(ctx, "octree", 0.95)()
	grid := voxel.Grid{Min: b.world(bounds.Lo, 0), Size: b.size}
	for axis := range 3 {
		grid.Blocks[axis] = int(bounds.Hi[axis]-bounds.Lo[axis]) / 4
	}
	tree, err := voxel.New(grid, b.cost.bounds, leaves)
	if errors.Is(err, voxel.ErrTooLarge) {
		return nil, b.tooLarge(ctx, err.Error())
	} else if err != nil {
		return nil, err
	}
	return &Result{Tree: tree, Spawn: b.Spawn, Warnings: b.Warnings}, nil
}

// wholeBlocks widens a box to whole blocks.
func wholeBlocks(box region.Box) region.Box {
	for axis := range 3 {
		box.Lo[axis], box.Hi[axis] = box.Lo[axis]&^3, (box.Hi[axis]+3)&^3
	}
	return box
}
