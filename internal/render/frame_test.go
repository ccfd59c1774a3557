package render

import (
	"math"
	"testing"

	"github.com/splatbuild/splatbuild/internal/demo"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

var thumbnail = Options{Width: 128, Height: 96}

// globe returns a closed, hollow ball of n splats.
func globe(radius float64, n int) *splat.Scene {
	s := splat.New(0, 0)
	for i := range n {
		dip := math.Asin(2*(float64(i)+0.5)/float64(n)-1) * 180 / math.Pi
		s.Append(ball(heading(137.5*float64(i), dip).times(radius), 2.5*radius/math.Sqrt(float64(n)), 1, white))
	}
	return s
}

// checkFramed fails unless the subject is large in the picture and clear of its border.
func checkFramed(t *testing.T, subject *splat.Scene, cam Camera) {
	t.Helper()
	picture := draw(t, subject, cam, thumbnail)
	if share := coverage(picture) / (128 * 96); share < 0.2 {
		t.Errorf("%v: the subject covers only %.2f of the picture", cam, share)
	}
	cut := 0
	for y := range 96 {
		for x := range 128 {
			if (x%127 == 0 || y%95 == 0) && picture.NRGBAAt(x, y).A > 128 {
				cut++
			}
		}
	}
	if cut > 10 {
		t.Errorf("%v: the subject is cut off at %d pixels of the border", cam, cut)
	}
}

func TestObjectIsFramedAtAnySizeAndPlace(t *testing.T) {
	for _, move := range []splat.Transform{{}, {Scale: 1e-3}, {Scale: 1e4}, {Translate: vec{500, -300, 40}, Rotate: vec{30, 0, 10}}} {
		s := testkit.Scene(1, 5000, 0)
		move.Apply(s)
		for _, view := range Views(s) {
			checkFramed(t, s, view)
		}
	}
}

func TestSkyAndFloatersAreIgnored(t *testing.T) {
	subject, floaters := testkit.Scene(2, 5000, 0), testkit.Scene(3, 200, 0)
	for i := range floaters.Position {
		floaters.Position[i] *= 40
	}
	checkFramed(t, subject, Frame(join(globe(300, 1500), subject, floaters)))
}

func TestCameraStaysInsideALowSky(t *testing.T) {
	for _, view := range Views(join(testkit.Scene(4, 5000, 0), globe(8, 1500))) {
		if distance := vec(view.Position).length(); distance < 3.5 || distance > 7.5 {
			t.Errorf("the camera is %.1f from the middle, want it between subject and sky", distance)
		}
	}
}

func TestHollowObjectIsSeenFromOutside(t *testing.T) {
	s := globe(2, 4000)
	checkFramed(t, s, Frame(s))
}

func TestRoomIsSeenFromInside(t *testing.T) {
	for name, rotate := range map[string]vec{"upright": {}, "turned": {0, 40, 0}, "askew": {12, 70, -8}, "upside down": {180, 0, 0}, "no ceiling": {}} {
		room := demo.Room(demo.Options{Spacing: 0.12})
		if name == "no ceiling" {
			splat.Filter{Box: &splat.Box{Min: vec{-9, -9, -9}, Max: vec{9, 2.7, 9}}}.Apply(room)
		}
		splat.Transform{Rotate: rotate}.Apply(room)
		views := Views(room)
		if views[0] != Frame(room) {
			t.Errorf("%s: the first view is not that of Frame", name)
		}
		for _, view := range views {
			eye := ball(view.Position, 1, 1, white)
			for axis := 2; axis >= 0; axis-- {
				var back splat.Transform
				back.Rotate[axis] = -rotate[axis]
				back.Apply(eye)
			}
			at := eye.Bounds().Turned()
			if demo.RoomBox.Union(at) != demo.RoomBox && demo.HallBox.Union(at) != demo.HallBox {
				t.Errorf("%s: the camera is at %.2f, outside the room", name, at.Min)
			}
		}
	}
}

func TestAnySceneGetsAUsableCamera(t *testing.T) {
	one := ball(vec{3, 4, 5}, 0.1, 1, red)
	checkFramed(t, one, Frame(one))
	for _, s := range []*splat.Scene{splat.New(0, 0), join(one, one, one), ball(vec{1e30, 0, 0}, 1e-8, 0, red)} {
		for _, view := range Views(s) {
			draw(t, s, view, thumbnail)
		}
	}
}
