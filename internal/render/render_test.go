package render

import (
	"bytes"
	"context"
	"errors"
	"image"
	"image/color"
	"math"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/image/webp"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

var (
	black = color.NRGBA{A: 255}
	// ahead looks at the origin along −z, so the world's +x is to the right. In
	// a picture of small's size, one unit at the origin is 10 pixels.
	ahead = Camera{Position: vec{0, 0, 5.05}, FOV: 90}
	small = Options{Width: 101, Height: 101}

	red, green, white = vec{1, 0, 0}, vec{0, 1, 0}, vec{1, 1, 1}
)

// ball returns one round splat at a point of the world frame.
func ball(at vec, size, alpha float64, rgb vec) *splat.Scene {
	s := splat.New(1, 0)
	for axis := range 3 {
		s.Position[axis] = float32(at.turned()[axis])
		s.Scale[axis] = float32(math.Log(size))
		s.Color[axis] = float32((rgb[axis] - 0.5) / splat.C0)
	}
	s.Rotation[0], s.Alpha[0] = 1, float32(alpha)
	return s
}

func join(parts ...*splat.Scene) *splat.Scene {
	s := splat.New(0, 0)
	for _, part := range parts {
		s.Append(part)
	}
	return s
}

func draw(t testing.TB, s *splat.Scene, cam Camera, o Options) *image.NRGBA {
	t.Helper()
	picture, err := Draw(t.Context(), s, cam, o)
	if err != nil {
		t.Fatal(err)
	}
	return picture
}

// coverage is the opaque area of a picture, in pixels.
func coverage(picture *image.NRGBA) (area float64) {
	for i := 3; i < len(picture.Pix); i += 4 {
		area += float64(picture.Pix[i]) / 255
	}
	return area
}

func TestMatchesSplatTransform(t *testing.T) {
	testkit.Peers(t)
	scene, folder := testkit.Scene(1, 3000, 3), t.TempDir()
	for i := range scene.Scale {
		scene.Scale[i]++
	}
	var file bytes.Buffer
	if err := ply.Write(t.Context(), &file, scene); err != nil {
		t.Fatal(err)
	}
	out := filepath.Join(folder, "view.webp")
	testkit.SplatTransform(t, testkit.WriteFile(t, filepath.Join(folder, "scene.ply"), file.Bytes()),
		"--camera-pos", "3,2,-4", "--camera-target", "0.3,-0.2,0", "--camera-fov", "50", "--resolution", "160x120", out)
	want, err := webp.Decode(bytes.NewReader(testkit.ReadFile(t, out)))
	if err != nil {
		t.Fatal(err)
	}
	likeness := func(s *splat.Scene) float64 {
		got := draw(t, s, Camera{vec{3, 2, -4}, vec{0.3, -0.2, 0}, 50}, Options{Width: 160, Height: 120, Background: black})
		squares := 0.0
		for i, level := range got.Pix {
			c := color.NRGBAModel.Convert(want.At(i/4%160, i/4/160)).(color.NRGBA)
			difference := float64(level) - float64([]uint8{c.R, c.G, c.B, c.A}[i%4])
			squares += difference * difference
		}
		return 10 * math.Log10(255*255*3*160*120/squares)
	}
	if full, lacking := likeness(scene), likeness(scene.WithBands(2)); full < 50 || lacking > 35 {
		t.Errorf("%.1f dB, and %.1f dB without the last SH band; want over 50 and under 35", full, lacking)
	}
}

func TestSplatIsABellCurveInTheRightPlace(t *testing.T) {
	picture := draw(t, ball(vec{0.2, 0.3, 0}, 0.5, 0.8, red), ahead, small)
	for y := range 101 {
		for x := range 101 {
			distance := float64((x-52)*(x-52)+(y-47)*(y-47)) / (25 + blur)
			want := 255 * 0.8 * max(0, math.Exp(-distance/2)-math.Exp(-cutoff/2.0))
			if got := picture.NRGBAAt(x, y); math.Abs(float64(got.A)-want) > 1.5 || got.A > 0 && got.R != 255 || got.G != 0 {
				t.Fatalf("pixel %d, %d is %v, want pure red with alpha %.1f", x, y, got, want)
			}
		}
	}
}

func TestNearerSplatHidesFartherOne(t *testing.T) {
	near, far, behind := ball(vec{0, 0, 1}, 1, 1, red), ball(vec{}, 1, 1, green), ball(vec{0, 0, 6}, 9, 1, white)
	for _, s := range []*splat.Scene{join(near, far, behind), join(behind, far, near)} {
		if got := draw(t, s, ahead, small).NRGBAAt(50, 50); got.R < 250 || got.G > 5 {
			t.Errorf("the middle is %v, want red", got)
		}
	}
}

func TestBackgroundShowsThrough(t *testing.T) {
	o := small
	o.Background = color.NRGBA{B: 255, A: 128}
	picture := draw(t, ball(vec{}, 0.5, 0.506, red), ahead, o)
	if got := picture.NRGBAAt(0, 0); got != o.Background {
		t.Errorf("the corner is %v, want the background", got)
	}
	if got, want := picture.NRGBAAt(50, 50), (color.NRGBA{R: 170, B: 85, A: 191}); got != want {
		t.Errorf("the middle is %v, want %v", got, want)
	}
}

func TestAntialiasedSplatCoversOnlyItsOwnArea(t *testing.T) {
	const pixels = 0.4
	s := ball(vec{}, pixels/10, 1, white)
	plain := coverage(draw(t, s, ahead, small))
	s.Model = splat.Antialiased
	got, want := coverage(draw(t, s, ahead, small)), 2*math.Pi*pixels*pixels
	if math.Abs(got/want-1) > 0.1 || plain < 2*got {
		t.Errorf("covers %.2f pixels (%.2f when plain), want %.2f", got, plain, want)
	}
}

func TestFlatSplatIsADiscOrALine(t *testing.T) {
	s := ball(vec{}, 0.5, 1, white)
	s.Model, s.Scale[2] = splat.Flat, splat.MinLogScale
	disc := coverage(draw(t, s, ahead, small))
	line := coverage(draw(t, s, Camera{Position: vec{5.05, 0, 0}, FOV: 90}, small))
	if wantDisc, wantLine := 2*math.Pi*25, 2*math.Pi*5*math.Sqrt(blur); math.Abs(disc/wantDisc-1) > 0.1 || math.Abs(line/wantLine-1) > 0.1 {
		t.Errorf("covers %.1f pixels face on and %.1f edge on, want %.1f and %.1f", disc, line, wantDisc, wantLine)
	}
}

func TestExtremeSplatsSpoilNothingInFrontOfThem(t *testing.T) {
	s := testkit.Scene(2, 600, 1)
	for i := range s.Scale {
		s.Scale[i] = []float32{splat.MinLogScale, splat.MaxLogScale, 0, -3, splat.MaxLogScale}[i*i/7%5]
	}
	s.Position[0], s.Position[5], s.Color[9], s.SH[40] = math.MaxFloat32, -math.MaxFloat32, math.MaxFloat32, -math.MaxFloat32
	cover := ball(vec{0, 0, 4}, 1000, 1, green).WithBands(1)
	for range 6 {
		s.Append(cover)
	}
	for _, model := range []splat.Model{splat.Plain, splat.Antialiased} {
		s.Model = model
		if got := draw(t, s, ahead, small).NRGBAAt(20, 70); got != (color.NRGBA{G: 255, A: 255}) {
			t.Errorf("%v: got %v, want green", model, got)
		}
		draw(t, s, Frame(s), small)
	}
}

func TestLookingStraightDown(t *testing.T) {
	picture := draw(t, ball(vec{2, 0, -3}, 0.1, 1, red), Camera{Position: vec{0, 5.05, 0}, FOV: 90}, small)
	if got := picture.NRGBAAt(70, 20); got.A < 250 {
		t.Errorf("got %v, want +x to the right and −z at the top", got)
	}
}

func TestSamePictureOnAnyNumberOfThreads(t *testing.T) {
	s := testkit.Scene(3, 3*batchSize, 2)
	for i := 2; i < len(s.Position); i += 3 {
		s.Position[i] = float32(int(s.Position[i])) // many splats at one depth
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := draw(t, s, ahead, small)
	runtime.GOMAXPROCS(7)
	if !bytes.Equal(draw(t, s, ahead, small).Pix, want.Pix) {
		t.Error("the pictures differ")
	}
}

// The figure stands in for a hash, since a picture's last bits may differ between CPUs.
func TestVersionCoversViewsAndPictures(t *testing.T) {
	s := testkit.Scene(4, 2000, 3)
	got, err := PSNR(t.Context(), s, s.Slice(0, 1500).WithBands(1))
	if want := map[int]float64{1: 23.1612}[Version]; err != nil || math.Abs(got-want) > 0.001 {
		t.Errorf("got %.4f dB, %v; want %.4f: if that is meant to change, raise Version", got, err, want)
	}
}

func TestBadRequestsAreExplained(t *testing.T) {
	for want, c := range map[string]struct {
		Camera
		Options
	}{
		"-1 by 720":     {ahead, Options{Width: -1}},
		"1 to 8192":     {ahead, Options{Height: MaxSide + 1}},
		"same point":    {Camera{}, small},
		"finite":        {Camera{Target: vec{math.NaN(), 0, 0}}, small},
		"less than 180": {Camera{Target: white, FOV: 180}, small},
		"vertex 2":      {ahead, Options{Collision: &glb.Mesh{Positions: make([]float32, 6), Indices: []uint32{0, 1, 2}}}},
	} {
		if _, err := Draw(t.Context(), splat.New(0, 0), c.Camera, c.Options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCancellingStopsBetweenTiles(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reports := 0
	ctx = trace.With(ctx, trace.Listener{Progress: func(string, float64) {
		if reports++; reports == 3 {
			cancel()
		}
	}})
	if _, err := Draw(ctx, testkit.Scene(5, 100, 0), ahead, small); !errors.Is(err, context.Canceled) || reports != 3 {
		t.Errorf("got %v after %d reports, want it cancelled at the third", err, reports)
	}
}

func TestPSNRFallsWithDamage(t *testing.T) {
	source := testkit.Scene(6, 500, 3)
	last := math.Inf(1)
	for i, built := range []*splat.Scene{source, source.WithBands(2), source.WithBands(0), source.Slice(0, 200), source.Slice(0, 0)} {
		got, err := PSNR(t.Context(), source, built)
		if err != nil || !(got < last && got > 0) || (got == MaxPSNR) != (i == 0) {
			t.Fatalf("step %d: got %.1f dB after %.1f, %v", i, got, last, err)
		}
		last = got
	}
}

func TestPSNROfAKnownError(t *testing.T) {
	// The source is invisible, and the built scene a veil of a tenth of the full level.
	source := ball(vec{}, 1e-3, 0, vec{})
	built := ball(vec{}, 1e3, 0.1/(1-math.Exp(-cutoff/2.0)), white)
	if got, err := PSNR(t.Context(), source, built); err != nil || math.Abs(got-20) > 0.2 {
		t.Errorf("got %.2f dB, %v; want 20", got, err)
	}
}

func BenchmarkDrawMillion(b *testing.B) {
	s := testkit.Scene(7, 1_000_000, 3)
	for i := range s.Scale {
		s.Scale[i] -= 2 // about a pixel each, as in a trained scene
	}
	cam := Frame(s)
	for b.Loop() {
		draw(b, s, cam, compared)
	}
}
