package voxelize

import (
	"context"
	"slices"

	"github.com/splatbuild/splatbuild/internal/region"
)

// maxOpenShare is how much of an indoor space's boundary may be fill, not
// splats, before the room is said to leak. Doors and windows are far less.
const maxOpenShare = 0.3

// walkable runs the fills and the carve, and finds the spawn point. It returns
// the solid voxels and the blocks of them to keep, unless no step could run.
func (b *build) walkable(ctx context.Context) (solid region.Region, crop region.Box, changed bool) {
	scanned := region.FromBlocks(ctx, b.blocks)
	box := b.workspace()
	all := box.Region()
	solid = scanned

	if b.exterior > 0 {
		reach := region.Point{b.exterior, b.exterior, b.exterior}
		// The padding joins all six sides of the workspace, so one corner stands for them.
		outside := all.Without(ctx, solid.Grow(ctx, reach)).Connected(ctx, box.Lo).Grow(ctx, reach)
		filled := solid.Union(ctx, outside)
		if b.encloses(ctx, all, outside, filled) {
			solid, changed = filled, true
		} else if b.floor == 0 {
			b.Spawn = b.seed
			return solid, crop, false
		}
	}
	if b.floor > 0 {
		reach := region.Point{b.floor, 0, b.floor}
		upward := region.Voxel(region.Point{}).Padded(reach)
		upward.Hi[1] = box.Hi[1] - box.Lo[1]
		below := all.Without(ctx, solid.Sweep(ctx, upward))
		solid, changed = solid.Union(ctx, below.Grow(ctx, reach)), true
	}

	// From here on, a voxel stands for the player whose middle is in it.
	blocked := solid.Grow(ctx, b.player)
	if space := b.start(ctx, all.Without(ctx, blocked), blocked, solid); !space.Empty() {
		open := space.Grow(ctx, b.player)
		b.checkRoom(open)
		b.checkLeaks(ctx, box, open, scanned, solid)
		if b.carve {
			solid, changed = all.Without(ctx, open), true
		}
	}
	empty := all.Without(ctx, solid)
	if empty.Empty() {
		// A fill that leaves no space at all would only hide the scene.
		return scanned, crop, false
	}
	// Viewers take the outside of the grid as empty, so a solid block is kept all round.
	return solid, wholeBlocks(empty.Bounds()).Padded(region.Point{4, 4, 4}).Intersect(box), changed
}

// workspace returns the box that the steps work in.
func (b *build) workspace() region.Box {
	box := b.blocks.bounds()
	var pad region.Point
	if b.exterior > 0 {
		pad = region.Point{b.exterior + 1, b.exterior + 1, b.exterior + 1}
	}
	if b.floor > 0 {
		side := max(pad[0], b.floor+1)
		// Even bare ground needs something below it, and headroom.
		pad = region.Point{side, max(pad[1], 1), side}
		box.Hi[1] += 2*b.player[1] + 2
	}
	return wholeBlocks(box.Padded(pad))
}

// encloses reports whether the exterior fill leaves the space that is wanted, and warns if not.
func (b *build) encloses(ctx context.Context, all, outside, filled region.Region) bool {
	gap := number(roundTo(2*float64(b.exterior)*b.size, b.size))
	if b.seed != nil {
		if p := b.voxel(*b.seed); outside.Contains(p) || !all.Contains(p) {
			b.warn("voxel.seed = %s is outside the room, or the room leaks through a gap over %s wide, so the outside was not filled: move the seed or leave it out, raise voxel.exterior_fill, or use voxel.preset = \"outdoor\"", list(b.seed[:]), gap)
			return false
		}
	} else if all.Without(ctx, filled.Grow(ctx, b.player)).Empty() {
		b.warn("no enclosed space fits a player, so the outside was not filled: if the room leaks through a gap over %s wide, raise voxel.exterior_fill; if it has no ceiling or walls, use voxel.preset = \"outdoor\"; if it is not in metres, set scale", gap)
		return false
	}
	return true
}

// start sets the spawn point and returns the part of free that is connected to it.
func (b *build) start(ctx context.Context, free, blocked, solid region.Region) region.Region {
	consequence := "there is no spawn point"
	if b.carve {
		consequence = "nothing was carved"
	}
	if b.seed == nil {
		space := free.Largest(ctx)
		p, ok := b.standingSpot(ctx, space, blocked)
		if !ok {
			b.warn("found no place where a player can stand, so %s: lower the sizes in voxel.carve, or set scale if the scene is not in metres", consequence)
			return region.Region{}
		}
		b.Spawn = new(b.point(p))
		return space
	}

	seed := b.voxel(*b.seed)
	reach := 2 * slices.Max(b.player[:])
	p, ok := free.Intersect(ctx, region.Voxel(seed).Padded(region.Point{reach, reach, reach}).Region()).Nearest(seed)
	switch {
	case !ok:
		b.warn("a player does not fit at or near voxel.seed = %s, which is inside something solid or outside the scene, so %s: move the seed, or leave it out to have one found", list(b.seed[:]), consequence)
		return region.Region{}
	case p == seed:
		b.Spawn = new(*b.seed)
	default:
		b.Spawn = new(b.point(p))
		if solid.Contains(seed) {
			b.warn("voxel.seed = %s is inside a wall or the ground, so %s was used: move the seed, or leave it out to have one found", list(b.seed[:]), list(b.Spawn[:]))
		}
	}
	return free.Connected(ctx, p)
}

// point returns a voxel's centre, rounded for people to read.
func (b *build) point(p region.Point) [3]float64 {
	point := b.world(p, 0.5)
	for axis, v := range point {
		point[axis] = roundTo(v, b.size)
	}
	return point
}

// standingSpot picks a place in space that is on the ground, has room around
// it, and is near the middle of the scene.
func (b *build) standingSpot(ctx context.Context, space, blocked region.Region) (region.Point, bool) {
	// Ground may be uneven by a step's height and still count as open floor.
	step := max(1, b.player[1]/4)
	standing := space.Intersect(ctx, blocked.Sweep(ctx, region.Box{Lo: region.Point{0, 1, 0}, Hi: region.Point{1, 1 + step, 1}}))
	// The low part of the scene is the floor, rather than a table or a roof.
	target := b.quantile(0.5)
	target[1] = b.quantile(0.1)[1]

	edge := standing.Bounds().Padded(region.Point{1, 0, 1}).Region().Without(ctx, standing)
	for room := 3 * b.player[0]; ; room /= 2 {
		roomy := standing.Without(ctx, edge.Grow(ctx, region.Point{room, 0, room}))
		if p, ok := roomy.Nearest(b.voxel(target)); ok || room == 0 {
			for ok && space.Contains(region.Point{p[0], p[1] - 1, p[2]}) {
				p[1]--
			}
			return p, ok
		}
	}
}

// checkRoom warns if the player can hardly move, which is usually a matter of units.
func (b *build) checkRoom(open region.Region) {
	const playersWide = 3
	bounds := open.Bounds()
	if width := max(bounds.Hi[0]-bounds.Lo[0], bounds.Hi[2]-bounds.Lo[2]); width < playersWide*(2*b.player[0]+1) {
		b.warn("the space that a player can reach is only %.2g wide: set scale if the scene is not in metres, or lower the sizes in voxel.carve", float64(width)*b.size)
	}
}

// checkLeaks warns if the space that the player can reach is not held in by the scene itself.
func (b *build) checkLeaks(ctx context.Context, box region.Box, open, scanned, solid region.Region) {
	if b.floor > 0 {
		return // the sky is open by design
	}
	if b.exterior == 0 {
		if bounds := open.Bounds(); bounds.Intersect(box) != bounds {
			b.warn("the space around the seed leaks out of the scene, so a player can leave it: turn on voxel.exterior_fill for a room, or voxel.floor_fill for open ground")
		}
		return
	}
	walls := open.Grow(ctx, region.Point{1, 1, 1}).Intersect(ctx, solid)
	if share := float64(walls.Without(ctx, scanned).Volume()) / float64(walls.Volume()); share > maxOpenShare {
		b.warn("the room leaks: %.0f%% of what bounds the space at %s is fill, not splats, so much of the room may have been filled too: raise voxel.exterior_fill, or use voxel.preset = \"outdoor\"", 100*share, list(b.Spawn[:]))
	}
}
