package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/inspect"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// buildFourFormats builds one source in dir, checks that every output is valid
// and holds the whole scene, and returns the warnings.
func buildFourFormats(t *testing.T, dir, source, settings string) (warnings string) {
	t.Helper()
	text := fmt.Sprintf("out = 'out'\n[[rule]]\nsources = ['%s']\noutputs = ['sog', 'lod', 'spz', 'voxel']\n%s\n", source, settings)
	config, err := rules.Load(testkit.WriteFile(t, filepath.Join(dir, "splatbuild.toml"), []byte(text)))
	if err != nil {
		t.Fatal(err)
	}
	p := project.Open(config, func(event.Event) {})
	defer p.Close()
	result, err := p.Build(t.Context(), project.Request{})
	if err != nil || result.Summary.Built != 4 || result.Summary.Failed != 0 {
		t.Fatalf("error %v, events %+v", err, result.Events)
	}
	for _, e := range result.Events {
		if warning, ok := e.(event.Warning); ok {
			warnings += warning.Message + "\n"
		}
	}
	in := inspectValid(t, filepath.Join(dir, source))
	for _, pattern := range []string{"*.sog", "*.lod/lod-meta.json", "*.spz", "*.voxel.json", "*.collision.glb"} {
		names, _ := fs.Glob(os.DirFS(filepath.Join(dir, "out")), pattern)
		if len(names) == 0 && strings.HasSuffix(pattern, ".glb") && strings.Contains(warnings, "mesh") {
			continue // too little is solid, as the user was told
		}
		if len(names) != 1 {
			t.Fatalf("%s matches %q; warnings: %s", pattern, names, warnings)
		}
		out := inspectValid(t, filepath.Join(dir, "out", names[0]))
		if out.Scene == nil {
			continue
		}
		want := inspect.Scene{Splats: in.Splats, Bands: in.Bands, Model: in.Model}
		if pattern == "*.spz" && in.Model == splat.Flat.String() {
			want.Model = splat.Plain.String() // SPZ has no such tag
		}
		if *out.Scene != want {
			t.Errorf("%s holds %+v, want %+v", names[0], *out.Scene, want)
		}
	}
	return warnings
}

func inspectValid(t *testing.T, path string) *inspect.Report {
	t.Helper()
	report, err := inspect.File(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	if !report.Valid {
		t.Fatalf("%s: %q", path, report.Problems)
	}
	return report
}

func TestEveryRealFileBuildsInAllFourFormats(t *testing.T) {
	for _, group := range []string{"exporters", "scenes"} {
		folder := testkit.Shared(t, "data/"+group)
		entries, err := os.ReadDir(folder)
		if err != nil || len(entries) == 0 {
			t.Fatal("no files", err)
		}
		for _, entry := range entries {
			// Each has a project of its own, since some differ only by extension.
			t.Run(entry.Name(), func(t *testing.T) {
				dir, source := t.TempDir(), entry.Name()
				if from := filepath.Join(folder, source); !entry.IsDir() {
					testkit.WriteFile(t, filepath.Join(dir, source), testkit.ReadFile(t, from))
				} else if err := os.CopyFS(filepath.Join(dir, source), os.DirFS(from)); err != nil {
					t.Fatal(err)
				} else {
					source += "/lod-meta.json"
				}
				buildFourFormats(t, dir, source, "")
			})
		}
	}
}

func TestAwkwardScenesBuildInAllFourFormats(t *testing.T) {
	type awkward struct {
		splats, bands     int
		change            func(s *splat.Scene)
		settings, warning string
	}
	// every sets each step-th value, from the first on.
	every := func(values []float32, first, step int, v float64) {
		for i := first; i < len(values); i += step {
			values[i] = float32(v)
		}
	}
	georeference := splat.Transform{Translate: [3]float64{500_000, 4_000_000, 0}}.Apply
	cases := map[string]awkward{
		"2DGS": {splats: 2000, bands: 1, change: func(s *splat.Scene) {
			s.Model = splat.Flat
			every(s.Scale, 2, 3, math.Inf(-1))
		}},
		"extreme opacities and scales": {splats: 500, change: func(s *splat.Scene) {
			every(s.Alpha, 0, 3, 0)
			every(s.Alpha, 1, 3, 1)
			every(s.Scale, 0, 500, -60)
		}},
		"NaN rows":      {splats: 1000, bands: 2, change: func(s *splat.Scene) { every(s.Position, 0, 51, math.NaN()) }, warning: "dropped 59 of 1000"},
		"one plane":     {splats: 1000, bands: 1, change: func(s *splat.Scene) { every(s.Position, 1, 3, 0.5) }},
		"one point":     {splats: 100_000, change: func(s *splat.Scene) { every(s.Position, 0, 1, 0.5) }},
		"one far splat": {splats: 500, change: func(s *splat.Scene) { s.Position[0] = 2500 }, warning: "fraction bits"},
		"georeferenced": {splats: 500, change: georeference, settings: "origin = [500000, 4000000, 0]"},
		"no origin":     {splats: 500, change: georeference, warning: "origin = [500000, 4000000, 0]"},
	}
	for i, n := range []int{1, 2, 255, 257, 1023, 1025} {
		cases[fmt.Sprint(n, " splats")] = awkward{splats: n, bands: 3 - i%4, change: func(*splat.Scene) {}}
	}
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		t.Run(name, func(t *testing.T) {
			c, dir := cases[name], t.TempDir()
			scene := testkit.Scene(1, c.splats, c.bands)
			c.change(scene)
			var file bytes.Buffer
			if err := ply.Write(t.Context(), &file, scene); err != nil {
				t.Fatal(err)
			}
			testkit.WriteFile(t, filepath.Join(dir, "SCENE.PLY"), file.Bytes())
			if warnings := buildFourFormats(t, dir, "SCENE.PLY", c.settings); !strings.Contains(warnings, c.warning) {
				t.Errorf("no %q among the warnings:\n%s", c.warning, warnings)
			}
		})
	}
}
