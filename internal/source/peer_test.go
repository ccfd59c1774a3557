package source

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// peerRows is a PLY of floats that splat-transform wrote, parsed without our reader.
type peerRows struct {
	index  map[string]int
	values []float32
}

func convertWithPeer(t *testing.T, args ...string) peerRows {
	out := filepath.Join(t.TempDir(), "out.ply")
	testkit.SplatTransform(t, append(args, out)...)
	header, body, _ := bytes.Cut(testkit.ReadFile(t, out), []byte("end_header\n"))
	rows := peerRows{index: map[string]int{}, values: make([]float32, len(body)/4)}
	for line := range strings.Lines(string(header)) {
		if name, ok := strings.CutPrefix(line, "property float "); ok {
			rows.index[strings.TrimSpace(name)] = len(rows.index)
		}
	}
	_, err := binary.Decode(body, binary.LittleEndian, rows.values)
	must(t, err)
	return rows
}

func (r peerRows) columns(prefix string, n int) (columns []int) {
	for i := range n {
		columns = append(columns, r.index[fmt.Sprint(prefix, i)])
	}
	return columns
}

// check compares every value of every splat.
func (r peerRows) check(t *testing.T, s *splat.Scene, rotationSlack float64) {
	t.Helper()
	width := len(r.index)
	if _, more := r.index[fmt.Sprint("f_rest_", s.SHSize())]; len(r.values) != s.Len()*width || more {
		t.Fatalf("we have %d splats with %d bands, and splat-transform %d of %d values", s.Len(), s.Bands, len(r.values)/width, width)
	}
	compare := func(what string, ours []float32, columns []int, decode func(float64) float64) {
		for i, got := range ours {
			want := decode(float64(r.values[i/len(columns)*width+columns[i%len(columns)]]))
			if !(math.Abs(float64(got)-want) <= 4e-6*max(1, math.Abs(want))) {
				t.Fatalf("%s %d of splat %d is %v, and %v for splat-transform", what, i%len(columns), i/len(columns), got, want)
			}
		}
	}
	asIs := func(v float64) float64 { return v }
	compare("position", s.Position, []int{r.index["x"], r.index["y"], r.index["z"]}, asIs)
	compare("scale", s.Scale, r.columns("scale_", 3), func(v float64) float64 { return min(max(v, splat.MinLogScale), splat.MaxLogScale) })
	compare("opacity", s.Alpha, []int{r.index["opacity"]}, func(v float64) float64 { return 1 / (1 + math.Exp(-v)) })
	compare("colour", s.Color, r.columns("f_dc_", 3), asIs)
	compare("SH value", s.SH, r.columns("f_rest_", s.SHSize()), asIs)
	rotation := r.columns("rot_", 4)
	for i := range s.Len() {
		var dot, theirs, ours float64
		for j, column := range rotation {
			a, b := float64(r.values[i*width+column]), float64(s.Rotation[4*i+j])
			dot, theirs, ours = dot+a*b, theirs+a*a, ours+b*b
		}
		if angle := 2 * math.Acos(min(1, math.Abs(dot)/math.Sqrt(theirs*ours))); !(angle <= rotationSlack) {
			t.Fatalf("the rotation of splat %d is %g radians from splat-transform's", i, angle)
		}
	}
}

func TestDecodedValuesAgreeWithSplatTransform(t *testing.T) {
	folder := testkit.Shared(t, "data")
	fsys := os.DirFS(folder)
	names, err := fs.Glob(fsys, "exporters/*")
	must(t, err)
	names = append(names, "scenes/biker.compressed.ply", "scenes/biker.spz", "scenes/house.spz", "scenes/bonsai.sog", "scenes/flowers/3_0/meta.json")
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			scene, _ := read(t, fsys, name, Options{MaxBands: 3, Frame: splat.FramePLY}) // it takes SPZ to be in that frame too
			if strings.Contains(name, "ascii") {
				return // which it refuses
			}
			slack := 1e-4
			if path.Ext(name) == ".splat" {
				slack = 0.02 // it centres rotation bytes on 127.5, and we on 128 as their writers do
			}
			convertWithPeer(t, filepath.Join(folder, name)).check(t, scene, slack)
		})
	}
}

func TestOtherPeoplesASCIIFiles(t *testing.T) {
	fsys := os.DirFS(testkit.Shared(t, "data/exporters"))
	for _, name := range []string{"ascii-degree-1-sh.ply", "ascii-reordered-properties.ply"} {
		s, _ := read(t, fsys, name, usual)
		if got, want := fmt.Sprint(s.Position, s.Sizes(0), s.Alpha, s.Color, s.SH), "[1 2 3] [1 2 0.5] [0.5] [0.1 0.2 0.3] [1 2 3 4 5 6 7 8 9]"; got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestTransformsAndCropsAgreeWithSplatTransform(t *testing.T) {
	data := plyOf(t, testkit.Scene(9, 3000, 3))
	file := testkit.WriteFile(t, filepath.Join(t.TempDir(), "in.ply"), data)
	theirs := convertWithPeer(t, file, "--scale=1.5", "--rotate=25,-140,70", "--translate=1,-2,0.5",
		"--filter-box=-1,-4,-3,4,0.5,2", "--filter-sphere=1.5,-1.5,0,3", "--filter-value=opacity,gte,0.8")
	ours, _ := read(t, one("s", data), "s", usual)
	splat.Transform{Scale: 1.5, Rotate: [3]float64{25, -140, 70}, Translate: [3]float64{1, -2, 0.5}}.Apply(ours)
	splat.Filter{
		Box:        &splat.Box{Min: [3]float64{-1, -4, -3}, Max: [3]float64{4, 0.5, 2}},
		Sphere:     &splat.Sphere{Center: [3]float64{1.5, -1.5, 0}, Radius: 3},
		MinOpacity: 0.8,
	}.Apply(ours)
	if ours.Len() < 100 {
		t.Fatalf("only %d splats are left to compare", ours.Len())
	}
	theirs.check(t, ours, 1e-4)
}
