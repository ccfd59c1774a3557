package voxelize

import (
	"encoding/json"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func yard() *splat.Scene {
	s := &splat.Scene{}
	addSheet(s, vec{0, 0, 0}, vec{12, 0, 9})
	addBox(s, vec{2, 0, 2}, vec{4, 3, 4}, "-y")
	addBox(s, vec{8, 0, 5}, vec{9, 1, 7}, "-y")
	return s
}

// steeple is higher than its ground is wide.
func steeple() *splat.Scene {
	s := box(vec{3, 0, 3}, vec{6, 20, 6}, "-y")
	addSheet(s, vec{0, 0, 0}, vec{9, 0, 9})
	return s
}

// nave is a closed hall, higher than wide, with rows of benches.
func nave() *splat.Scene {
	s := box(vec{0, 0, 0}, vec{6, 9, 12}, "")
	for z := 2.0; z < 10; z += 1.5 {
		addBox(s, vec{1, 0, z}, vec{5, 1.5, z + 0.5}, "-y")
	}
	return s
}

func tiltWarning(t *testing.T, s *splat.Scene, rotate vec) string {
	t.Helper()
	v, err := newSurvey(t.Context(), rotated(s, rotate))
	if err != nil {
		t.Fatal(err)
	}
	return v.tilt(true, rotate)
}

func TestTiltedPlacesGetTheRotationThatRightsThem(t *testing.T) {
	for name, upright := range map[string]*splat.Scene{"room": demoRoom(), "yard": yard(), "steeple": steeple(), "nave": nave()} {
		for _, lying := range []vec{{90, 0, 0}, {-90, 0, 0}, {0, 0, 90}, {0, 0, -90}, {180, 0, 0}, {35, 0, 0}, {50, 20, -30}, {-130, 70, 10}} {
			// The source itself lies like this, with and without a setting that does not help.
			source := rotated(upright, lying)
			for _, setting := range []vec{{}, {0, 90, 0}} {
				warning := tiltWarning(t, source, setting)
				var advice vec
				if err := json.Unmarshal([]byte(regexp.MustCompile(`\[.*\]`).FindString(warning)), &advice); err != nil {
					t.Errorf("%s at %v with rotate = %v: warning is %q", name, lying, setting, warning)
					continue
				}
				up := &splat.Scene{}
				addBall(up, vec{0, 1, 0}, 1, 1)
				splat.Transform{Rotate: lying}.Apply(up)
				splat.Transform{Rotate: advice}.Apply(up)
				if up.Position[1] > -0.999 {
					t.Errorf("%s at %v with rotate = %v: %v does not right it", name, lying, setting, advice)
				}
			}
		}
	}
}

func rotated(s *splat.Scene, rotate vec) *splat.Scene {
	turned := splat.New(s.Len(), 0)
	turned.Copy(0, s.WithBands(0))
	splat.Transform{Rotate: rotate}.Apply(turned)
	return turned
}

func TestOrdinaryScenesGetNoTiltWarning(t *testing.T) {
	facade, wall, shelves := &splat.Scene{}, &splat.Scene{}, box(vec{0, 0, 0}, vec{1.5, 3, 12}, "")
	addSheet(facade, vec{0, 0, 0}, vec{12, 8, 0})
	addSheet(facade, vec{0, 0, 0}, vec{12, 0, 3})
	addSheet(wall, vec{0, 0, 0}, vec{8, 5, 0})
	addBox(shelves, vec{0, 0, 2}, vec{0.5, 1, 9}, "")
	wardrobe, tree := box(vec{0, 0, 0}, vec{4, 2.6, 9}, ""), box(vec{0, 5, 0}, vec{6, 10, 6}, "")
	addBox(wardrobe, vec{0.5, 0, 0}, vec{3.5, 2.4, 1.5}, "")
	addBox(tree, vec{2.7, 0, 2.7}, vec{3.3, 5, 3.3}, "")
	for name, s := range map[string]*splat.Scene{
		"steeple": steeple(), "nave": nave(), "wardrobe": wardrobe, "tree": tree,
		"hillside": rotated(yard(), vec{20, 0, 0}),
		"dead end": box(vec{0, 0, 0}, vec{2, 3, 12}, "+z"),
		"room":     demoRoom(), "yard": yard(), "facade": facade, "wall": wall, "corridor with shelves": shelves,
		"empty room": plainRoom(),
		"corridor":   box(vec{0, 0, 0}, vec{1.5, 3, 12}, ""),
		"no ceiling": box(vec{0, 0, 0}, vec{6, 2.5, 8}, "+y"),
		"alley":      box(vec{0, 0, 0}, vec{3, 9, 14}, "+y"),
		"tower":      box(vec{0, 0, 0}, vec{4, 15, 4}, "-y"),
		"cloud":      testkit.Scene(1, 5000, 0),
		"sphere":     shell(rand.New(rand.NewPCG(1, 1)), vec{}, 5, vec{0.1, 0.1, 0}),
	} {
		for _, yaw := range []float64{0, 30, 90} {
			if warning := tiltWarning(t, s, vec{0, yaw, 0}); warning != "" {
				t.Errorf("%s turned by %v: %s", name, yaw, warning)
			}
		}
	}
}

func TestBuildWarnsOfTiltOnlyForPlaces(t *testing.T) {
	s := yard()
	splat.Transform{Rotate: vec{90, 0, 0}}.Apply(s)
	wantWarnings(t, mustBuild(t, s, Options{Size: 0.2}).Warnings, "rotate = [-90, 0, 0]")
	splat.Transform{Scale: 0.1}.Apply(s) // now a relief on a wall
	wantWarnings(t, mustBuild(t, s, Options{}).Warnings)
}

func TestALeaningRoomIsToldItsAngle(t *testing.T) {
	for name, s := range map[string]*splat.Scene{"furnished": demoRoom(), "empty": plainRoom()} {
		if warning := tiltWarning(t, s, vec{15, 0, 0}); !strings.Contains(warning, "tilted by 15°") || !strings.Contains(warning, "[0, 0, 0]") {
			t.Errorf("%s: warning is %q", name, warning)
		}
		if warning := tiltWarning(t, s, vec{4, 0, 0}); warning != "" {
			t.Errorf("%s, nearly level: %s", name, warning)
		}
	}
}
