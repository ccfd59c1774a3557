package voxelize

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

func plainRoom() *splat.Scene { return box(vec{-2, 0, -2}, vec{2, 2.5, 3}, "") }

func TestFewHugeOrFarSplatsAreLeftOut(t *testing.T) {
	want := solidVoxels(mustBuild(t, plainRoom(), Options{}).Tree)
	for name, add := range map[string]func(*splat.Scene){
		"500 m":    func(s *splat.Scene) { addBall(s, vec{0, 1, 0}, 500.0/6, 0.9) },
		"e^10":     func(s *splat.Scene) { addBall(s, vec{0, 1, 0}, math.Exp(10), 0.9) },
		"stray":    func(s *splat.Scene) { addBall(s, vec{1e6, -1e6, 1e6}, 0.1, 0.9) },
		"farthest": func(s *splat.Scene) { addBall(s, vec{-3e38, 0, 3e38}, math.Exp(20), 0.9) },
	} {
		s := plainRoom()
		add(s)
		result := mustBuild(t, s, Options{})
		wantWarnings(t, result.Warnings, "1 of the splats")
		if overlap(solidVoxels(result.Tree), want) != 1 {
			t.Errorf("%s: the room's voxels changed", name)
		}
	}
}

func TestRefusalSuggestsSettingsThatWork(t *testing.T) {
	sky := func(count int, sigma float64) *splat.Scene {
		s := plainRoom()
		for i := range count {
			addBall(s, vec{300 + float64(i%10), 100, float64(i / 10)}, sigma, 0.9)
		}
		return s
	}
	for name, scene := range map[string]func() *splat.Scene{
		"too much work": func() *splat.Scene { return sky(400, 7.5) },
		"too many huge": func() *splat.Scene { return sky(400, 80) },
	} {
		_, err := Build(t.Context(), scene(), Options{})
		if err == nil {
			t.Fatalf("%s: no error", name)
		}
		advice := regexp.MustCompile(`set voxel.size = ([\d.]+), .* crop_box = (\[.*\])$`).FindStringSubmatch(err.Error())
		if advice == nil {
			t.Fatalf("%s: no advice in %q", name, err)
		}
		size, _ := strconv.ParseFloat(advice[1], 64)
		if mustBuild(t, scene(), Options{Size: size}).Tree.Nodes() == 0 {
			t.Errorf("%s: nothing is solid at size %v", name, size)
		}
		var crop [6]float64
		if err := json.Unmarshal([]byte(advice[2]), &crop); err != nil {
			t.Fatal(err)
		}
		s := scene()
		splat.Filter{Box: &splat.Box{Min: vec(crop[:3]), Max: vec(crop[3:])}}.Apply(s)
		if mustBuild(t, s, Options{}); s.Len() != plainRoom().Len() {
			t.Errorf("%s: %v keeps %d splats, not the room", name, crop, s.Len())
		}
	}
}

func TestFillTooLargeForTheFormatIsRefused(t *testing.T) {
	s := box(vec{0, 0, 0}, vec{2, 1, 2}, "")
	addBox(s, vec{4000, 0, 4000}, vec{4002, 1, 4002}, "")
	o := Options{FloorFill: &Fill{}}
	_, err := Build(t.Context(), s, o)
	if !errors.Is(err, voxel.ErrTooLarge) || !strings.Contains(err.Error(), "set voxel.size = ") {
		t.Errorf("error = %v", err)
	}
}

func TestMemoryDoesNotGrowWithTheBoundingBox(t *testing.T) {
	allocated := func(distance float64, o Options) uint64 {
		s := plainRoom()
		addBox(s, vec{distance, distance, distance}, vec{distance + 1, distance + 1, distance + 1}, "")
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		mustBuild(t, s, o)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	for _, preset := range []string{PresetObject, PresetIndoor} {
		if near, far := allocated(10, Options{Preset: preset}), allocated(5000, Options{Preset: preset}); far > 2*near {
			t.Errorf("%s: %d bytes with a crate 10 m away, and %d with it 5 km away", preset, near, far)
		}
	}
}

func TestOddScenesGiveValidFiles(t *testing.T) {
	scenes := []*splat.Scene{{}}
	for _, n := range []int{1, 2, 255, 257, 1023, 1025} {
		plane, point := testkit.Scene(1, n, n%4), testkit.Scene(2, n, 0)
		for i := range n {
			plane.Position[3*i+1] = 0
		}
		clear(point.Position)
		scenes = append(scenes, plane, point)
	}
	crowd, dust, far := testkit.Scene(3, 100000, 0), testkit.Scene(4, 100, 0), testkit.Scene(5, 100, 0)
	clear(crowd.Position)
	for i := range dust.Scale {
		dust.Scale[i] = splat.MinLogScale
	}
	splat.Transform{Translate: vec{500000, 4000000, 0}}.Apply(far)
	for i, s := range append(scenes, crowd, dust, far) {
		for _, preset := range []string{PresetObject, PresetIndoor, PresetOutdoor} {
			result := mustBuild(t, s, Options{Preset: preset, Size: 0.2})
			header, body, err := result.Tree.Encode()
			if err == nil {
				_, err = voxel.Decode(header, body)
			}
			if err != nil || result.Tree.Nodes() == 0 && len(result.Warnings) == 0 {
				t.Errorf("scene %d, %s: %d nodes, warnings %q, error %v", i, preset, result.Tree.Nodes(), result.Warnings, err)
			}
		}
	}
}

func TestEmptyResultSaysWhy(t *testing.T) {
	faint, speck := &splat.Scene{}, &splat.Scene{}
	addBall(faint, vec{}, 0.3, 0.02)
	addBall(speck, vec{0.025, 0.025, 0.025}, 0.001, 1)
	for s, want := range map[*splat.Scene]string{faint: "voxel.opacity = 0.1", speck: "lower voxel.size", {}: "no splats"} {
		result := mustBuild(t, s, Options{Preset: PresetIndoor})
		wantWarnings(t, result.Warnings, want)
		if result.Tree.Nodes() != 0 || result.Spawn != nil {
			t.Errorf("%s: %d nodes, spawn %v", want, result.Tree.Nodes(), result.Spawn)
		}
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for key, o := range map[string]Options{
		"voxel.size":          {Size: -1},
		"voxel.opacity":       {Opacity: 2},
		"voxel.preset":        {Preset: "cave"},
		"voxel.seed":          {Seed: &vec{math.Inf(1), 0, 0}},
		"voxel.exterior_fill": {ExteriorFill: &Fill{Size: 1e9}},
		"voxel.floor_fill":    {FloorFill: &Fill{Size: math.NaN()}},
		"voxel.carve":         {Carve: &Carve{Radius: -1}},
	} {
		if _, err := Build(t.Context(), testkit.Scene(1, 10, 0), o); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s: error = %v", key, err)
		}
	}
}

func TestCancellingInAnyStage(t *testing.T) {
	for _, stage := range []string{"voxelise", "fill"} {
		ctx, cancel := context.WithCancel(t.Context())
		ctx = trace.With(ctx, trace.Listener{Progress: func(now string, _ float64) {
			if now == stage {
				cancel()
			}
		}})
		if _, err := Build(ctx, plainRoom(), Options{Preset: PresetIndoor, FloorFill: &Fill{}}); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled in %s: error = %v", stage, err)
		}
		cancel()
	}
}
