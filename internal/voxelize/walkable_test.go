package voxelize

import (
	"math"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/demo"
	"github.com/splatbuild/splatbuild/splat"
)

// capsule is a player 1.6 tall with a radius of 0.2, who can climb a step of 0.15.
type capsule struct {
	tree *voxel.Tree
	feet vec
}

// fits reports whether the capsule touches no solid voxel with its feet at a point.
func (c *capsule) fits(feet vec) bool {
	const radius, height = 0.2, 1.6
	grid := c.tree.Grid()
	index := func(axis int, offset float64) int {
		return int(math.Floor((feet[axis] + offset - grid.Min[axis]) / grid.Size))
	}
	gap := func(axis, at int, from, to float64) float64 {
		low := grid.Min[axis] + float64(at)*grid.Size - feet[axis]
		return max(0, low-to, from-low-grid.Size)
	}
	for z := index(2, -radius); z <= index(2, radius); z++ {
		for x := index(0, -radius); x <= index(0, radius); x++ {
			for y := index(1, 0); y <= index(1, height); y++ {
				if c.tree.Solid(x, y, z) && math.Hypot(math.Hypot(gap(0, x, 0, 0), gap(2, z, 0, 0)), gap(1, y, radius, height-radius)) < radius {
					return false
				}
			}
		}
	}
	return true
}

func (c *capsule) fall() {
	for c.feet[1] > -10 && c.fits(vec{c.feet[0], c.feet[1] - 0.02, c.feet[2]}) {
		c.feet[1] -= 0.02
	}
}

// walk goes straight towards a point until it is there or is stopped.
func (c *capsule) walk(to vec) (arrived bool) {
	const stride = 0.05
	for {
		dx, dz := to[0]-c.feet[0], to[2]-c.feet[2]
		left := math.Hypot(dx, dz)
		if left < stride {
			return true
		}
		next := vec{c.feet[0] + stride*dx/left, c.feet[1] + 0.15, c.feet[2] + stride*dz/left}
		if !c.fits(next) {
			return false
		}
		c.feet = next
		c.fall()
	}
}

// drop returns a capsule that has fallen from the spawn point.
func drop(t *testing.T, result *Result) *capsule {
	t.Helper()
	if result.Spawn == nil {
		t.Fatalf("no spawn point; warnings: %q", result.Warnings)
	}
	c := &capsule{tree: result.Tree, feet: *result.Spawn}
	if c.feet[1] -= 0.8; !c.fits(c.feet) {
		t.Fatalf("the capsule does not fit at the spawn point %v", *result.Spawn)
	}
	c.fall()
	return c
}

// inside reports whether feet are on the floor of one of the boxes, or on its furniture.
func inside(p vec, boxes ...splat.Box) bool {
	return slices.ContainsFunc(boxes, func(b splat.Box) bool {
		return p[0] >= b.Min[0] && p[0] <= b.Max[0] && p[2] >= b.Min[2] && p[2] <= b.Max[2] && math.Abs(p[1]-b.Min[1]) < 1
	})
}

func demoRoom() *splat.Scene { return demo.Room(demo.Options{Spacing: 0.06}) }

// cut removes the splats whose centres are in a cube.
func cut(s *splat.Scene, centre vec, edge float64) {
	keep := make([]bool, s.Len())
	for i := range keep {
		p := s.Position[3*i:]
		keep[i] = max(math.Abs(-float64(p[0])-centre[0]), math.Abs(-float64(p[1])-centre[1]), math.Abs(float64(p[2])-centre[2])) > edge/2
	}
	s.Keep(keep)
}

func TestCapsuleWalksTheDemoRoom(t *testing.T) {
	room := demo.RoomBox
	holes := []vec{{room.Max[0], 1.9, 1.5}, {room.Max[0], 0.9, -2.2}, {room.Min[0], 2.2, 2.2}, {0.5, 2.3, room.Max[2]}, {2.1, 1, demo.HallBox.Min[2]}}
	for name, holes := range map[string][]vec{"whole": nil, "with holes": holes} {
		t.Run(name, func(t *testing.T) {
			s := demoRoom()
			for _, hole := range holes {
				// Splats spread past their centres, so this leaves a hole of about 30 cm.
				cut(s, hole, 0.42)
			}
			if leaks := escapes(mustBuild(t, s, Options{}).Tree, vec{0.5, 1.5, 0.3}); leaks != (holes != nil) {
				t.Fatalf("without fills, the room leaks: %v", leaks)
			}
			result := mustBuild(t, s, Options{Preset: PresetIndoor})
			wantWarnings(t, result.Warnings)
			c := drop(t, result)
			if !inside(c.feet, room) || math.Abs(c.feet[1]) > 0.12 {
				t.Fatalf("the capsule lands at %v", c.feet)
			}
			if escapes(result.Tree, *result.Spawn) {
				t.Error("empty space leads out of the grid")
			}
			for _, stop := range demo.Route {
				if !c.walk(stop) {
					t.Fatalf("on the way to %v the capsule is stopped at %v", stop, c.feet)
				}
				targets := slices.Clone(holes)
				for turn := range 8 {
					sin, cos := math.Sincos(float64(turn) * math.Pi / 4)
					targets = append(targets, vec{stop[0] + cos, 0, stop[2] + sin})
				}
				for _, target := range targets {
					probe, beyond := *c, vec{stop[0] + 20*(target[0]-stop[0]), 0, stop[2] + 20*(target[2]-stop[2])}
					if probe.walk(beyond) || !inside(probe.feet, room, demo.Doorway, demo.HallBox) {
						t.Errorf("from %v towards %v the capsule gets to %v", stop, target, probe.feet)
					}
				}
			}
			if !inside(c.feet, demo.HallBox) {
				t.Errorf("the capsule ends at %v, not in the hall", c.feet)
			}
		})
	}
}

func TestFoundSeedIsInTheLargestRoom(t *testing.T) {
	s := box(vec{0, 0, 0}, vec{2, 2.5, 2}, "")
	large := splat.Box{Min: vec{10, 5, 0}, Max: vec{14, 7.5, 3}}
	addBox(s, large.Min, large.Max, "")
	result := mustBuild(t, s, Options{Preset: PresetIndoor})
	if c := drop(t, result); !inside(c.feet, large) {
		t.Errorf("the capsule lands at %v", c.feet)
	}
	// The grid is cropped to that room and one block round it.
	if bounds := result.Tree.Grid().Bounds(); bounds.Min[0] < 9.5 || bounds.Min[0] > 9.9 {
		t.Errorf("the grid is %v", bounds)
	}
}

func TestOutdoorGroundHoldsThePlayer(t *testing.T) {
	s := &splat.Scene{}
	addSheet(s, vec{0, 2, 0}, vec{10, 2, 8})
	addBox(s, vec{4, 2, 3}, vec{6, 4.5, 5}, "-y") // a hut in the middle
	cut(s, vec{2, 2, 2}, 1)
	result := mustBuild(t, s, Options{Preset: PresetOutdoor})
	wantWarnings(t, result.Warnings)
	c, ground := drop(t, result), splat.Box{Min: vec{-0.2, 2, -0.2}, Max: vec{10.2, 2, 8.2}}
	if !inside(c.feet, ground) {
		t.Errorf("the capsule lands at %v", c.feet)
	}
	c.feet = vec{0.5, 2.1, 2}
	if !c.walk(vec{3.5, 0, 2}) || !inside(c.feet, ground) {
		t.Errorf("crossing the hole, the capsule ends at %v", c.feet)
	}
	if c.walk(vec{3.5, 0, -5}) || !inside(c.feet, ground) {
		t.Errorf("at the edge, the capsule ends at %v", c.feet)
	}
}

func TestStepsOverrideThePreset(t *testing.T) {
	s := plainRoom()
	addBox(s, vec{-1.5, 0, 1.5}, vec{-0.5, 1, 2.5}, "")
	inCrate, outside := vec{-1, 0.5, 2}, vec{2.18, 1, 0}
	for name, c := range map[string]struct {
		o              Options
		crate, outside bool
	}{
		"object":        {Options{}, false, false},
		"indoor":        {Options{Preset: PresetIndoor}, true, true},
		"no carve":      {Options{Preset: PresetIndoor, Carve: &Carve{Off: true}}, false, true},
		"exterior only": {Options{ExteriorFill: &Fill{Size: 0.3}}, false, true},
		"all off":       {Options{Preset: PresetIndoor, ExteriorFill: &Fill{Off: true}, Carve: &Carve{Off: true}}, false, false},
	} {
		tree := mustBuild(t, s, c.o).Tree
		if tree.SolidAt(inCrate) != c.crate || tree.SolidAt(outside) != c.outside || tree.SolidAt(vec{0, 1, 0}) {
			t.Errorf("%s: solid in the crate %v, outside %v, in the room %v", name, tree.SolidAt(inCrate), tree.SolidAt(outside), tree.SolidAt(vec{0, 1, 0}))
		}
	}
}

func TestBadSeedsAndLeaksAreReported(t *testing.T) {
	hall := func(open string) *splat.Scene { return box(vec{-3, 0, -3}, vec{3, 4, 3}, open) }
	turned := hall("+y")
	splat.Transform{Rotate: vec{0, 45, 0}}.Apply(turned)
	indoor := func(seed *vec) Options { return Options{Preset: PresetIndoor, Seed: seed, Size: 0.1} }
	for name, c := range map[string]struct {
		scene *splat.Scene
		o     Options
		want  []string
	}{
		"good seed":          {hall(""), indoor(&vec{1, 1.5, 1}), nil},
		"seed near floor":    {hall(""), indoor(&vec{1, 0.3, 1}), nil},
		"seed in wall":       {hall(""), indoor(&vec{2.99, 1, 0}), []string{"inside a wall"}},
		"seed outside":       {hall(""), indoor(&vec{3.5, 1, 0}), []string{"is outside the room"}},
		"seed far outside":   {hall(""), indoor(&vec{1e30, 1, 0}), []string{"is outside the room"}},
		"leak with seed":     {hall("+x"), indoor(&vec{0, 1.5, 0}), []string{"the room leaks"}},
		"leak":               {hall("+x"), indoor(nil), []string{"raise voxel.exterior_fill"}},
		"only corners left":  {turned, indoor(nil), []string{"the room leaks"}},
		"carve alone leaks":  {hall("+x"), Options{Carve: &Carve{}, Size: 0.1}, []string{"leaks out of the scene"}},
		"seed below ground":  {hall("+y"), Options{Preset: PresetOutdoor, Seed: &vec{0, -9, 0}, Size: 0.1}, []string{"does not fit"}},
		"seed in solid":      {hall(""), Options{Seed: &vec{0, 0.001, 0}}, []string{"inside a solid voxel"}},
		"tiny ground":        {box(vec{0, 0, 0}, vec{0.6, 0.2, 0.6}, ""), Options{Preset: PresetOutdoor}, []string{"set scale"}},
		"too low for player": {box(vec{0, 0, 0}, vec{2, 1, 2}, ""), indoor(nil), []string{"no enclosed space"}},
	} {
		t.Run(name, func(t *testing.T) {
			result := mustBuild(t, c.scene, c.o)
			wantWarnings(t, result.Warnings, c.want...)
			if result.Tree.Nodes() == 0 {
				t.Error("nothing is solid")
			}
			if name == "good seed" && *result.Spawn != *c.o.Seed {
				t.Errorf("spawn = %v", *result.Spawn)
			}
			if name == "seed in wall" || name == "seed near floor" {
				drop(t, result)
			}
		})
	}
}
