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
// its centre is alpha times 2 to the power of −Σ (forms[j]·d)².
type gaussian struct {
	centre [3]float64
	forms  [3][3]float32
	alpha  float32
}

// shape overwrites g with splat i.
func (v *survey) shape(g *gaussian, l *lattice, i int) {
	g.centre, g.alpha = l.place(v.centre(i)), v.scene.Alpha[i]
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
}

func log2(x float32) float32 { return float32(math.Log2E * portable.Log(float64(x))) }

// levelAt returns the base-2 logarithm of the share of alpha that is left at a voxel's centre.
func (g *gaussian) levelAt(p region.Point) float32 {
	x, y, z := float32(float64(p[0])+0.5-g.centre[0]), float32(float64(p[1])+0.5-g.centre[1]), float32(float64(p[2])+0.5-g.centre[2])
	var level float32
	for _, f := range &g.forms {
		d := float32(f[0]*x) + float32(f[1]*y) + float32(f[2]*z)
		level -= float32(d * d)
	}
	return level
}

// footprint is a splat's part of one tile.
type footprint struct {
	gaussian
	first  [3]float32 // from the splat's centre to the first voxel's low corner
	count  [3]int
	cutoff float32 // levels below it add nothing
	// terms[axis][j][n] is what the nth voxel along an axis adds to form j. It is the kernel's scratch.
	terms [3][3][tileEdge]float32
}

// cover aims the footprint at a box of voxels, and reports whether the splat may add anything to them.
func (f *footprint) cover(box *region.Box) bool {
	for axis := range 3 {
		f.first[axis], f.count[axis] = float32(float64(box.Lo[axis])-f.centre[axis]), int(box.Hi[axis]-box.Lo[axis])
	}
	// Most tiles in the box of a large, flat splat are nowhere near it.
	const large = 4096
	if f.count[0]*f.count[1]*f.count[2] < large {
		return true
	}
	var best float32
	for _, form := range &f.forms {
		var low, high float32
		for axis, factor := range form {
			first, last := float32(factor*f.offset(axis, 0)), float32(factor*f.offset(axis, f.count[axis]-1))
			low, high = low+min(first, last), high+max(first, last)
		}
		gap := max(0, low, -high)
		best -= float32(gap * gap)
	}
	return best >= f.cutoff
}

// offset returns how far from the splat's centre the nth voxel along an axis is sampled: at its nearest point.
func (f *footprint) offset(axis, n int) float32 {
	low := f.first[axis] + float32(n)
	return max(low, min(low+1, 0))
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
	for axis, count := range f.count {
		for n := range count {
			d := f.offset(axis, n)
			for j := range 3 {
				f.terms[axis][j][n] = f.forms[j][axis] * d
			}
		}
	}
	x, y, z := &f.terms[0], &f.terms[1], &f.terms[2]
	cutoff, c0, c1, c2, c3 := f.cutoff, f.alpha, float32(f.alpha*exp1), float32(f.alpha*exp2), float32(f.alpha*exp3)
	for k := range f.count[2] {
		for i := range f.count[0] {
			u0, v0, w0 := x[0][i]+z[0][k], x[1][i]+z[1][k], x[2][i]+z[2][k]
			column := density[i+k*layerStride:]
			for j := range min(f.count[1], tileEdge) {
				u, v, w := u0+y[0][j], v0+y[1][j], w0+y[2][j]
				if t := 0 - float32(u*u) - float32(v*v) - float32(w*w); t >= cutoff {
					shifted := t + rounder
					r := t - (shifted - rounder)
					power := c0 + float32(r*(c1+float32(r*(c2+float32(r*c3)))))
					column[j*tileEdge] += math.Float32frombits(math.Float32bits(power) + math.Float32bits(shifted)<<23)
				}
			}
		}
	}
}
