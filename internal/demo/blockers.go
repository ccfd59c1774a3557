package demo

import "math"

// blockers is the room as voxels, for tracing rays. Voxels come in bricks of 4×4×4.
type blockers struct {
	origin    vec
	voxel     float64
	size      [3]int   // in bricks
	solid     []uint64 // a bit for each voxel of a brick
	clearance []uint8  // the distance in bricks to one that holds anything, along the farthest axis
}

func newBlockers(patches []*patch, voxel float64) *blockers {
	margin := gray(mul(voxel, 8.5)) // an empty rim of bricks; the half puts the floor inside its voxels
	g := &blockers{origin: vec{window.Min[0], 0, HallBox.Min[2]}.sub(margin), voxel: voxel}
	extent := of(RoomBox.Max).add(margin).sub(g.origin).times(0.25 / voxel)
	g.size = [3]int{int(extent.x) + 1, int(extent.y) + 1, int(extent.z) + 1}
	g.solid = make([]uint64, g.size[0]*g.size[1]*g.size[2])
	for _, p := range patches {
		for i := range p.cells {
			if c := &p.cells[i]; p.glow == 0 && !c.missing() {
				g.mark(c)
			}
		}
	}
	g.measure()
	return g
}

// locate returns the brick and bit of a point given in voxels, or −1 outside the grid.
func (g *blockers) locate(p vec) (brick int, bit uint64) {
	x, y, z := int(p.x), int(p.y), int(p.z)
	if uint(x>>2) >= uint(g.size[0]) || uint(y>>2) >= uint(g.size[1]) || uint(z>>2) >= uint(g.size[2]) {
		return -1, 0
	}
	return (z>>2*g.size[1]+y>>2)*g.size[0] + x>>2, 1 << (x&3 | y&3<<2 | z&3<<4)
}

func (g *blockers) inVoxels(p vec) vec { return p.sub(g.origin).times(1 / g.voxel) }

func (g *blockers) mark(c *cell) {
	columns, rows := math.Ceil(c.du.length()/g.voxel*1.1), math.Ceil(c.dv.length()/g.voxel*1.1)
	for u := 0.5; u < columns; u++ {
		for v := 0.5; v < rows; v++ {
			if brick, bit := g.locate(g.inVoxels(c.centre.step(c.du, u/columns-0.5).step(c.dv, v/rows-0.5))); brick >= 0 {
				g.solid[brick] |= bit
			}
		}
	}
}

// measure fills in clearance, one axis after the other.
func (g *blockers) measure() {
	const farthest = 16
	g.clearance = make([]uint8, len(g.solid))
	for i, voxels := range g.solid {
		if voxels == 0 {
			g.clearance[i] = farthest
		}
	}
	next := make([]uint8, len(g.solid))
	// Running over the end of a row only makes a clearance smaller than it could be.
	for _, stride := range []int{1, g.size[0], g.size[0] * g.size[1]} {
		for i, best := range g.clearance {
			for d := uint8(1); d < best; d++ {
				for _, j := range [2]int{i - int(d)*stride, i + int(d)*stride} {
					if uint(j) < uint(len(next)) {
						best = min(best, max(d, g.clearance[j]))
					}
				}
			}
			next[i] = best
		}
		g.clearance, next = next, g.clearance
	}
}

// above returns the point over a cell from which rays do not hit the cell's own voxels.
func (g *blockers) above(c *cell) vec {
	n := c.normal
	return c.centre.step(n, g.voxel*(math.Abs(n.x)+math.Abs(n.y)+math.Abs(n.z)+0.1))
}

// trace follows a ray in a unit direction for at most reach metres, and returns
// the brick in which it hits something, or −1.
func (g *blockers) trace(from, direction vec, reach float64) int {
	// One step is one voxel along the ray's main axis, so it cannot skip a wall.
	main := max(math.Abs(direction.x), math.Abs(direction.y), math.Abs(direction.z))
	start, step, steps := g.inVoxels(from), direction.times(1/main), int(reach*main/g.voxel)
	for i := 0; i < steps; i++ {
		brick, bit := g.locate(start.step(step, float64(i)))
		if brick < 0 {
			break
		}
		if clearance := int(g.clearance[brick]); clearance > 1 {
			i += 4 * (clearance - 1)
		} else if g.solid[brick]&bit != 0 {
			return brick
		}
	}
	return -1
}
