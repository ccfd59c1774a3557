package voxelize

import (
	"fmt"
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// Telling which way is down. A place is flatter than it is wide, has a sheet of
// ground at one end of that short axis, and its contents stand on that sheet.
const (
	tiltCells = 24 // along each axis of the scene's box
	tiltEnd   = 5  // cells at each end, where a floor, wall or ceiling may be
	tiltWall  = 3  // cells at each side that are not counted as contents

	minPlaceWidth        = 4    // narrower scenes are objects, which may stand any way up
	minPlaceSplats       = 2000 // in the sample; fewer do not cover a sheet of cells
	maxFlatness          = 0.8  // the short side of the box over the next one
	minGround            = 0.5  // the share of the footprint that the ground covers
	minContents          = 40   // cells
	minStorey, maxStorey = 2.2, 4
	minEvidence          = 0.4
	minLead              = 0.2 // of the evidence over that for being upright
)

type tiltGrid [tiltCells][tiltCells][tiltCells]bool

// tilt returns a warning if the scene is a place that is clearly not upright.
// If walked is true, it is known to be a place.
func (v *survey) tilt(walked bool, rotated [3]float64) string {
	low, high := v.quantile(0.01), v.quantile(0.99)
	var sides [3]float64
	axis := 1
	for a := range sides {
		sides[a] = high[a] - low[a]
	}
	for a, side := range sides {
		if side < sides[axis] {
			axis = a
		}
	}
	next := min(sides[(axis+1)%3], sides[(axis+2)%3])
	// A bare sheet may as well be a wall as a floor.
	if v.scene.Len() < minPlaceSplats || sides[axis] > maxFlatness*next || sides[axis] < next/50 || !walked && next < minPlaceWidth {
		return ""
	}

	var cells tiltGrid
	for _, i := range v.sample() {
		var cell [3]int
		inside := v.scene.Alpha[i] >= DefaultOpacity
		for a, at := range v.centre(i) {
			share := (at - low[a]) / sides[a]
			inside = inside && share > -0.1 && share < 1.1
			cell[a] = int(min(max(share*tiltCells, 0), tiltCells-1))
		}
		if inside {
			cells[cell[0]][cell[1]][cell[2]] = true
		}
	}
	vertical, _ := cells.evidence(1)
	evidence, closed := cells.evidence(axis)
	upright := vertical[0]
	// Furniture along one wall makes it look like a floor too, but not in a
	// closed room that is a storey deep and several high.
	if axis != 1 && closed && sides[axis] > minStorey && sides[axis] < maxStorey && sides[1] > 2*sides[axis] {
		upright = 0
	}
	for end, sign := range []float64{1, -1} {
		if evidence[end] < max(minEvidence, upright+minLead) {
			continue
		}
		var up [3]float64
		up[axis] = sign
		how := "lies on its side"
		if axis == 1 {
			how = "is upside down"
		}
		return fmt.Sprintf("the scene looks as if it %s, and collision takes +Y as up: rotate = %s would right it", how, list(righting(up, rotated)))
	}
	return ""
}

// evidence returns, from 0 to 1, how much the low and the high end of an axis look
// like the ground, and whether both ends are covered.
func (g *tiltGrid) evidence(axis int) (evidence [2]float64, closed bool) {
	var ground, contents [2]float64
	for u := range tiltCells {
		for w := range tiltCells {
			var covered, inner [2]float64
			for n := range tiltCells {
				var cell [3]int
				cell[axis], cell[(axis+1)%3], cell[(axis+2)%3] = n, u, w
				if !g[cell[0]][cell[1]][cell[2]] {
					continue
				}
				end, depth := n/(tiltCells/2), min(n, tiltCells-1-n)
				if depth < tiltEnd {
					covered[end] = 1
				}
				if depth >= tiltWall {
					inner[end]++
				}
			}
			ground[0], ground[1] = ground[0]+covered[0], ground[1]+covered[1]
			// A column that is occupied most of the way along is a wall, which says nothing.
			if min(u, w, tiltCells-1-u, tiltCells-1-w) >= tiltWall && inner[0]+inner[1] <= tiltCells/2 {
				contents[0], contents[1] = contents[0]+inner[0], contents[1]+inner[1]
			}
		}
	}
	for end := range evidence {
		if ground[end] < minGround*tiltCells*tiltCells {
			continue
		}
		// Either the other end is open, or the contents are at this one.
		evidence[end] = max(0, 1-ground[1-end]/ground[end])
		if all := contents[0] + contents[1]; all >= minContents {
			evidence[end] = max(evidence[end], (contents[end]-contents[1-end])/all)
		}
	}
	return evidence, min(ground[0], ground[1]) >= minGround*tiltCells*tiltCells
}

// righting returns the rotate setting, in whole degrees, to use in place of
// rotated so that what now points along up points along +Y.
func righting(up, rotated [3]float64) []float64 {
	// Undo the present rotation, one axis at a time, on a scene of one splat.
	probe := splat.New(1, 0)
	copy(probe.Position, []float32{float32(-up[0]), float32(-up[1]), float32(up[2])})
	probe.Rotation[0] = 1
	for axis := 2; axis >= 0; axis-- {
		var undo splat.Transform
		undo.Rotate[axis] = -rotated[axis]
		undo.Apply(probe)
	}
	x, y, z := -float64(probe.Position[0]), -float64(probe.Position[1]), float64(probe.Position[2])
	// A turn about X brings it into the XY plane, and one about Z onto the Y axis.
	aboutX := bestAngle(y, -z)
	return []float64{aboutX, 0, bestAngle(math.Sqrt(float64(y*y)+float64(z*z)), x)}
}

// bestAngle returns the whole angle nearest to the direction (cos, sin), or 0 if there is none.
func bestAngle(cos, sin float64) (angle float64) {
	best := 1e-3
	for degrees := -179.0; degrees <= 180; degrees++ {
		s, c := portable.SinCos(degrees)
		if along := float64(c*cos) + float64(s*sin); along > best {
			best, angle = along, degrees
		}
	}
	return angle
}
