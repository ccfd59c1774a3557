package voxelize

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/internal/region"
)

// A voxel is sampled at one point, which a thin tilted splat can slip past, so
// such a splat is thickened. Its box stays as it was, so that a wall along the
// grid gets no thicker. These are standard deviations, in voxels.
const (
	// Samples lie at most a voxel apart, so one is within half a voxel of the
	// splat's plane. At this thickness a quarter of the opacity is left there.
	fullThickness = 0.3
	// Splats up to this width make a surface only by lying so close together
	// that every voxel on it holds a centre. From there the thickness grows at
	// this slope. Both are as low as keeps a shell of flat splats tight, since
	// any more also fattens surfaces that had no holes.
	narrow, thicknessSlope = 0.25, 0.5
	// A long splat counts as this share of the width of a round one of its area.
	longShare = 0.6
)

const (
	// minSigma keeps the arithmetic finite.
	minSigma = 1e-4
	// unit is √(log₂e / 2): with distances scaled by it, a Gaussian is 2^−d².
	unit = 0.8493218002880191
)

// gaussian is a splat in voxel coordinates. Its opacity at an offset d from
// its centre is 2 to the power of level − Σ (forms[j]·d)².
type gaussian struct {
	centre [3]float64
	forms  [3][3]float32
	level  float32
}

func (v *survey) gaussian(l *lattice, i int) gaussian {
	g := gaussian{centre: l.place(v.centre(i)), level: log2(v.scene.Alpha[i])}
	sizes, axes := v.scene.Sizes(i), v.scene.Axes(i)
	a, b, c := sizes[0]*float32(l.perUnit), sizes[1]*float32(l.perUnit), sizes[2]*float32(l.perUnit)
	thinnest, width := min(a, b, c), max(min(a, b), min(max(a, b), c))
	width = max(width, longShare*float32(math.Sqrt(float64(width*max(a, b, c)))))
	thickness := min(fullThickness, thicknessSlope*(width-narrow))
	for j, size := range [3]float32{a, b, c} {
		x, y, z := -axes[0][j], -axes[1][j], axes[2][j] // the half turn into the world frame
		if size < thickness && size == thinnest {
			size = max(size, thickness*max(x, -x, y, -y, z, -z))
		}
		scale := unit / max(size, minSigma)
		g.forms[j] = [3]float32{x * scale, y * scale, z * scale}
	}
	return g
}

func log2(x float32) float32 { return float32(math.Log2E * portable.Log(float64(x))) }

// levelAt returns the base-2 logarithm of the opacity at a voxel's centre.
func (g *gaussian) levelAt(p region.Point) float32 {
	x, y, z := float32(float64(p[0])+0.5-g.centre[0]), float32(float64(p[1])+0.5-g.centre[1]), float32(float64(p[2])+0.5-g.centre[2])
	level := g.level
	for _, f := range &g.forms {
		d := float32(f[0]*x) + float32(f[1]*y) + float32(f[2]*z)
		level -= float32(d * d)
	}
	return level
}

// lanes is how many voxels along X the kernel takes at a time.
const lanes = 8

// footprint is a splat's part of one tile, laid out for the kernel.
type footprint struct {
	// terms[axis][j][n] is what the nth voxel along an axis adds to form j.
	terms  [3][3][tileEdge + lanes]float32
	count  [3]int
	level  float32
	cutoff float32 // levels below it add nothing
}

// set fills the footprint for a box of voxels, and reports whether the splat may add anything to them.
func (f *footprint) set(g *gaussian, box region.Box) bool {
	f.level = g.level
	for axis := range 3 {
		count := int(box.Hi[axis] - box.Lo[axis])
		f.count[axis] = count
		low := float32(float64(box.Lo[axis]) - g.centre[axis])
		a, b, c := g.forms[0][axis], g.forms[1][axis], g.forms[2][axis]
		terms := &f.terms[axis]
		for n := range min(count, tileEdge) {
			// A voxel is sampled at its nearest point to the splat's centre.
			d := low + float32(n)
			if d < 0 {
				if d++; d > 0 {
					d = 0
				}
			}
			terms[0][n], terms[1][n], terms[2][n] = a*d, b*d, c*d
		}
	}
	// The lanes past the box are put far from the splat.
	const far = 1e15
	*(*[lanes]float32)(f.terms[0][0][f.count[0]:]) = [lanes]float32{far, far, far, far, far, far, far, far}

	// Most tiles in the box of a large, flat splat are nowhere near it.
	const large = 4096
	if box.Volume() < large {
		return true
	}
	best := f.level
	for j := range 3 {
		var low, high float32
		for axis := range 3 {
			first, last := f.terms[axis][j][0], f.terms[axis][j][f.count[axis]-1]
			low, high = low+min(first, last), high+max(first, last)
		}
		gap := max(0, low, -high)
		best -= float32(gap * gap)
	}
	return best >= f.cutoff
}

// The cubic for 2^r on ±½, good to 1e-4, and the number that leaves the
// nearest integer in the low bits of whatever it is added to.
const (
	exp1, exp2, exp3 = 0.69328293, 0.24221097, 0.05500893
	rounder          = 1.5 * (1 << 23)
)

// addPortable adds the footprint to the densities, which start at its first
// voxel. It is the twin of the vector kernel, bit for bit.
func addPortable(density []float32, f *footprint) {
	x, y, z := &f.terms[0], &f.terms[1], &f.terms[2]
	level, cutoff := f.level, f.cutoff
	for k := range f.count[2] {
		for i := range f.count[0] {
			u0, v0, w0 := x[0][i]+z[0][k], x[1][i]+z[1][k], x[2][i]+z[2][k]
			column := density[i+k*layerStride:]
			for j := range min(f.count[1], tileEdge) {
				u, v, w := u0+y[0][j], v0+y[1][j], w0+y[2][j]
				if t := level - float32(u*u) - float32(v*v) - float32(w*w); t >= cutoff {
					shifted := t + rounder
					r := t - (shifted - rounder)
					power := 1 + float32(r*(exp1+float32(r*(exp2+float32(r*exp3)))))
					column[j*tileEdge] += math.Float32frombits(math.Float32bits(power) + math.Float32bits(shifted)<<23)
				}
			}
		}
	}
}
