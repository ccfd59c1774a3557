// Package harmonics evaluates the spherical harmonics that hold a splat's view-dependent colour.
package harmonics

// Basis sets basis to the weights of a channel's SH coefficients for a camera
// that looks at the splat along the unit vector x, y, z of the PLY frame.
func Basis(basis *[15]float32, x, y, z float32) {
	xx, yy, zz := float32(x*x), float32(y*y), float32(z*z)
	tall := float32(4*zz) - xx - yy
	basis[0] = -0.48860251 * y
	basis[1] = 0.48860251 * z
	basis[2] = -0.48860251 * x
	basis[3] = 1.09254843 * x * y
	basis[4] = -1.09254843 * y * z
	basis[5] = 0.31539157 * (zz + zz - xx - yy)
	basis[6] = -1.09254843 * x * z
	basis[7] = 0.54627422 * (xx - yy)
	basis[8] = -0.59004359 * y * (float32(3*xx) - yy)
	basis[9] = 2.89061144 * x * y * z
	basis[10] = -0.45704580 * y * tall
	basis[11] = 0.37317633 * z * (zz + zz - float32(3*(xx+yy)))
	basis[12] = -0.45704580 * x * tall
	basis[13] = 1.44530572 * z * (xx - yy)
	basis[14] = -0.59004359 * x * (xx - float32(3*yy))
}
