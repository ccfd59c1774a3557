package voxelize

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/demo"
	"github.com/splatbuild/splatbuild/internal/mesh"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func readScene(t testing.TB, path string) *splat.Scene {
	t.Helper()
	in := must(source.Open(t.Context(), os.DirFS(filepath.Dir(path)), filepath.Base(path), source.Options{MaxInvalid: 0.5}))(t)
	defer in.Close()
	return must(splat.ReadAll(t.Context(), in))(t)
}

func readTree(t *testing.T, stem string) *voxel.Tree {
	t.Helper()
	return must(voxel.Decode(testkit.ReadFile(t, stem+".voxel.json"), testkit.ReadFile(t, stem+".voxel.bin")))(t)
}

func meshOf(t testing.TB, tree *voxel.Tree) *glb.Mesh {
	t.Helper()
	m, _, err := mesh.Build(t.Context(), tree, mesh.Options{})
	return must(m, err)(t)
}

func TestBikerMatchesSplatTransform(t *testing.T) {
	stem := filepath.Join(testkit.Shared(t, "data/reference"), "biker")
	result := mustBuild(t, readScene(t, testkit.Shared(t, "data/scenes/biker.compressed.ply")), Options{})
	wantWarnings(t, result.Warnings)
	if got := overlap(solidVoxels(result.Tree), solidVoxels(readTree(t, stem))); got < 0.99 {
		t.Errorf("overlap = %v", got)
	}
	theirs := must(glb.Read(testkit.ReadFile(t, stem+".collision.glb")))(t).Triangles()
	if ours := meshOf(t, result.Tree).Triangles(); ours > theirs {
		t.Errorf("%d triangles, and the reference has %d", ours, theirs)
	}
}

// publish writes a scene's SOG, voxels and collision mesh.
func publish(t *testing.T, stem string, s *splat.Scene, o Options) *Result {
	t.Helper()
	result := mustBuild(t, s, o)
	header, body, err := result.Tree.Encode()
	var bundle, collision bytes.Buffer
	if err == nil {
		err = sog.Bundle(&bundle, must(sog.Encode(t.Context(), s.WithBands(0), sog.Options{}))(t).Files)
	}
	if err == nil {
		err = glb.Write(&collision, meshOf(t, result.Tree))
	}
	for suffix, data := range map[string][]byte{".voxel.json": header, ".voxel.bin": body, ".sog": bundle.Bytes(), ".collision.glb": collision.Bytes()} {
		testkit.WriteFile(t, stem+suffix, data)
	}
	return must(result, err)(t)
}

// ell returns an L-shaped platform, away from the origin, with a wall across
// the end of its long arm. No flip or turn maps it onto itself.
func ell() *splat.Scene {
	s := &splat.Scene{}
	addSheet(s, vec{3, 1.02, -9}, vec{10, 1.02, -7})
	addSheet(s, vec{3, 1.02, -7}, vec{5, 1.02, -3})
	addSheet(s, vec{10, 1.02, -9}, vec{10, 3.02, -7})
	return s
}

func TestOutputsAreInOnePlace(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "ell")
	publish(t, stem, ell(), Options{})
	tree, drawn := readTree(t, stem), readScene(t, stem+".sog")
	m := must(glb.Read(testkit.ReadFile(t, stem+".collision.glb")))(t)

	// Viewers give a SOG a half turn about Z, and leave collision as it is.
	for i := range drawn.Len() {
		if p := drawn.Position[3*i:]; !tree.SolidAt(vec{-float64(p[0]), -float64(p[1]), float64(p[2])}) {
			t.Fatalf("splat %d at %v is in no solid voxel", i, p[:3])
		}
	}
	if tree.SolidAt(vec{8, 1.02, -4}) {
		t.Error("the corner that the L lacks is solid")
	}
	meshBounds := (&splat.Scene{Position: m.Positions, Alpha: make([]float32, len(m.Positions)/3)}).Bounds()
	splatBounds := drawn.Bounds().Turned()
	for axis := range 3 {
		if low, high := splatBounds.Min[axis]-meshBounds.Min[axis], meshBounds.Max[axis]-splatBounds.Max[axis]; min(low, high) < 0 || max(low, high) > 0.16 {
			t.Errorf("the mesh spans %v and the splats %v", meshBounds, splatBounds)
		}
	}
	for rest := m.Positions; len(rest) > 0; rest = rest[3:] {
		onFace := false
		for axis := range 3 {
			below := vec{float64(rest[0]), float64(rest[1]), float64(rest[2])}
			above := below
			below[axis], above[axis] = below[axis]-0.001, above[axis]+0.001
			onFace = onFace || tree.SolidAt(below) != tree.SolidAt(above)
		}
		if !onFace {
			t.Fatalf("the vertex at %v is not on a face of the voxels", rest[:3])
		}
	}
}

func TestWalkingInTheViewer(t *testing.T) {
	testkit.Peers(t)
	chromium, dir := testkit.Program(t, "chromium"), t.TempDir()
	room := publish(t, filepath.Join(dir, "room"), demo.Room(demo.Options{Spacing: 0.1}), Options{Preset: PresetIndoor})
	platform := publish(t, filepath.Join(dir, "ell"), ell(), Options{})
	visits := []struct {
		Content   string  `json:"content"`
		Collision string  `json:"collision"`
		From      vec     `json:"from"`
		Towards   vec     `json:"towards"`
		Seconds   float64 `json:"seconds"`
		tree      *voxel.Tree
		floor     float64
		end       vec // near the wall or furniture that stops the walk
	}{
		{"room.sog", "room.voxel.json", vec{2.1, 1.4, -1.6}, vec{2.1, 1.4, -9}, 6, room.Tree, 0, demo.Route[2]},
		{"ell.sog", "ell.voxel.json", vec{4, 2.5, -8}, vec{20, 2.5, -8}, 6, platform.Tree, 1.02, vec{10, 0, -8}},
		{"ell.sog", "ell.collision.glb", vec{4, 2.5, -8}, vec{20, 2.5, -8}, 6, platform.Tree, 1.02, vec{10, 0, -8}},
	}
	var walks []struct {
		WalkAllowed   bool
		Landed, Ended vec
		Centres       []vec
		Errors        []string
	}
	out := testkit.Run(t, "node", "testdata/walk.mjs", chromium, dir, string(must(json.Marshal(visits))(t)))
	if err := json.Unmarshal(out, &walks); err != nil || len(walks) != len(visits) {
		t.Fatalf("%v in %.500s", err, out)
	}
	for i, walk := range walks {
		const eyes = 1.5 // above the floor, in the viewer
		visit := visits[i]
		if !walk.WalkAllowed || len(walk.Errors) > 0 {
			t.Fatalf("%s: walking is allowed: %v; errors: %q", visit.Collision, walk.WalkAllowed, walk.Errors)
		}
		if max(math.Abs(walk.Landed[1]-eyes-visit.floor), math.Abs(walk.Ended[1]-eyes-visit.floor)) > 0.15 ||
			math.Hypot(walk.Ended[0]-visit.end[0], walk.Ended[2]-visit.end[2]) > 0.8 {
			t.Errorf("%s: the camera lands at %v and ends at %v", visit.Collision, walk.Landed, walk.Ended)
		}
		solid := 0
		for _, centre := range walk.Centres {
			if visit.tree.SolidAt(centre) {
				solid++
			}
		}
		if solid < 100 || solid < len(walk.Centres)*98/100 {
			t.Errorf("%s: the viewer draws %d of %d splats in solid voxels", visit.Collision, solid, len(walk.Centres))
		}
	}
}

// BenchmarkBuild times voxels and mesh for the demo room and, if SCENES names
// the folder of the benchmark scenes, for those.
func BenchmarkBuild(b *testing.B) {
	for _, c := range []struct {
		name, scene string
		o           Options
	}{
		{"room-indoor-2cm", "", Options{Size: 0.02, Preset: PresetIndoor}},
		{"village-5cm", "village.ply", Options{}},
		{"village-10cm", "village.ply", Options{Size: 0.1}},
		{"city-10cm", "city.ply", Options{Size: 0.1}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var s *splat.Scene
			if c.scene == "" {
				s = demo.Room(demo.Options{})
			} else if folder := os.Getenv("SCENES"); folder != "" {
				s = readScene(b, filepath.Join(folder, c.scene))
			} else {
				b.Skip("needs SCENES=$(../shared/tools/scenes village city)")
			}
			b.ReportAllocs()
			for b.Loop() {
				b.ReportMetric(float64(meshOf(b, mustBuild(b, s, c.o).Tree).Triangles()), "triangles")
			}
		})
	}
}
