package sog

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/splat"
)

func encode(t testing.TB, s *splat.Scene, o Options) *Result {
	t.Helper()
	result, err := Encode(t.Context(), s, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func bundle(t testing.TB, result *Result) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := Bundle(&out, result.Files); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func unbundle(t testing.TB, data []byte) *splat.Scene {
	t.Helper()
	fsys, err := OpenBundle(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	s, err := Read(t.Context(), fsys, MetaName)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// tolerance is the most that each attribute may be off.
type tolerance struct{ position, scale, rotation, alpha, color, sh float64 }

// quantized is what 8 and 16 bits allow on a scene from testkit.
var quantized = tolerance{position: 6e-5, scale: 0.01, rotation: 0.01, alpha: 0.002, color: 0.015, sh: 0.003}

// compare checks two scenes whose splats are in the same order.
func compare(t testing.TB, got, want *splat.Scene, most tolerance) {
	t.Helper()
	if got.Len() != want.Len() || got.Bands != want.Bands {
		t.Fatalf("%d splats with %d bands, want %d with %d", got.Len(), got.Bands, want.Len(), want.Bands)
	}
	rotations := slices.Clone(got.Rotation)
	for i := 0; i < len(rotations); i += 4 {
		var dot float32
		for j := i; j < i+4; j++ {
			dot += rotations[j] * want.Rotation[j]
		}
		for j := i; j < i+4 && dot < 0; j++ {
			rotations[j] = -rotations[j]
		}
	}
	check := func(name string, got, want []float32, most float64) {
		t.Helper()
		for i := range want {
			if !(math.Abs(float64(got[i]-want[i])) <= most) {
				t.Errorf("%s value %d is %g, want %g within %g", name, i, got[i], want[i], most)
				return
			}
		}
	}
	check("position", got.Position, want.Position, most.position)
	check("scale", got.Scale, want.Scale, most.scale)
	check("rotation", rotations, want.Rotation, most.rotation)
	check("alpha", got.Alpha, want.Alpha, most.alpha)
	check("color", got.Color, want.Color, most.color)
	check("SH", got.SH, want.SH, most.sh)
}

// inOrderOf returns the splats of want that lie nearest to those of got, and checks that each is used once.
func inOrderOf(t testing.TB, got, want *splat.Scene) *splat.Scene {
	t.Helper()
	order := make([]uint32, got.Len())
	for i := range order {
		least, p := float32(math.Inf(1)), got.Position[3*i:]
		for j := range want.Len() {
			x, y, z := p[0]-want.Position[3*j], p[1]-want.Position[3*j+1], p[2]-want.Position[3*j+2]
			if distance := x*x + y*y + z*z; distance < least {
				order[i], least = uint32(j), distance
			}
		}
	}
	if used := len(slices.Compact(slices.Sorted(slices.Values(order)))); used != want.Len() {
		t.Fatalf("%d of %d splats came back", used, want.Len())
	}
	return want.Gather(order)
}

func folder(result *Result) fstest.MapFS {
	files := fstest.MapFS{}
	for _, file := range result.Files {
		files[file.Name] = &fstest.MapFile{Data: file.Data}
	}
	return files
}

// object is a JSON object.
type object = map[string]any

func description(t testing.TB, files fstest.MapFS) (m object) {
	t.Helper()
	if err := json.Unmarshal(files[MetaName].Data, &m); err != nil {
		t.Fatal(err)
	}
	return m
}

// edit changes the meta.json in files.
func edit(t testing.TB, files fstest.MapFS, change func(m object)) {
	t.Helper()
	m := description(t, files)
	change(m)
	data, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	files[MetaName] = &fstest.MapFile{Data: data}
}

// toVersion1 gives the same images the description of a version 1 file.
func toVersion1(m object) {
	m["means"].(object)["shape"] = []any{m["count"], 3}
	m["quats"].(object)["encoding"] = "quaternion_packed"
	delete(m, "version")
	delete(m, "count")
	for key, ranges := range map[string][2]any{
		"scales": {[]int{-7, -6, -5}, []int{-1, -2, -3}},
		"sh0":    {[]int{-1, -2, -3, -4}, []int{3, 2, 1, 5}},
		"shN":    {-0.5, 0.25},
	} {
		if old, ok := m[key].(object); ok {
			m[key] = object{"files": old["files"], "mins": ranges[0], "maxs": ranges[1]}
		}
	}
}
