package render

import (
	"errors"
	"fmt"
	"math"
)

const (
	// DefaultFOV is the field of view of a Camera that sets none.
	DefaultFOV = 60
	// nearPlane is where viewers clip. A camera close to its target clips at
	// nearShare of that distance instead, so that tiny scenes can be seen.
	nearPlane = 0.2
	nearShare = 0.1
)

// Camera is a pinhole camera in the world frame, with +Y up.
type Camera struct {
	Position [3]float64 `json:"position"`
	Target   [3]float64 `json:"target"`
	// FOV is the field of view in degrees across the picture's shorter side:
	// the vertical one, unless the picture is upright. 0 means DefaultFOV.
	FOV float64 `json:"fov"`
}

// lens is a camera set up for one picture, in the PLY frame.
type lens struct {
	eye                  vec
	right, down, forward vec
	focal                float64 // in pixels
	near                 float64
	limitX, limitY       float64 // the tangents of half the view, with slack
	width, height        int
}

func newLens(cam Camera, width, height int) (*lens, error) {
	if cam.FOV == 0 {
		cam.FOV = DefaultFOV
	}
	if !(cam.FOV > 0 && cam.FOV < 180) {
		return nil, fmt.Errorf("the field of view is %v degrees: use more than 0 and less than 180", cam.FOV)
	}
	sight := vec(cam.Target).sub(cam.Position).turned()
	distance := sight.length()
	if math.IsNaN(distance) || math.IsInf(distance, 0) {
		return nil, errors.New("the camera's position or target is out of range: use finite coordinates")
	}
	if distance == 0 {
		return nil, errors.New("the camera's position and target are the same point: move one of them")
	}
	forward := sight.unit()
	right := vec{0, 1, 0}.cross(forward)
	if right.length() < 1e-9 { // straight up or down: the world's +X is to the right
		right = vec{-1, 0, 0}
	}
	right = right.unit()
	focal := float64(min(width, height)) / 2 / math.Tan(cam.FOV*math.Pi/360)
	return &lens{
		eye:   vec(cam.Position).turned(),
		right: right, down: forward.cross(right), forward: forward,
		focal:  focal,
		limitX: slack * float64(width) / 2 / focal, limitY: slack * float64(height) / 2 / focal,
		near:  min(nearPlane, nearShare*distance),
		width: width, height: height,
	}, nil
}

// see takes a point from the PLY frame to the camera's: right, down, depth.
func (l *lens) see(p vec) vec {
	p = p.sub(l.eye)
	return vec{p.dot(l.right), p.dot(l.down), p.dot(l.forward)}
}

// pixel returns where a point in the camera's frame lands. Pixel centres are at whole numbers.
func (l *lens) pixel(p vec) (x, y float64) {
	zoom := l.focal / p[2]
	return p[0]*zoom + float64(l.width-1)/2, p[1]*zoom + float64(l.height-1)/2
}

type vec [3]float64

// point returns the i-th point of an array of coordinates.
func point(coordinates []float32, i int) vec {
	p := coordinates[3*i : 3*i+3]
	return vec{float64(p[0]), float64(p[1]), float64(p[2])}
}

func (a vec) add(b vec) vec       { return vec{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }
func (a vec) sub(b vec) vec       { return vec{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }
func (a vec) times(k float64) vec { return vec{a[0] * k, a[1] * k, a[2] * k} }
func (a vec) dot(b vec) float64   { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func (a vec) length() float64     { return math.Sqrt(a.dot(a)) }
func (a vec) unit() vec           { return a.times(1 / a.length()) }

func (a vec) cross(b vec) vec {
	return vec{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// turned takes a point from the world frame to the PLY frame, or back.
func (a vec) turned() vec { return vec{-a[0], -a[1], a[2]} }
