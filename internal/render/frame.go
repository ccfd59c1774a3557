package render

import (
	"slices"

	"github.com/splatbuild/splatbuild/splat"
)

// Frame returns a camera that shows s well.
func Frame(s *splat.Scene) Camera { return Views(s)[0] }

// Views returns cameras that show s from several sides. They depend on s alone.
func Views(s *splat.Scene) []Camera {
	var low, high vec
	for axis := range 3 {
		values := []float64{}
		for i := 0; i < s.Len(); i += s.Len()/20000 + 1 {
			values = append(values, point(s.Position, i).turned()[axis])
		}
		if slices.Sort(values); len(values) > 0 {
			low[axis], high[axis] = values[len(values)/20], values[len(values)*19/20]
		}
	}
	middle, distance := low.add(high).times(0.5), max(1e-3, high.sub(low).length())
	var views []Camera
	for _, way := range []vec{{0.6, 0.4, 0.7}, {-0.7, 0.2, 0.6}, {-0.6, 0.5, -0.6}, {0.7, 0.1, -0.7}} {
		views = append(views, Camera{Position: middle.add(way.times(distance)), Target: middle, FOV: DefaultFOV})
	}
	return views
}
