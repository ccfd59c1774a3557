package sog

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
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

func TestEverySizeAndBand(t *testing.T) {
	for _, n := range []int{1, 2, 255, 257, 1023, 1025} {
		for bands := range splat.MaxBands + 1 {
			s := testkit.Scene(uint64(n), n, bands)
			compare(t, unbundle(t, bundle(t, encode(t, s, Options{KeepOrder: true}))), s, quantized)
		}
	}
}
