package convert

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/inspect"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// TestMain fixes the seed. -rapid.seed=0 -rapid.checks=10000 searches further.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// awkwardScene draws a legal scene with some of its arrays squeezed, stretched or made of few values.
func awkwardScene(t *rapid.T) *splat.Scene {
	s := testkit.Scene(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 1500).Draw(t, "splats"), rapid.IntRange(0, splat.MaxBands).Draw(t, "bands"))
	overwrite := func(name string, values []float32, with ...float32) {
		for range rapid.IntRange(0, 2).Draw(t, name) {
			first, step := rapid.IntRange(0, 2).Draw(t, "first"), rapid.SampledFrom([]int{1000, 50, 3, 1}).Draw(t, "step")
			for i, value := first, rapid.SampledFrom(with).Draw(t, "value"); i < len(values); i += step {
				values[i] = value
			}
		}
	}
	overwrite("positions", s.Position, 0, 1, -3, 40, 2500, -1e6, 1e-30, math.MaxFloat32)
	overwrite("scales", s.Scale, -2, 0, splat.MinLogScale, splat.MaxLogScale)
	overwrite("alphas", s.Alpha, 1, 0, 1e-9)
	overwrite("colours", s.Color, 0, 50, -math.MaxFloat32)
	overwrite("SH", s.SH, 0, -9, math.MaxFloat32)
	return s
}

// choices are some values for the keys that shape an output.
var choices = map[string][]string{
	"origin":              {"[1,2,3]", "[500000,0,4000000]"},
	"scale":               {"0.5", "1e-6", "3"},
	"rotate":              {"[0,90,0]", "[10,20,30]"},
	"translate":           {"[0,-1.5,0]", "[3000,0,0]"},
	"crop_box":            {"[-1,-1,-1,inf,inf,1]"},
	"crop_sphere":         {"[0,0,0,2]"},
	"min_opacity":         {"0.3"},
	"remove_floaters":     {"true", "{size=0.2}"},
	"keep_cluster":        {"true", "{size=0.5,opacity=0.1}"},
	"sh_bands":            {"0", "1", "2"},
	"max_splats":          {"1", "7", "400"},
	"antialias":           {"true"},
	"source_frame":        {"rub", "world"},
	"sog.palette":         {"1", "3", "300"},
	"spz.version":         {"2", "4"},
	"spz.frame":           {"ply", "luf"},
	"lod.levels":          {"1", "2", "12"},
	"lod.ratio":           {"0.01", "0.9"},
	"lod.chunk_splats":    {"1024"},
	"lod.environment":     {"2"},
	"voxel.size":          {"0.1", "1", "20"},
	"voxel.preset":        {"indoor", "outdoor"},
	"voxel.mesh":          {"faces"},
	"voxel.max_triangles": {"12", "500"},
	"voxel.seed":          {"[0,0,0]"},
	"budget.min_psnr":     {"0.001"},
}

// refusal matches the errors that a legal scene and legal settings can earn.
var refusal = regexp.MustCompile(`removes every splat|is too fine for this scene|found no solid voxel|and SPZ reaches|beyond the environment's radius`)

func TestAnySceneAndSettingsGiveAValidFileOrAReason(t *testing.T) {
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		dir, err := os.MkdirTemp(root, "")
		must(err)
		defer os.RemoveAll(dir)
		var source bytes.Buffer
		must(ply.Write(t.Context(), &source, awkwardScene(t)))
		in := filepath.Join(dir, "in.ply")
		must(os.WriteFile(in, source.Bytes(), 0o666))
		settings := rules.Defaults()
		must(settings.Set("voxel.size=0.2"))
		for _, key := range rapid.SliceOfN(rapid.SampledFrom(slices.Sorted(maps.Keys(choices))), 0, 6).Draw(t, "keys") {
			must(settings.Set(fmt.Sprintf("%s=%s", key, rapid.SampledFrom(choices[key]).Draw(t, key))))
		}
		name := rapid.SampledFrom([]string{"lod-meta.json", "a.sog", "a.voxel.json", "a.spz", "meta.json", "a.ply"}).Draw(t, "output")
		out := filepath.Join(dir, "out", name)

		job, err := New(in, out, settings)
		must(err)
		var last event.Event
		must(job.Run(t.Context(), func(e event.Event) { last = e }))
		if failed, ok := last.(event.Failed); ok {
			if _, err := os.Stat(out); err == nil || !refusal.MatchString(failed.Message) {
				t.Fatalf("it failed with %q; of the output, Stat says %v", failed.Message, err)
			}
			return
		}
		written, _ := filepath.Glob(filepath.Join(dir, "out", "*.glb"))
		for _, path := range append(written, out) {
			report, err := inspect.File(t.Context(), path)
			must(err)
			if !report.Valid {
				t.Fatal(strings.Join(report.Problems, "; "))
			}
			if want := last.(event.Output).Splats; report.Scene != nil && report.LOD == nil && (report.Splats != want || report.InvalidRows > 0) {
				t.Fatalf("%d splats and %d invalid rows, want %d", report.Splats, report.InvalidRows, want)
			}
		}
	})
}
