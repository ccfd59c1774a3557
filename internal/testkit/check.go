package testkit

import (
	"math"
	"strings"
	"testing"
	"unicode"

	"github.com/splatbuild/splatbuild/splat"
)

// CheckScene fails the test if s lacks any invariant of a scene.
func CheckScene(t testing.TB, s *splat.Scene) {
	t.Helper()
	within := func(name string, values []float32, width int, low, high float32) {
		if len(values) != width*s.Len() {
			t.Fatalf("%s has %d values for %d splats", name, len(values), s.Len())
		}
		for i, v := range values {
			if !(v >= low && v <= high) {
				t.Fatalf("%s of splat %d has %v", name, i/width, v)
			}
		}
	}
	const most = math.MaxFloat32
	within("Position", s.Position, 3, -most, most)
	within("Scale", s.Scale, 3, splat.MinLogScale, splat.MaxLogScale)
	within("Rotation", s.Rotation, 4, -most, most)
	within("Alpha", s.Alpha, 1, 0, 1)
	within("Color", s.Color, 3, -most, most)
	within("SH", s.SH, s.SHSize(), -most, most)
	for q := s.Rotation; len(q) > 0; q = q[4:] {
		var squares float32
		for _, v := range q[:4] {
			squares += float32(v * v)
		}
		if math.Abs(float64(squares)-1) > 1e-5 {
			t.Fatalf("the rotation %v is not of unit length", q[:4])
		}
	}
}

// CheckMessage fails the test if an error is not one line that is safe to print.
func CheckMessage(t testing.TB, err error) {
	t.Helper()
	if text := err.Error(); text == "" || strings.ContainsFunc(text, unicode.IsControl) {
		t.Fatalf("the message %q is not one printable line", text)
	}
}
