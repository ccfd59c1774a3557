package spz_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"math"
	"testing"

	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

var versions = []int{2, 3, 4}

func write(t testing.TB, s *splat.Scene, o spz.Options) []byte {
	t.Helper()
	var file bytes.Buffer
	if warnings, err := spz.Write(t.Context(), &file, s, o); err != nil || len(warnings) > 0 {
		t.Fatal(warnings, err)
	}
	return file.Bytes()
}

func read(t testing.TB, file []byte, frame splat.Frame) (*splat.Scene, []string) {
	t.Helper()
	s, warnings, err := spz.Read(t.Context(), bytes.NewReader(file), frame)
	if err != nil {
		t.Fatal(err)
	}
	testkit.CheckScene(t, s)
	return s, warnings
}

// gunzip uses the standard library, and insists on a single member.
func gunzip(t testing.TB, file []byte) []byte {
	t.Helper()
	rest := bytes.NewReader(file)
	member, err := gzip.NewReader(rest)
	if err != nil {
		t.Fatal(err)
	}
	member.Multistream(false)
	payload, err := io.ReadAll(member)
	if err != nil || rest.Len() > 0 {
		t.Fatalf("%d bytes follow the first member: %v", rest.Len(), err)
	}
	return payload
}

func zip(payload []byte) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = w.Write(payload)
	w.Close()
	return file.Bytes()
}

// values is a scene in a form that every reader can give.
type values struct {
	Position, Covariance, Alpha, Color []float32
	SH                                 []float32 // by splat, then coefficient, then channel
	Antialiased                        bool
}

func valuesOf(s *splat.Scene) values {
	v := values{Position: s.Position, Alpha: s.Alpha, Color: s.Color}
	k := splat.Coefficients(s.Bands)
	for i := range s.Len() {
		axes, sizes := s.Axes(i), s.Sizes(i)
		for row := range 3 {
			for column := row; column < 3; column++ {
				var sum float32
				for j, size := range sizes {
					sum += axes[row][j] * axes[column][j] * size * size
				}
				v.Covariance = append(v.Covariance, sum)
			}
		}
		for j := range 3 * k {
			v.SH = append(v.SH, s.SH[3*k*i+j%3*k+j/3])
		}
	}
	return v
}

// checkValues allows half a step of each of the format's quantisers, and a
// little for the reader's own storage.
func checkValues(t *testing.T, got values, scene *splat.Scene, version int) {
	t.Helper()
	want := valuesOf(scene)
	check := func(name string, got, want []float32, tolerance func(i int) float32) {
		t.Helper()
		if len(got) != len(want) {
			t.Fatalf("%d %s values, want %d", len(got), name, len(want))
		}
		for i := range want {
			if !(math.Abs(float64(got[i]-want[i])) <= float64(tolerance(i))) {
				t.Fatalf("%s value %d is %v, want %v ± %v", name, i, got[i], want[i], tolerance(i))
			}
		}
	}
	within := func(tolerance float32) func(int) float32 { return func(int) float32 { return tolerance } }
	check("position", got.Position, want.Position, within(0.51/4096))
	check("alpha", got.Alpha, want.Alpha, within(0.6/255))
	check("colour", got.Color, want.Color, within(0.8/255/0.15))
	check("SH", got.SH, want.SH, func(i int) float32 {
		if i%scene.SHSize() < 9 {
			return 4.2 / 128
		}
		return 8.2 / 128
	})
	check("covariance", got.Covariance, want.Covariance, func(i int) float32 {
		c, share := want.Covariance[i/6*6:], float32(0.07)
		if version == 2 {
			share = 0.25 // w comes from three bytes, and is coarse where it is small
		}
		return share * (c[0] + c[3] + c[5])
	})
}
