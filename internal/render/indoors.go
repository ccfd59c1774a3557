package render

import "math"

// indoors reports whether the subject is a room, and where in it there is most space.
func (v *survey) indoors() (standpoint vec, ok bool) {
	const roomy = 0.25 // the least free distance, as a share of the subject's smallest side
	standpoint, free := v.standpoint()
	size := v.size()
	if free == 0 || free < roomy*min(size[0], size[1], size[2]) || !encloses(v.subject, standpoint) {
		return standpoint, false
	}
	// A scanned object is hollow too, but it is empty and has no floor.
	return standpoint, v.furnished() || v.floored()
}

// standpoint returns the most open place around the middle of the subject, and its distance from the nearest splats.
func (v *survey) standpoint() (best vec, clearance float64) {
	const floaters = 0.002 // the share of the subject that may be nearer
	size := v.size()
	for _, x := range []float64{0, -0.15, 0.15} {
		for _, z := range []float64{0, -0.15, 0.15} {
			at := v.middle().add(vec{x * size[0], 0, z * size[2]})
			if free := rank(v.subject, func(m *mark) float64 { return m.at.sub(at).length() }).at(floaters); free > clearance {
				best, clearance = at, free
			}
		}
	}
	return best, clearance
}

// encloses reports whether marks hide most of what is below and around a
// point. Scans of rooms often lack the ceiling.
func encloses(marks []mark, at vec) bool {
	const side, most = 6, 0.8
	var layers [6][side * side]float64 // over the faces of a cube around the point: −x, +x, −y, …
	for _, m := range marks {
		way, axis := m.at.sub(at), 0
		for other := range way {
			if math.Abs(way[other]) > math.Abs(way[axis]) {
				axis = other
			}
		}
		face, depth := 2*axis, math.Abs(way[axis])
		if depth == 0 {
			continue
		} else if way[axis] > 0 {
			face++
		}
		column, row := cellOf(way[(axis+1)%3], -depth, depth, side), cellOf(way[(axis+2)%3], -depth, depth, side)
		width := 2 * depth / side
		layers[face][row*side+column] += m.cover / (width * width)
	}
	var hidden [6]float64
	for face := range layers {
		for _, count := range layers[face] {
			hidden[face] += min(1, count) / (side * side)
		}
	}
	return hidden[2] > most && hidden[0]+hidden[1]+hidden[4]+hidden[5] > 4*most
}

// cellOf cuts low to high into equal cells, and returns the one nearest to v.
func cellOf(v, low, high float64, cells int) int {
	if v <= low {
		return 0
	}
	return int(min(float64(cells-1), (v-low)/(high-low)*float64(cells)))
}

// furnished reports whether a good part of the subject lies well inside its box.
func (v *survey) furnished() bool {
	const part, inside = 0.1, 0.8
	middle, size := v.middle(), v.size()
	return rank(v.subject, func(m *mark) float64 {
		way := m.at.sub(middle)
		return 2 * vec{way[0] / size[0], way[1] / size[1], way[2] / size[2]}.length()
	}).at(part) < inside
}

// floored reports whether most of the subject's footprint reaches down to one level.
func (v *survey) floored() bool {
	const side, level, most = 8, 0.1, 0.75
	var used, grounded [side * side]int
	floor := v.low[1] + level*v.size()[1]
	for _, m := range v.subject {
		cell := cellOf(m.at[0], v.low[0], v.high[0], side)*side + cellOf(m.at[2], v.low[2], v.high[2], side)
		if used[cell] = 1; m.at[1] < floor {
			grounded[cell] = 1
		}
	}
	var footprint, flat int
	for cell := range used {
		footprint, flat = footprint+used[cell], flat+grounded[cell]
	}
	return float64(flat) > most*float64(footprint)
}
