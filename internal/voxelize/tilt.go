package voxelize

import (
	"fmt"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// Telling which way is down. A place has a sheet of ground at one end of one of
// its own axes, and its contents stand on that sheet.
const (
	tiltCells = 24 // along each axis of the scene's box
	tiltEnd   = 5  // cells at each end, where a floor, wall or ceiling may be
	tiltWall  = 3  // cells at each side that are not counted as contents

	minPlaceWidth        = 4    // narrower scenes are objects, which may stand any way up
	minPlaceSplats       = 2000 // in the sample; fewer do not cover a sheet of cells
	maxFlatness          = 0.8  // the short side of the box over the next one
	minGround            = 0.5  // the share of the footprint that the ground covers
	minSheet             = 0.8  // and that the floor and ceiling of a room do
	minApron             = 0.6  // the share of the ground's outline that is bare, round something tall
	minContents          = 40   // cells
	minStorey, maxStorey = 2.2, 4
	minEvidence          = 0.4
	minTallEvidence      = 0.8 // from a hall's contents, along any axis but the shortest
	minLead              = 0.2 // of the evidence over that for being upright

	// In degrees. Open ground may be a hillside.
	maxRoomSlope, maxGroundSlope = 10, 25
)

// tilt returns a warning if the scene is a place that is clearly not upright.
// If walked is true, it is known to be a place.
func (v *survey) tilt(walked bool, rotated [3]float64) string {
	if v.scene.Len() < minPlaceSplats {
		return ""
	}
	var points []direction
	for _, i := range v.sample() {
		if v.scene.Alpha[i] >= DefaultOpacity {
			points = append(points, v.centre(i))
		}
	}
	if len(points) == 0 {
		return ""
	}
	even := newSpread(points, v.quantile(0.01), v.quantile(0.99))
	p := newPlace(points, even.axes())
	// A bare sheet may as well be a wall as a floor.
	if least, middle := p.shortSides(); least <= middle/50 || !walked && middle < minPlaceWidth {
		return ""
	}
	present := p.lowest()
	ground, found := p.ground(present)
	if !found {
		return ""
	}
	// The axes follow the largest planes, which may be walls that are not quite square to the ground.
	up := even.bottom(p.up(ground)).normalNear(p.up(ground))
	for a, part := range up {
		if math.Abs(part) < 0.02 { // within what can be measured
			up[a] = 0
		}
	}
	up = up.unit()
	angle := bestAngle(up[1], math.Sqrt(max(0, 1-float64(up[1]*up[1]))))
	if ground == present {
		if angle <= maxRoomSlope || angle <= maxGroundSlope && !p.closed(ground.axis, minGround) {
			return ""
		}
		// The largest plane may be a roof or a ramp, over level ground.
		if !p.closed(ground.axis, minSheet) && newPlace(points, worldAxes).evidence(end{axis: 1}) >= minEvidence {
			return ""
		}
	}
	how := fmt.Sprintf("is tilted by %g°", angle)
	if angle >= 180-maxRoomSlope {
		how = "is upside down"
	} else if math.Abs(angle-90) <= maxRoomSlope {
		how = "lies on its side"
	}
	return fmt.Sprintf("the scene looks as if it %s, and collision takes +Y as up: rotate = %s would right it", how, list(righting(up, rotated)))
}

// end is the low (0) or the high (1) end of an axis.
type end struct{ axis, side int }

// place is what lies at each end of a scene's box, along some axes.
type place struct {
	axes  [3]direction
	sides [3]float64
	// covered is the share of an end that has a sheet, and apron the share of
	// that sheet's outline where nothing stands. contents counts cells.
	covered, apron, contents [3][2]float64
}

type tiltGrid [tiltCells][tiltCells][tiltCells]bool

func newPlace(points []direction, axes [3]direction) *place {
	p := &place{axes: axes}
	var low [3]float64
	along := make([]float64, len(points))
	for a, axis := range axes {
		for i, point := range points {
			along[i] = point.dot(axis)
		}
		slices.Sort(along)
		strays := len(along) / 100
		low[a], p.sides[a] = along[strays], along[len(along)-1-strays]-along[strays]
	}
	var cells tiltGrid
	for _, point := range points {
		var cell [3]int
		inside := true
		for a, axis := range axes {
			share := (point.dot(axis) - low[a]) / p.sides[a]
			if inside = inside && share > -0.1 && share < 1.1; inside {
				cell[a] = int(min(max(share*tiltCells, 0), tiltCells-1))
			}
		}
		if inside {
			cells[cell[0]][cell[1]][cell[2]] = true
		}
	}
	for axis := range axes {
		p.measure(&cells, axis)
	}
	return p
}

// measure looks along every column of cells that runs along an axis.
func (p *place) measure(cells *tiltGrid, axis int) {
	var sheets [2]sheet
	for u := range tiltCells {
		for w := range tiltCells {
			var outer, inner [2]float64
			occupied := 0.0
			for n := range tiltCells {
				var cell [3]int
				cell[axis], cell[(axis+1)%3], cell[(axis+2)%3] = n, u, w
				if !cells[cell[0]][cell[1]][cell[2]] {
					continue
				}
				occupied++
				side, depth := n/(tiltCells/2), min(n, tiltCells-1-n)
				if depth < tiltEnd {
					outer[side]++
				}
				if depth >= tiltWall {
					inner[side]++
				}
			}
			rim := min(u, w, tiltCells-1-u, tiltCells-1-w) < tiltWall
			for side := range 2 {
				sheets[side][u][w] = sheetCell{covered: outer[side] > 0, bare: outer[side] == occupied}
				// A column that is occupied most of the way along is a wall, which says nothing.
				if !rim && inner[0]+inner[1] <= tiltCells/2 {
					p.contents[axis][side] += inner[side]
				}
			}
		}
	}
	for side := range sheets {
		p.covered[axis][side], p.apron[axis][side] = sheets[side].shares()
	}
}

// sheet is one end of the box.
type sheet [tiltCells][tiltCells]sheetCell

// sheetCell is bare if the rest of its column is empty.
type sheetCell struct{ covered, bare bool }

// shares returns how much of the end is covered, and how much of the outline of
// that is bare. The outline is what is met first from outside, so holes have none.
func (s *sheet) shares() (covered, apron float64) {
	var outline float64
	for u := range tiltCells {
		var met [4]bool
		for w := range tiltCells {
			if s[u][w].covered {
				covered++
			}
			back := tiltCells - 1 - w
			for from, cell := range [4]sheetCell{s[u][w], s[u][back], s[w][u], s[back][u]} {
				if cell.covered && !met[from] {
					met[from] = true
					if outline++; cell.bare {
						apron++
					}
				}
			}
		}
	}
	return covered / (tiltCells * tiltCells), apron / max(outline, 1)
}

// shortSides returns the shortest side of the box, and the next.
func (p *place) shortSides() (least, middle float64) {
	sides := p.sides
	slices.Sort(sides[:])
	return sides[0], sides[1]
}

// up returns the direction that is up if e is the ground.
func (p *place) up(e end) direction { return p.axes[e.axis].times(float64(1 - 2*e.side)) }

var allEnds = []end{{0, 0}, {0, 1}, {1, 0}, {1, 1}, {2, 0}, {2, 1}}

// lowest returns the end that is nearest to being the ground as the scene lies.
func (p *place) lowest() (lowest end) {
	for _, e := range allEnds {
		if p.up(e)[1] > p.up(lowest)[1] {
			lowest = e
		}
	}
	return lowest
}

func (p *place) closed(axis int, share float64) bool {
	return min(p.covered[axis][0], p.covered[axis][1]) >= share
}

func (p *place) storey(axis int) bool {
	return p.closed(axis, minGround) && p.sides[axis] > minStorey && p.sides[axis] < maxStorey
}

// evidence returns, from 0 to 1, how much an end looks like the ground:
// either the other end is open, or the contents are at this one.
func (p *place) evidence(e end) float64 {
	covered, contents := p.covered[e.axis], p.contents[e.axis]
	if covered[e.side] < minGround {
		return 0
	}
	evidence := max(0, 1-covered[1-e.side]/covered[e.side])
	if all := contents[0] + contents[1]; all >= minContents {
		evidence = max(evidence, (contents[e.side]-contents[1-e.side])/all)
	}
	return evidence
}

// ground returns the end that is the ground, if that can be told. The present one gets the benefit of any doubt.
func (p *place) ground(present end) (ground end, found bool) {
	least, middle := p.shortSides()
	upright := p.evidence(present)
	for _, e := range allEnds {
		if e == present || p.sides[e.axis] != least || least > maxFlatness*middle {
			continue
		}
		// Furniture along one wall makes it look like a floor too, but not in a
		// closed room that is a storey deep and several high.
		tooHigh := p.storey(e.axis) && p.sides[present.axis] > 2*least
		if evidence := p.evidence(e); evidence >= minEvidence && (tooHigh || evidence >= upright+minLead) {
			return e, true
		}
	}
	for _, e := range allEnds {
		if p.standsTall(e, present) && p.evidence(e) >= upright+minLead {
			return e, true
		}
	}
	// A room whose floor cannot be told still shows how far it leans.
	return present, upright >= minEvidence || p.closed(present.axis, minSheet) && p.storey(present.axis)
}

// standsTall reports whether an end is the ground, however long its axis is. Any
// corridor has an end wall, so this takes more: ground that reaches out all round
// what stands on it, or a hall whose contents are all at this end and at no other.
func (p *place) standsTall(e, present end) bool {
	switch {
	case p.evidence(e) < minEvidence:
		return false
	case p.apron[e.axis][e.side] >= minApron:
		return true
	}
	rival := slices.ContainsFunc(allEnds, func(other end) bool { return other != e && p.evidence(other) >= minEvidence })
	rival = rival || p.evidence(present) >= minLead
	return p.evidence(e) >= minTallEvidence && p.closed(e.axis, minSheet) && !p.storey(present.axis) && !rival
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
