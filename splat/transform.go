package splat

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
)

// Transform scales a scene, then rotates it, both about the origin, and then
// moves it. It is given in the world frame.
type Transform struct {
	Scale     float64    // positive; 0 means 1
	Rotate    [3]float64 // degrees, right-handed: about X, then about the fixed Y, then the fixed Z
	Translate [3]float64
}

// Apply transforms s in place. Rotation turns the SH too, so that each side of
// a splat keeps its colour.
func (t Transform) Apply(s *Scene) {
	if t.Scale == 0 {
		t.Scale = 1
	}
	if t == (Transform{Scale: 1}) {
		return
	}
	// The PLY frame has X and Y negated, and so the angles about them.
	angles := [3]float64{-t.Rotate[0], -t.Rotate[1], t.Rotate[2]}
	shift := [3]float64{-t.Translate[0], -t.Translate[1], t.Translate[2]}
	turn, quaternion := eulerMatrix(angles), eulerQuaternion(angles)
	var shTurn *shRotation
	if turn != identity && s.Bands > 0 {
		shTurn = newSHRotation(turn)
	}
	parallel.For(s.Len(), piece, func(lo, hi int) {
		part := s.Slice(lo, hi)
		movePositions(part.Position, t.Scale, &turn, shift)
		if t.Scale != 1 {
			growScales(part.Scale, portable.Log(t.Scale))
		}
		if turn != identity {
			turnRotations(part.Rotation, quaternion)
		}
		if shTurn != nil {
			shTurn.apply(part.SH, s.Bands)
		}
	})
}

type matrix [3][3]float64

var identity = matrix{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

func dot(a, b [3]float64) float64 {
	return float64(a[0]*b[0]) + float64(a[1]*b[1]) + float64(a[2]*b[2])
}

// eulerMatrix returns Rz·Ry·Rx. It does not come from the quaternion, so that quarter turns are exact.
func eulerMatrix(degrees [3]float64) matrix {
	m := identity
	for axis, angle := range degrees {
		sin, cos := portable.SinCos(angle)
		a, b := &m[(axis+1)%3], &m[(axis+2)%3]
		for i := range 3 {
			a[i], b[i] = float64(cos*a[i])-float64(sin*b[i]), float64(sin*a[i])+float64(cos*b[i])
		}
	}
	return m
}

func eulerQuaternion(degrees [3]float64) [4]float64 {
	q := [4]float64{1, 0, 0, 0}
	for axis, angle := range degrees {
		var step [4]float64
		step[1+axis], step[0] = portable.SinCos(float64(angle / 2))
		q = product(step, q)
	}
	return q
}

// product returns the rotation b followed by a.
func product(a, b [4]float64) [4]float64 {
	return [4]float64{
		float64(a[0]*b[0]) - float64(a[1]*b[1]) - float64(a[2]*b[2]) - float64(a[3]*b[3]),
		float64(a[0]*b[1]) + float64(a[1]*b[0]) + float64(a[2]*b[3]) - float64(a[3]*b[2]),
		float64(a[0]*b[2]) - float64(a[1]*b[3]) + float64(a[2]*b[0]) + float64(a[3]*b[1]),
		float64(a[0]*b[3]) + float64(a[1]*b[2]) - float64(a[2]*b[1]) + float64(a[3]*b[0]),
	}
}

// finite rounds v to a float32, and holds it to that type's range.
func finite(v float64) float32 {
	if math.Abs(v) > math.MaxFloat32 {
		v = math.Copysign(math.MaxFloat32, v)
	}
	return float32(v)
}

func movePositions(positions []float32, scale float64, turn *matrix, shift [3]float64) {
	for p := positions; len(p) >= 3; p = p[3:] {
		old := [3]float64{float64(p[0]), float64(p[1]), float64(p[2])}
		for axis := range turn {
			p[axis] = finite(float64(scale*dot(turn[axis], old)) + shift[axis])
		}
	}
}

func growScales(scales []float32, logFactor float64) {
	for i, v := range scales {
		if v > MinLogScale { // a flat axis stays flat
			scales[i] = min(max(float32(float64(v)+logFactor), MinLogScale), MaxLogScale)
		}
	}
}

func turnRotations(rotations []float32, turn [4]float64) {
	for q := rotations; len(q) >= 4; q = q[4:] {
		r := product(turn, [4]float64{float64(q[0]), float64(q[1]), float64(q[2]), float64(q[3])})
		q[0], q[1], q[2], q[3] = float32(r[0]), float32(r[1]), float32(r[2]), float32(r[3])
	}
}
