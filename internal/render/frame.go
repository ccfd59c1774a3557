package render

import (
	"math"

	"github.com/splatbuild/splatbuild/splat"
)

const (
	// objectFOV is narrower than DefaultFOV, which suits rooms, so that objects are not distorted.
	objectFOV = 40
	// aspect is the shape of picture that views are framed for.
	aspect = 4.0 / 3
	// backOff is how much of the way to whatever is behind it a camera may retreat.
	backOff = 0.8
)

// Frame returns a camera that shows s well: a room from inside, anything else
// from outside, with no regard for skies and floaters.
func Frame(s *splat.Scene) Camera { return views(s, 1)[0] }

// Views returns four cameras that show s from all sides, the first being that of Frame.
func Views(s *splat.Scene) []Camera { return views(s, 4) }

func views(s *splat.Scene, count int) []Camera {
	if s.Len() == 0 {
		s = splat.New(1, 0)
	}
	v, cameras := newSurvey(s), make([]Camera, count)
	if standpoint, ok := v.indoors(); ok {
		first := v.bestBearing(standpoint)
		for i := range cameras {
			cameras[i] = v.inside(standpoint, first+90*float64(i))
		}
		return cameras
	}
	// A trainer's first camera looks along +z, so that is how most scenes are met.
	const threeQuarters = -30
	for i := range cameras {
		cameras[i] = v.outside(heading(threeQuarters+90*float64(i), [...]float64{20, 8, 35, 15}[i]))
	}
	return cameras
}

// heading returns the direction that is turned from +z towards +x, and then downward, by degrees.
func heading(bearing, dip float64) vec {
	x, z := math.Sincos(bearing * math.Pi / 180)
	down, level := math.Sincos(dip * math.Pi / 180)
	return vec{x * level, -down, z * level}
}

// frustum returns the inward normals of the left, right, lower and upper
// planes of a view, each scaled to be 1 along the direction.
func frustum(direction vec, fov float64) [4]vec {
	right := direction.cross(vec{0, 1, 0}).unit()
	tan := math.Tan(fov * math.Pi / 360)
	across, up := right.times(1/(tan*aspect)), right.cross(direction).times(1/tan)
	return [4]vec{direction.add(across), direction.sub(across), direction.add(up), direction.sub(up)}
}

// outside returns the nearest camera that has the whole subject in view along a direction.
func (v *survey) outside(direction vec) Camera {
	const filled = 0.86 // the share of the field of view; the rest is margin
	// Each side of the view is pushed in until it touches the subject.
	planes, middle := frustum(direction, filled*objectFOV), v.middle()
	var touch [4]float64
	for i, normal := range planes {
		reach := normal.length()
		touch[i] = rank(v.subject, func(m *mark) float64 { return m.at.sub(middle).dot(normal) - m.size*reach }).at(strays)
	}
	target, distance := middle, 0.0
	for i := 0; i < len(planes); i += 2 {
		side := planes[i].sub(direction)
		target = target.add(side.times((touch[i] - touch[i+1]) / 2 / side.dot(side)))
		distance = max(distance, -(touch[i]+touch[i+1])/2)
	}
	// Far from the origin, a shorter distance would be lost in rounding.
	distance = max(distance, 1e-6*middle.length())

	// Surroundings, such as trees or a low sky, may not come between camera and subject.
	const girth, closest = 0.08, 0.35
	needed := distance / backOff
	free := clearRun(v.backdrop, target, direction.times(-1), girth*distance, needed)
	fov := float64(objectFOV)
	if free < needed {
		distance, fov = max(backOff*free, closest*distance), DefaultFOV
	}
	return Camera{Position: target.sub(direction.times(distance)), Target: target, FOV: fov}
}

// inside returns a camera that looks along a bearing through the standpoint, from near the wall behind.
func (v *survey) inside(standpoint vec, bearing float64) Camera {
	const girth, dip = 0.1, 7
	back, size := heading(bearing+180, 0), v.size()
	toBox := math.Inf(1) // so as not to back out through a door or a hole
	for _, axis := range []int{0, 2} {
		wall := v.high[axis]
		if back[axis] < 0 {
			wall = v.low[axis]
		}
		toBox = min(toBox, math.Abs(wall-standpoint[axis])/(math.Abs(back[axis])+1e-9))
	}
	eye := standpoint.add(back.times(backOff * clearRun(v.subject, standpoint, back, girth*size[1], toBox)))
	return Camera{Position: eye, Target: eye.add(heading(bearing, dip).times(size.length() / 3)), FOV: DefaultFOV}
}

// bestBearing returns the bearing whose view holds most splats: they crowd where there is something to see.
func (v *survey) bestBearing(standpoint vec) (best float64) {
	most := 0.0
	for bearing := 0.0; bearing < 360; bearing += 15 {
		cam := v.inside(standpoint, bearing)
		direction := vec(cam.Target).sub(cam.Position).unit()
		planes, score := frustum(direction, cam.FOV), 0.0
		for _, m := range v.subject {
			way := m.at.sub(cam.Position)
			if inset := min(way.dot(planes[0]), way.dot(planes[1]), way.dot(planes[2]), way.dot(planes[3])); inset > 0 {
				score += m.alpha * inset / way.dot(direction) // 1 in the middle of the picture, 0 at its edge
			}
		}
		if score > most {
			best, most = bearing, score
		}
	}
	return best
}
