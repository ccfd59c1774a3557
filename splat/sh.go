package splat

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/harmonics"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
)

// WithBands returns the scene with the given number of SH bands: higher ones
// are dropped, missing ones are zero. The result shares every array with s but
// the SH, and those too if the bands are the same.
func (s *Scene) WithBands(bands int) *Scene {
	result := *s
	if bands == s.Bands {
		return &result
	}
	result.Bands = bands
	result.SH = alloc.Make[float32](s.Len() * result.SHSize())
	from, to := Coefficients(s.Bands), Coefficients(bands)
	if shared := min(from, to); shared > 0 {
		parallel.For(3*s.Len(), 3*piece, func(lo, hi int) {
			for channel := lo; channel < hi; channel++ {
				copy(result.SH[channel*to:][:shared], s.SH[channel*from:])
			}
		})
	}
	return &result
}

func shBasis(d [3]float64) (basis [15]float64) {
	harmonics.Basis(&basis, d[0], d[1], d[2])
	return basis
}

// shRotation takes a channel's coefficients to those of the turned splat. Bands do not mix.
type shRotation [15][15]float32

// newSHRotation integrates Yᵢ(R·d)·Yⱼ(d) over the sphere. That product is a
// polynomial of degree 6 at most, which four Gauss-Legendre heights times eight
// longitudes integrate exactly.
func newSHRotation(turn matrix) *shRotation {
	const longitudes = 8
	var sum [15][15]float64
	for _, sign := range []float64{-1, 1} {
		height := math.Sqrt((3 + float64(sign*2*math.Sqrt(6./5))) / 7)
		weight := (18 - float64(sign*math.Sqrt(30))) / 36 * (2 * math.Pi / longitudes)
		radius := math.Sqrt(1 - float64(height*height))
		for step := range 2 * longitudes {
			sin, cos := portable.SinCos(float64(step * 360 / longitudes))
			d := [3]float64{radius * cos, radius * sin, height}
			if step >= longitudes {
				d[2] = -height
			}
			before, after := shBasis(d), shBasis([3]float64{dot(turn[0], d), dot(turn[1], d), dot(turn[2], d)})
			for i := range sum {
				for j := range sum {
					sum[i][j] += float64(weight * after[i] * before[j])
				}
			}
		}
	}
	var r shRotation
	for i := range sum {
		for j, v := range sum[i] {
			if math.Abs(v) > 1e-12 { // the rest is rounding, and would blur a quarter turn
				r[i][j] = float32(v)
			}
		}
	}
	return &r
}

// apply turns every channel in sh.
func (r *shRotation) apply(sh []float32, bands int) {
	const most = math.MaxFloat32 / 8 // a sum of seven stays finite
	for i, v := range sh {
		if v > most || v < -most {
			sh[i] = min(max(v, -most), most)
		}
	}
	for size := Coefficients(bands); len(sh) > 0; sh = sh[size:] {
		r.turnBand1((*[3]float32)(sh))
		if bands > 1 {
			r.turnBand2((*[5]float32)(sh[3:]))
		}
		if bands > 2 {
			r.turnBand3((*[7]float32)(sh[8:]))
		}
	}
}

// Each band has a function of its own, so that its values stay in registers.

func (r *shRotation) turnBand1(v *[3]float32) {
	a, b, c := v[0], v[1], v[2]
	for i := range v {
		m := &r[i]
		v[i] = float32(m[0]*a) + float32(m[1]*b) + float32(m[2]*c)
	}
}

func (r *shRotation) turnBand2(v *[5]float32) {
	a, b, c, d, e := v[0], v[1], v[2], v[3], v[4]
	for i := range v {
		m := &r[3+i]
		v[i] = float32(m[3]*a) + float32(m[4]*b) + float32(m[5]*c) + (float32(m[6]*d) + float32(m[7]*e))
	}
}

func (r *shRotation) turnBand3(v *[7]float32) {
	a, b, c, d, e, f, g := v[0], v[1], v[2], v[3], v[4], v[5], v[6]
	for i := range v {
		m := &r[8+i]
		v[i] = float32(m[8]*a) + float32(m[9]*b) + float32(m[10]*c) + float32(m[11]*d) +
			(float32(m[12]*e) + float32(m[13]*f) + float32(m[14]*g))
	}
}
