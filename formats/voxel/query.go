package voxel

import (
	"iter"
	"math"
	"math/bits"
)

// child returns the word of an interior node's octant o, if that holds anything.
func (t *Tree) child(word uint32, o int) (uint32, bool) {
	present := word >> 24
	if present>>o&1 == 0 {
		return 0, false
	}
	return t.nodes[int(word&indexMask)+bits.OnesCount32(present&(1<<o-1))], true
}

// Leaves visits the leaves that touch the blocks from lo up to, but not including, hi.
func (t *Tree) Leaves(lo, hi [3]int) iter.Seq[Leaf] {
	return func(yield func(Leaf) bool) {
		for axis := range 3 {
			if max(lo[axis], 0) >= min(hi[axis], 1<<t.depth) {
				return
			}
		}
		if len(t.nodes) > 0 {
			t.walk(t.nodes[0], [3]int32{}, t.depth, &lo, &hi, yield)
		}
	}
}

// lowOctants has, for each axis, the bits of the octants in the lower half.
var lowOctants = [3]uint32{0x55, 0x33, 0x0F}

func (t *Tree) walk(word uint32, block [3]int32, level int, lo, hi *[3]int, yield func(Leaf) bool) bool {
	if word == solidWord {
		return yield(Leaf{Block: block, Level: uint8(level), Mask: Full})
	}
	if level == 0 {
		return yield(Leaf{Block: block, Mask: t.masks[word]})
	}
	level--
	wanted := word >> 24
	for axis, low := range lowOctants {
		if middle := int(block[axis]) + 1<<level; lo[axis] >= middle {
			wanted &^= low
		} else if hi[axis] <= middle {
			wanted &= low
		}
	}
	for ; wanted != 0; wanted &= wanted - 1 {
		o := bits.TrailingZeros32(wanted)
		child, _ := t.child(word, o)
		if !t.walk(child, corner(block, o, level), level, lo, hi, yield) {
			return false
		}
	}
	return true
}

// Count returns the number of solid voxels, as a float64 because a solid root may hold 2^66.
func (t *Tree) Count() float64 {
	count := 0.0
	for leaf := range t.Leaves([3]int{}, t.grid.Blocks) {
		count += math.Ldexp(float64(bits.OnesCount64(leaf.Mask)), 3*int(leaf.Level))
	}
	return count
}

// Solid reports whether the voxel with the given grid coordinates is solid.
func (t *Tree) Solid(x, y, z int) bool {
	if len(t.nodes) == 0 || uint(x|y|z) >= BlockEdge<<t.depth {
		return false
	}
	block := [3]int32{int32(x >> 2), int32(y >> 2), int32(z >> 2)}
	word := t.nodes[0]
	for level := t.depth - 1; level >= 0 && word != solidWord; level-- {
		child, ok := t.child(word, octant(&block, level))
		if !ok {
			return false
		}
		word = child
	}
	return word == solidWord || t.masks[word]>>(x&3|y&3<<2|z&3<<4)&1 != 0
}

// SolidAt reports whether a point of the world is in a solid voxel.
func (t *Tree) SolidAt(point [3]float64) bool {
	var at [3]int
	for axis, v := range point {
		v = (v - t.grid.Min[axis]) / t.grid.Size
		if !(v >= 0 && v < BlockEdge<<maxDepth) {
			return false
		}
		at[axis] = int(v)
	}
	return t.Solid(at[0], at[1], at[2])
}

// Hit is where a ray first meets a solid voxel.
type Hit struct {
	Distance float64    // from the ray's origin, in world units
	Normal   [3]float64 // of the face that is hit; zero if the ray starts in the voxel
}

// Raycast returns the first solid voxel along a ray, up to maxDistance, which
// may be infinite. The direction need not have length 1.
func (t *Tree) Raycast(origin, direction [3]float64, maxDistance float64) (Hit, bool) {
	length := math.Sqrt(float64(direction[0]*direction[0]) + float64(direction[1]*direction[1]) + float64(direction[2]*direction[2]))
	if len(t.nodes) == 0 || !(length > 0) || math.IsInf(length, 0) {
		return Hit{}, false
	}
	r := ray{tree: t, limit: maxDistance}
	for axis := range 3 {
		r.origin[axis] = (origin[axis] - t.grid.Min[axis]) / t.grid.Size
		r.step[axis] = direction[axis] / length / t.grid.Size
		if r.origin[axis]-r.origin[axis] != 0 {
			return Hit{}, false
		}
		if r.step[axis] < 0 {
			r.first |= 1 << axis
		}
	}
	return r.cast(t.nodes[0], [3]int32{}, t.depth+2)
}

// ray is in voxel coordinates, but its parameter is the distance in the world.
type ray struct {
	tree         *Tree
	origin, step [3]float64
	limit        float64
	first        int // the octant nearest to the origin; first^0 to first^7 is front to back
}

// cast looks in the cube of 2^level voxels a side. Inside a block, word stays the block's.
func (r *ray) cast(word uint32, low [3]int32, level int) (Hit, bool) {
	hit, ok := r.enter(low, level)
	if !ok || word == solidWord {
		return hit, ok
	}
	if level == 0 {
		return hit, r.tree.masks[word]>>(low[0]&3|low[1]&3<<2|low[2]&3<<4)&1 != 0
	}
	for i := range 8 {
		o, child, present := r.first^i, word, true
		if level > 2 {
			child, present = r.tree.child(word, o)
		}
		if present {
			if hit, ok := r.cast(child, corner(low, o, level-1), level-1); ok {
				return hit, true
			}
		}
	}
	return Hit{}, false
}

// enter returns where the ray enters a cube. Only touching it does not count.
func (r *ray) enter(low [3]int32, level int) (Hit, bool) {
	var hit Hit
	leave := math.Inf(1)
	for axis, step := range r.step {
		near, far := float64(low[axis])-r.origin[axis], float64(low[axis]+1<<level)-r.origin[axis]
		if step == 0 {
			if near > 0 || far <= 0 {
				return Hit{}, false
			}
			continue
		}
		side := -1.0
		if step < 0 {
			near, far, side = far, near, 1
		}
		if distance := near / step; distance > hit.Distance {
			hit = Hit{Distance: distance}
			hit.Normal[axis] = side
		}
		leave = min(leave, far/step)
	}
	return hit, hit.Distance < leave && hit.Distance <= r.limit
}
