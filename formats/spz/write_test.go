package spz_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// repetitive returns a scene in which about every other splat has occurred shortly before.
func repetitive(n, bands int) *splat.Scene {
	indices := make([]uint32, n)
	for i := range indices {
		indices[i] = uint32(max(0, i-i*i%97))
	}
	return testkit.Scene(5, n, bands).Gather(indices)
}

// alike returns n copies of one splat.
func alike(n int) *splat.Scene { return testkit.Scene(6, 1, 0).Gather(make([]uint32, n)) }

// The bytes are those that splat-transform writes for this splat.
func TestKnownPayload(t *testing.T) {
	s := &splat.Scene{
		Position: []float32{1, 2, 3}, Scale: []float32{-3, -3, -3}, Rotation: []float32{1, 0, 0, 0},
		Alpha: []float32{0.880797}, Color: make([]float32, 3), SH: make([]float32, 9), Bands: 1,
	}
	want := "4e475350" + "03000000" + "01000000" + "010c0000" + "001000002000003000" + "e1" + "808080" + "707070" + "000000c0" + strings.Repeat("80", 9)
	if got := hex.EncodeToString(gunzip(t, write(t, s, spz.Options{Frame: splat.FramePLY}))); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestRoundTrip(t *testing.T) {
	frames := []splat.Frame{"", "ply", "rub", "world", "luf", "ruf"}
	for i, n := range []int{1, 2, 255, 257, 1023, 1025, 30000, 70000} {
		for _, version := range versions {
			bands, frame := (9-i)%4, frames[(i+version)%len(frames)]
			scene := testkit.Scene(uint64(i), n, bands)
			file := write(t, scene, spz.Options{Version: version, Frame: frame})
			if !reflect.DeepEqual(scene, testkit.Scene(uint64(i), n, bands)) {
				t.Fatal("Write changed the scene")
			}
			if version < 4 {
				gunzip(t, file)
			}
			got, _ := read(t, file, frame)
			checkValues(t, valuesOf(got), scene, version)
		}
	}
}

func TestValuesOutOfRangeAreClamped(t *testing.T) {
	s := testkit.Scene(1, 4, 1)
	for i, v := range []float32{math.MaxFloat32, -math.MaxFloat32, 5e6, -4} {
		s.Color[3*i], s.SH[9*i], s.Scale[3*i] = v, v, float32(math.Copysign(splat.MaxLogScale, float64(v)))
	}
	got, _ := read(t, write(t, s, spz.Options{Frame: splat.FramePLY}), splat.FramePLY)
	for i := range 4 {
		want := [2][3]float32{{127.5 / 38.25, 127.0 / 128, 5.9375}, {-127.5 / 38.25, -1, -10}}[i%2]
		if got := [3]float32{got.Color[3*i], got.SH[9*i], got.Scale[3*i]}; got != want {
			t.Errorf("splat %d has colour, SH and scale %v, want %v", i, got, want)
		}
	}
}

func TestFarPositions(t *testing.T) {
	stray := func(x float32) func(*splat.Scene) { return func(s *splat.Scene) { s.Position[0] = x } }
	moved := func(y float64) func(*splat.Scene) {
		return splat.Transform{Translate: [3]float64{500000, y, 0}}.Apply
	}
	for _, c := range []struct {
		name   string
		change func(*splat.Scene)
		bits   int // −1 for an error
		says   string
	}{
		{"last that fits", stray(2048 - 1.0/4096), 12, ""},
		{"would round to 2048", stray(2048 - 1.0/8192), 11, "11 fraction bits"},
		{"would flip to 2048", stray(-2048), 11, "crop_box"},
		{"stray", stray(2500), 11, "steps of 0.00049"},
		{"georeferenced", moved(4e6), 1, "steps of 0.5: recentre the scene with origin = [500000, 4000000, 0]"},
		{"beyond whole numbers", moved(9e6), -1, "origin = [500000, 9000000, 0]"},
		{"huge", stray(math.MaxFloat32), -1, "crop_box"},
	} {
		t.Run(c.name, func(t *testing.T) {
			scene := testkit.Scene(1, 500, 0)
			c.change(scene)
			var file bytes.Buffer
			warnings, err := spz.Write(t.Context(), &file, scene, spz.Options{Frame: splat.FrameWorld})
			if said := fmt.Sprint(warnings, err); !strings.Contains(said, c.says) || (err != nil) != (c.bits < 0) || c.bits == 12 && warnings != nil {
				t.Fatalf("it says %s, want %q", said, c.says)
			}
			if err != nil {
				return
			}
			if bits := int(gunzip(t, file.Bytes())[13]); bits != c.bits {
				t.Errorf("%d fraction bits, want %d", bits, c.bits)
			}
			got, _ := read(t, file.Bytes(), splat.FrameWorld)
			for i, want := range scene.Position {
				if math.Abs(float64(got.Position[i]-want)) > math.Ldexp(0.5, -c.bits) {
					t.Fatalf("coordinate %d is %v, want %v", i, got.Position[i], want)
				}
			}
		})
	}
}

func TestWarnsAboveTenMillion(t *testing.T) {
	// Untouched memory costs nothing, and the warning comes before any packing.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	scene := splat.New(10_000_001, 0)
	for n, want := range map[int]int{10_000_000: 0, 10_000_001: 1} {
		if warnings, _ := spz.Write(ctx, io.Discard, scene.Slice(0, n), spz.Options{}); len(warnings) != want {
			t.Errorf("%d splats give warnings %q", n, warnings)
		}
	}
}

type fullDisk struct{ room int }

var errFull = errors.New("full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestWriteErrors(t *testing.T) {
	scene := testkit.Scene(1, 100, 1)
	for _, o := range []spz.Options{{Version: 1}, {Version: 5}, {Frame: "up"}} {
		_, err := spz.Write(t.Context(), io.Discard, scene, o)
		testkit.CheckMessage(t, err)
	}
	_, err := spz.Write(t.Context(), io.Discard, scene.Slice(0, 0), spz.Options{})
	testkit.CheckMessage(t, err)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, version := range versions {
		o := spz.Options{Version: version}
		size := len(write(t, scene, o))
		for _, room := range []int{0, size / 2, size - 1} {
			if _, err := spz.Write(t.Context(), &fullDisk{room}, scene, o); !errors.Is(err, errFull) {
				t.Errorf("version %d with room for %d bytes: %v", version, room, err)
			}
		}
		if _, err := spz.Write(cancelled, io.Discard, scene, o); !errors.Is(err, context.Canceled) {
			t.Errorf("version %d when cancelled: %v", version, err)
		}
	}
}

// The hash of version 4 also covers the Zstandard library: a release of it that
// compresses differently needs a new Version too.
func TestGolden(t *testing.T) {
	golden := map[int]string{1: "894330e77cdf d2b47883afb5 ce59fa2ab4ad"}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	scene := repetitive(40000, 3)
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		var hashes []string
		for _, version := range versions {
			sum := sha256.Sum256(write(t, scene, spz.Options{Version: version}))
			hashes = append(hashes, hex.EncodeToString(sum[:6]))
		}
		if got := strings.Join(hashes, " "); got != golden[spz.Version] {
			t.Errorf("%d threads give hashes %q: other bytes need a new Version", threads, got)
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	scene, _ := read(b, testkit.ReadFile(b, testkit.Shared(b, "data/scenes/house.spz")), "")
	for _, version := range versions {
		b.Run(fmt.Sprint("v", version), func(b *testing.B) {
			size := 0
			for b.Loop() {
				size = len(write(b, scene, spz.Options{Version: version}))
			}
			b.ReportMetric(float64(size), "bytes")
		})
	}
}
