package sog

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// rounding is what two correct readers of one file may differ by.
var rounding = tolerance{position: 1e-5, scale: 1e-5, rotation: 1e-4, alpha: 1e-5, color: 1e-6, sh: 1e-6}

func readPLY(t testing.TB, path string) *splat.Scene {
	t.Helper()
	data := testkit.ReadFile(t, path)
	stream, err := ply.NewReader(bytes.NewReader(data), int64(len(data)), ply.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := splat.ReadAll(t.Context(), stream)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// bySplatTransform returns what that program reads from a file.
func bySplatTransform(t *testing.T, path string) *splat.Scene {
	t.Helper()
	out := filepath.Join(t.TempDir(), "decoded.ply")
	testkit.SplatTransform(t, path, out)
	return readPLY(t, out)
}

func writeBundle(t *testing.T, result *Result) string {
	return testkit.WriteFile(t, filepath.Join(t.TempDir(), "scene.sog"), bundle(t, result))
}

func writeFolder(t *testing.T, files fstest.MapFS) string {
	dir := t.TempDir()
	for name, file := range files {
		testkit.WriteFile(t, filepath.Join(dir, name), file.Data)
	}
	return filepath.Join(dir, MetaName)
}

func TestSplatTransformDecodes(t *testing.T) {
	for bands := range splat.MaxBands + 1 {
		t.Run(fmt.Sprint(bands, " bands"), func(t *testing.T) {
			s := testkit.Scene(1, 1025, bands)
			s.Model = splat.Model(bands % 2)
			result := encode(t, s, Options{})
			path := writeBundle(t, result)
			if bands == 2 {
				path = writeFolder(t, folder(result))
			}
			got := bySplatTransform(t, path)
			compare(t, got, inOrderOf(t, got, s), quantized)
			if got.Model != s.Model {
				t.Errorf("the model is %v, want %v", got.Model, s.Model)
			}
		})
	}
}

func TestSparkDecodes(t *testing.T) {
	testkit.Peers(t)
	flat := testkit.Scene(1, 1, 1)
	scenes, args := []*splat.Scene{flat, twoSurfaces(2000, 3)}, []string{"testdata/spark.mjs"}
	for bands := range splat.MaxBands + 1 {
		scenes = append(scenes, testkit.Scene(1, 1025, bands))
	}
	for _, s := range scenes {
		args = append(args, writeBundle(t, encode(t, s, Options{})))
	}
	var decoded []*splat.Scene
	if err := json.Unmarshal(testkit.Run(t, "node", args...), &decoded); err != nil {
		t.Fatal(err)
	}
	// Spark rounds once more, to its own formats.
	most := tolerance{position: 6e-5, scale: 0.015, rotation: 0.015, alpha: 0.003, color: 0.02, sh: 0.005}
	for i, s := range scenes {
		compare(t, decoded[i], inOrderOf(t, decoded[i], s), most)
	}
}

func TestVersion1ReadsAsInSplatTransform(t *testing.T) {
	files := folder(encode(t, testkit.Scene(1, 300, 2), Options{Palette: 100}))
	edit(t, files, toVersion1)
	got, err := Read(t.Context(), files, MetaName)
	if err != nil {
		t.Fatal(err)
	}
	compare(t, got, bySplatTransform(t, writeFolder(t, files)), rounding)
}

func TestPublishedFiles(t *testing.T) {
	root := testkit.Shared(t, "data")
	fsys, found := os.DirFS(root), 0
	err := fs.WalkDir(fsys, ".", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".sog" {
			found++
			if s := unbundle(t, testkit.ReadFile(t, filepath.Join(root, name))); s.Len() == 0 {
				t.Errorf("%s has no splats", name)
			}
		}
		if path.Base(name) != MetaName {
			return err
		}
		found++
		info, files, err := ReadInfo(fsys, name)
		if err != nil {
			return err
		}
		s, err := Read(t.Context(), fsys, name)
		if err == nil && (info != s.Stream().Info() || len(files) != imageCount || path.Dir(files[0]) != path.Dir(name)) {
			t.Errorf("%s: %+v and %v describe %+v", name, info, files, s.Stream().Info())
		}
		return err
	})
	if err != nil || found == 0 {
		t.Fatalf("%d files, error %v", found, err)
	}
	const sample = "scenes/playbot/4_0/" + MetaName
	got, err := Read(t.Context(), fsys, sample)
	if err != nil {
		t.Fatal(err)
	}
	compare(t, got, bySplatTransform(t, filepath.Join(root, sample)), rounding)
}
