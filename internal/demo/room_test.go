package demo

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"math"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

var (
	full   = sync.OnceValue(func() *splat.Scene { return Room(Options{}) })
	coarse = sync.OnceValue(func() *splat.Scene { return Room(Options{Spacing: 0.06}) })
)

func eachQuality(t *testing.T, check func(t *testing.T, room *splat.Scene)) {
	t.Run("full", func(t *testing.T) { check(t, full()) })
	t.Run("coarse", func(t *testing.T) { check(t, coarse()) })
}

func centre(s *splat.Scene, i int) vec {
	return vec{float64(s.Position[3*i]), float64(s.Position[3*i+1]), float64(s.Position[3*i+2])}.turned()
}

func TestRoomIsAValidSceneInsideItsLayout(t *testing.T) {
	eachQuality(t, func(t *testing.T, room *splat.Scene) {
		got, want := room.Bounds().Turned(), RoomBox.Union(HallBox).Union(window)
		if of(got.Min).sub(of(want.Min)).length() > 0.01 || of(got.Max).sub(of(want.Max)).length() > 0.01 {
			t.Errorf("bounds %v, want %v", got, want)
		}
		within := func(name string, values []float32, low, high float32) {
			for i, v := range values {
				if !(v >= low && v <= high) {
					t.Fatalf("%s value %d is %v", name, i, v)
				}
			}
		}
		within("scale", room.Scale, splat.MinLogScale, -2)
		within("colour", room.Color, -1.8, 1.8)
		within("SH", room.SH, -1, 1)
		for q := room.Rotation; len(q) > 0; q = q[4:] {
			within("squared rotation", []float32{q[0]*q[0] + q[1]*q[1] + q[2]*q[2] + q[3]*q[3]}, 0.9999, 1.0001)
		}
	})
}

func TestNoLightGetsIn(t *testing.T) {
	eachQuality(t, func(t *testing.T, room *splat.Scene) {
		room = room.WithBands(0)
		for _, spot := range [][3]float64{OpenSpot, Route[len(Route)-1]} {
			eye := of(spot).add(vec{0, 1.4, 0})
			for _, way := range []vec{{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}, {0, 0, 1}, {0, 0, -1}} {
				target := eye.add(way)
				cam := render.Camera{Position: [3]float64{eye.x, eye.y, eye.z}, Target: [3]float64{target.x, target.y, target.z}, FOV: 90}
				picture, err := render.Draw(t.Context(), room, cam, render.Options{Width: 128, Height: 128})
				if err != nil {
					t.Fatal(err)
				}
				for i := 3; i < len(picture.Pix); i += 4 {
					if picture.Pix[i] < 230 {
						t.Fatalf("from %v towards %v, pixel %d has alpha %d", eye, way, i/4, picture.Pix[i])
					}
				}
			}
		}
	})
}

func TestRouteIsFreeAndEndsInTheHall(t *testing.T) {
	if end := Route[len(Route)-1]; HallBox.Union(splat.Box{Min: end, Max: end}) != HallBox {
		t.Errorf("the route ends at %v", end)
	}
	const clearance, rug, headroom = 0.5, 0.03, 1.9
	eachQuality(t, func(t *testing.T, room *splat.Scene) {
		for i := range room.Len() {
			p := centre(room, i)
			if p.y < rug || p.y > headroom {
				continue
			}
			for leg, to := range Route[1:] {
				way, offset := of(to).sub(of(Route[leg])), vec{p.x, 0, p.z}.sub(of(Route[leg]))
				if along := min(1, max(0, offset.dot(way)/way.dot(way))); offset.step(way, -along).length() < clearance {
					t.Fatalf("a splat at %.2f is in the way of leg %d", p, leg)
				}
			}
		}
	})
}

func TestFloorShinesTowardsTheWindow(t *testing.T) {
	gain := func(from [3]float64) float64 {
		var levels [2]float64
		for i, s := range []*splat.Scene{coarse(), coarse().WithBands(0)} {
			picture, err := render.Draw(t.Context(), s, render.Camera{Position: from, Target: [3]float64{-1.3, 0, 1.4}, FOV: 5},
				render.Options{Width: 9, Height: 9, Background: color.NRGBA{A: 255}})
			if err != nil {
				t.Fatal(err)
			}
			levels[i] = float64(picture.NRGBAAt(4, 4).B)
		}
		return levels[0] - levels[1]
	}
	if towards, away := gain([3]float64{0.2, 1.3, 2.4}), gain([3]float64{-2.3, 1.3, 1.3}); towards < 10 || math.Abs(away) > towards/3 {
		t.Errorf("the SH add %v levels looking towards the window and %v looking away", towards, away)
	}
}

func TestSameRoomEverywhere(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		room, hash := Room(Options{Spacing: 0.15}), sha256.New()
		for _, values := range [][]float32{room.Position, room.Scale, room.Rotation, room.Alpha, room.Color, room.SH} {
			hash.Write(alloc.Bytes(values))
		}
		if got, want := fmt.Sprintf("%.8x", hash.Sum(nil)), "0ace86008b2c553f"; got != want {
			t.Errorf("on %d threads the hash is %s, want %s", threads, got, want)
		}
	}
}

var update = flag.Bool("update", false, "draw docs/room.jpg again")

func TestPictureInTheDocsIsCurrent(t *testing.T) {
	cam := render.Camera{Position: CameraPosition, Target: CameraTarget, FOV: CameraFOV}
	want, err := render.Draw(t.Context(), full(), cam, render.Options{Width: 1600, Height: 900, Background: color.NRGBA{A: 255}})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(testkit.Root(), "docs", "room.jpg")
	if *update {
		var file bytes.Buffer
		if err := jpeg.Encode(&file, want, &jpeg.Options{Quality: 92}); err != nil {
			t.Fatal(err)
		}
		testkit.WriteFile(t, path, file.Bytes())
	}
	stored, err := jpeg.Decode(bytes.NewReader(testkit.ReadFile(t, path)))
	if err != nil {
		t.Fatal(err)
	}
	got := image.NewRGBA(want.Rect)
	draw.Draw(got, got.Rect, stored, image.Point{}, draw.Src)
	squares := 0.0
	for i, level := range want.Pix {
		difference := float64(level) - float64(got.Pix[i])
		squares += difference * difference
	}
	if rms := math.Sqrt(squares / float64(len(want.Pix))); rms > 3 {
		t.Errorf("docs/room.jpg is off by %.1f levels: run go test ./internal/demo -update", rms)
	}
}

func BenchmarkRoom(b *testing.B) {
	for b.Loop() {
		Room(Options{})
	}
}
