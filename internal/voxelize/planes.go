package voxelize

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
)

// Finding a scene's own axes. Floors and walls are planes, and the points of a
// plane crowd together when they are projected on its normal.
const (
	planeCells  = 48   // along the scene's longest side; one point stands for each
	planePoints = 2048 // at most
	planeBins   = 128  // for projections, which take at most two longest sides
	planeTries  = 400  // directions over a hemisphere, about 7° apart
	goldenAngle = 137.50776405003785
)

type direction [3]float64

var worldAxes = [3]direction{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

func (d direction) dot(e direction) float64 {
	return float64(d[0]*e[0]) + float64(d[1]*e[1]) + float64(d[2]*e[2])
}

func (d direction) cross(e direction) (c direction) {
	for a := range c {
		u, w := (a+1)%3, (a+2)%3
		c[a] = float64(d[u]*e[w]) - float64(d[w]*e[u])
	}
	return c
}

func (d direction) times(f float64) direction {
	return direction{float64(d[0] * f), float64(d[1] * f), float64(d[2] * f)}
}

func (d direction) unit() direction { return d.times(1 / math.Sqrt(d.dot(d))) }

// turned returns d turned towards e, which is at a right angle to it.
func (d direction) turned(e direction, degrees float64) direction {
	sin, cos := portable.SinCos(degrees)
	d, e = d.times(cos), e.times(sin)
	return direction{d[0] + e[0], d[1] + e[1], d[2] + e[2]}
}

// across returns two directions at right angles to d and to each other.
func (d direction) across() (u, w direction) {
	other := worldAxes[0]
	if math.Abs(d[0]) > 0.5 {
		other = worldAxes[1]
	}
	u = d.cross(other).unit()
	return u, d.cross(u)
}

// spread holds points spaced evenly over what a scene occupies, within a cube of side 1 about the origin.
type spread []direction

// newSpread thins the points between low and high, so that area counts and not detail.
func newSpread(points []direction, low, high direction) (s spread) {
	longest := max(high[0]-low[0], high[1]-low[1], high[2]-low[2])
	taken := map[[3]int]bool{}
	for _, point := range points {
		var cell [3]int
		inside := longest > 0
		for a, at := range point {
			if inside = inside && at >= low[a] && at <= high[a]; inside {
				point[a] = (at-low[a])/longest - 0.5
				cell[a] = int((point[a] + 0.5) * planeCells)
			}
		}
		if inside && !taken[cell] {
			taken[cell], s = true, append(s, point)
		}
	}
	kept := min(len(s), planePoints)
	for k := range kept {
		s[k] = s[pick(k, kept, len(s))]
	}
	return s[:kept]
}

// bottom returns the points in the lowest quarter of the height along up.
func (s spread) bottom(up direction) spread {
	low, high := 1.0, -1.0
	for _, point := range s {
		low, high = min(low, point.dot(up)), max(high, point.dot(up))
	}
	return slices.DeleteFunc(slices.Clone(s), func(point direction) bool { return point.dot(up)-low > (high-low)/4 })
}

// crowding is highest along the normal of the largest planes.
func (s spread) crowding(d direction) (sum float64) {
	var bins [planeBins + 2]float64
	for _, point := range s {
		at := float64((point.dot(d) + 1) * (planeBins / 2))
		bin := int(at)
		share := at - float64(bin)
		bins[bin] += 1 - share
		bins[bin+1] += share
	}
	for bin := range planeBins {
		// Overlapping pairs of bins, so that it matters little where a plane falls among them.
		pair := bins[bin] + bins[bin+1]
		sum += float64(pair * pair)
	}
	return sum
}

// best returns the direction with the most crowding; the first, in a tie.
func (s spread) best(candidates []direction) direction {
	crowdings := make([]float64, len(candidates))
	parallel.For(len(candidates), 32, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			crowdings[i] = s.crowding(candidates[i])
		}
	})
	return candidates[slices.Index(crowdings, slices.Max(crowdings))]
}

// normalNear returns the normal of the largest plane within some 15° of d.
func (s spread) normalNear(d direction) direction {
	for _, step := range []float64{4, 4, 4, 2, 2, 1, 0.5, 0.25} {
		candidates := []direction{d}
		u, w := d.across()
		for around := 0.0; around < 360; around += 45 {
			candidates = append(candidates, d.turned(u.turned(w, around), step))
		}
		d = s.best(candidates)
	}
	return d
}

// axes returns the normal of the largest planes, that of the largest at a right angle to them, and a third.
func (s spread) axes() [3]direction {
	var hemisphere, circle []direction
	for i := range planeTries {
		y := (float64(i) + 0.5) / planeTries
		d := worldAxes[0].turned(worldAxes[2], float64(float64(i)*goldenAngle)).times(math.Sqrt(1 - float64(y*y)))
		hemisphere = append(hemisphere, direction{d[0], y, d[2]})
	}
	first := s.normalNear(s.best(hemisphere))
	u, w := first.across()
	for around := range 180 {
		circle = append(circle, u.turned(w, float64(around)))
	}
	second := s.best(circle)
	return [3]direction{first, second, first.cross(second)}
}
