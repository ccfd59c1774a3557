package lod

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func TestSplatTransformReadsEachLevel(t *testing.T) {
	testkit.Peers(t)
	out := write(t, testkit.Scene(1, 3000, 2), Options{Levels: 5, ChunkSplats: 1000, Palette: 32})
	path := out.save(t)
	for _, level := range []int{0, 4} { // with chunks of one block, and of several
		decoded := filepath.Join(t.TempDir(), "level.ply")
		testkit.SplatTransform(t, "-L", fmt.Sprint(level), path, decoded)
		got, want := readPLY(t, decoded), readLevel(t, out.checked(t), level)
		for i, array := range arraysOf(got) {
			if !slices.EqualFunc(array, arraysOf(want)[i], func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }) {
				t.Errorf("level %d: attribute %d differs, in %d splats against our %d", level, i, got.Len(), want.Len())
			}
		}
	}
}

// splat-transform stretches its curve to a run's box, which is at its worst on a slab.
func TestCheckAcceptsWhatSplatTransformWrites(t *testing.T) {
	testkit.Peers(t)
	slab := testkit.Scene(3, 20_000, 0)
	for i := 1; i < len(slab.Position); i += 3 {
		slab.Position[i] /= 1000
	}
	var file bytes.Buffer
	if err := ply.Write(t.Context(), &file, slab); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	testkit.SplatTransform(t, "-g", "cpu", testkit.WriteFile(t, filepath.Join(dir, "slab.ply"), file.Bytes()), "-l", "0", filepath.Join(dir, MetaName))
	if err := check(t, os.DirFS(dir)); err != nil {
		t.Error(err)
	}
}

// globe is a ball of radius 4 around the origin, with colours that tell its sides apart.
func globe(n int) *splat.Scene {
	s := testkit.Scene(2, n, 0)
	for i := range n {
		y := 1 - 2*(float64(i)+0.5)/float64(n)
		sin, cos := math.Sincos(float64(i) * math.Pi * (3 - math.Sqrt(5)))
		for axis, v := range [3]float64{cos * math.Sqrt(1-y*y), y, sin * math.Sqrt(1-y*y)} {
			s.Position[3*i+axis], s.Scale[3*i+axis], s.Color[3*i+axis] = float32(4*v), -2.4, float32(1.5*math.Sin(4*v))
		}
		s.Alpha[i] = 0.9
	}
	return s
}

func TestPlayCanvasStreamsNearAndFar(t *testing.T) {
	testkit.Peers(t)
	scene, moon := globe(12_000), moved(globe(100), 0.1, 5.2)
	out := write(t, scene, Options{Levels: 3, ChunkSplats: 5000, Environment: moon.Stream()})
	scene.Append(moon)
	pictures := t.ArtifactDir()
	var report struct {
		Fetched [][]string
		Errors  []string
	}
	stdout := testkit.Run(t, "node", "testdata/stream.mjs", testkit.Program(t, "chromium"), filepath.Dir(out.save(t)), pictures, "40", "8.5")
	if err := json.Unmarshal(stdout, &report); err != nil || len(report.Errors) > 0 {
		t.Fatalf("%v: %s", err, stdout)
	}
	fetched := func(view int, prefix string) bool {
		return slices.ContainsFunc(report.Fetched[view], func(name string) bool { return strings.HasPrefix(name, prefix) })
	}
	if !fetched(0, "2_") || !fetched(0, "env_") || fetched(0, "0_") || !fetched(1, "0_") {
		t.Errorf("far, then near, the engine fetched %q", report.Fetched)
	}
	for _, distance := range []float64{40, 8.5} {
		got, err := png.Decode(bytes.NewReader(testkit.ReadFile(t, filepath.Join(pictures, fmt.Sprint(distance, ".png")))))
		if err != nil {
			t.Fatal(err)
		}
		want, err := render.Draw(t.Context(), scene, render.Camera{Position: [3]float64{0, 0, distance}, FOV: 45},
			render.Options{Width: got.Bounds().Dx(), Height: got.Bounds().Dy(), Background: color.NRGBA{A: 255}})
		if err != nil {
			t.Fatal(err)
		}
		if share := difference(got, want); share > 0.1 {
			t.Errorf("from %v the engine's picture differs from the source's by %.0f %%", distance, 100*share)
		}
	}
}

// difference is the summed error of got as a share of want's summed brightness.
func difference(got, want image.Image) float64 {
	var wrong, light float64
	for y := range want.Bounds().Dy() {
		for x := range want.Bounds().Dx() {
			r, g, b, _ := got.At(x, y).RGBA()
			wr, wg, wb, _ := want.At(x, y).RGBA()
			wrong += math.Abs(float64(r)-float64(wr)) + math.Abs(float64(g)-float64(wg)) + math.Abs(float64(b)-float64(wb))
			light += float64(wr + wg + wb)
		}
	}
	return wrong / light
}

func readPLY(t *testing.T, path string) *splat.Scene {
	t.Helper()
	data := testkit.ReadFile(t, path)
	stream, err := ply.NewReader(bytes.NewReader(data), int64(len(data)), ply.Options{})
	if err != nil {
		t.Fatal(err)
	}
	scene, err := splat.ReadAll(t.Context(), stream)
	if err != nil {
		t.Fatal(err)
	}
	return scene
}
