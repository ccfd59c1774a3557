package spz_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

type sample struct {
	path    string
	scene   *splat.Scene
	version int
}

func newSample(t *testing.T, name string, scene *splat.Scene, o spz.Options) sample {
	name = fmt.Sprintf("%s-v%d-%d-bands.spz", name, o.Version, scene.Bands)
	return sample{testkit.WriteFile(t, filepath.Join(t.TempDir(), name), write(t, scene, o)), scene, o.Version}
}

// checkInNode has a reader of testdata/decode.mjs decode the samples.
func checkInNode(t *testing.T, reader string, samples []sample) (decoded []values) {
	testkit.Peers(t)
	args := []string{"testdata/decode.mjs", reader}
	for _, s := range samples {
		args = append(args, s.path)
	}
	if err := json.Unmarshal(testkit.Run(t, "node", args...), &decoded); err != nil {
		t.Fatal(err)
	}
	for i, s := range samples {
		t.Run(filepath.Base(s.path), func(t *testing.T) { checkValues(t, decoded[i], s.scene, s.version) })
	}
	return decoded
}

func TestViewersDecode(t *testing.T) {
	for _, reader := range []string{"spark", "three"} {
		t.Run(reader, func(t *testing.T) {
			var samples []sample
			for _, version := range versions {
				for bands := range 4 {
					samples = append(samples, newSample(t, "small", testkit.Scene(1, 257, bands), spz.Options{Version: version, Frame: splat.FramePLY}))
				}
			}
			// This one has several pieces, and matches.
			samples = append(samples, newSample(t, "large", repetitive(14000, 3), spz.Options{Version: 3, Frame: splat.FramePLY}))
			checkInNode(t, reader, samples)
		})
	}
}

func TestNianticDecodesEveryFrame(t *testing.T) {
	var samples []sample
	for _, version := range versions {
		for frame, target := range map[splat.Frame]string{"": "RDF", "rub": "RDF", "ply": "RUB", "world": "LDB", "luf": "LDB", "ruf": "RDB"} {
			scene := testkit.Scene(2, 100, 3)
			scene.Model = splat.Model(len(samples) % 3)
			samples = append(samples, newSample(t, target+"-"+string(frame), scene, spz.Options{Version: version, Frame: frame}))
		}
	}
	samples = append(samples, newSample(t, "RUB-alike", alike(50000), spz.Options{Version: 4, Frame: splat.FramePLY}))
	for i, got := range checkInNode(t, "libspz", samples) {
		if got.Antialiased != (samples[i].scene.Model == splat.Antialiased) {
			t.Errorf("a %v scene is read as antialiased = %v", samples[i].scene.Model, got.Antialiased)
		}
	}
}

func readPLY(t *testing.T, path string) *splat.Scene {
	stream, err := source.Open(t.Context(), os.DirFS(filepath.Dir(path)), filepath.Base(path), source.Options{MaxBands: 3})
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	scene, err := splat.ReadAll(t.Context(), stream)
	if err != nil {
		t.Fatal(err)
	}
	return scene
}

func TestSplatTransformDecodes(t *testing.T) {
	for bands, version := range []int{3, 2, 4, 3} {
		s := newSample(t, "scene", testkit.Scene(3, 300, bands), spz.Options{Version: version, Frame: splat.FramePLY})
		testkit.SplatTransform(t, s.path, s.path+".ply")
		checkValues(t, valuesOf(readPLY(t, s.path+".ply")), s.scene, version)
	}
}

func TestReadsSplatTransformsVersion4(t *testing.T) {
	scene := testkit.Scene(4, 300, 2)
	var file bytes.Buffer
	if err := ply.Write(t.Context(), &file, scene); err != nil {
		t.Fatal(err)
	}
	path := testkit.WriteFile(t, filepath.Join(t.TempDir(), "scene.ply"), file.Bytes())
	testkit.SplatTransform(t, path, "--spz-version", "4", path+".spz")
	got, _ := read(t, testkit.ReadFile(t, path+".spz"), splat.FramePLY)
	// It rounds SH twice, so compare that with what it reads back itself.
	testkit.SplatTransform(t, path+".spz", path)
	scene.SH = readPLY(t, path).SH
	checkValues(t, valuesOf(got), scene, 4)
}

// Other writers' files decode as splat-transform decodes them.
func TestSharedFiles(t *testing.T) {
	for _, name := range []string{"scenes/house.spz", "scenes/biker.spz", "exporters/scaniverse-camera.spz", "exporters/metalsplatter-3pts.spz"} {
		t.Run(name, func(t *testing.T) {
			path, decoded := testkit.Shared(t, "data/"+name), filepath.Join(t.TempDir(), "decoded.ply")
			got, warnings := read(t, testkit.ReadFile(t, path), splat.FramePLY)
			testkit.SplatTransform(t, path, decoded)
			want := readPLY(t, decoded)
			if len(warnings) > 0 || got.Len() != want.Len() || got.Bands != want.Bands {
				t.Fatalf("%d splats with %d bands, want %d with %d; warnings %q", got.Len(), got.Bands, want.Len(), want.Bands, warnings)
			}
			for name, pair := range map[string][2][]float32{
				"position": {got.Position, want.Position}, "scale": {got.Scale, want.Scale}, "rotation": {got.Rotation, want.Rotation},
				"alpha": {got.Alpha, want.Alpha}, "colour": {got.Color, want.Color}, "SH": {got.SH, want.SH},
			} {
				for i, v := range pair[0] {
					if math.Abs(float64(v-pair[1][i])) > 1e-3 {
						t.Fatalf("%s value %d is %v, want %v", name, i, v, pair[1][i])
					}
				}
			}
		})
	}
}
