// Package harmonics evaluates the spherical harmonics that hold a splat's view-dependent colour.
package harmonics

// Basis sets basis to the weights of a channel's SH coefficients for a camera
// that looks at the splat along the unit vector x, y, z of the PLY frame.
// The functions are orthonormal on the sphere, with the order and signs that trainers use.
//
//nolint:unconvert // the conversions forbid fusing; see package portable
func Basis[F float32 | float64](basis *[15]F, x, y, z F) {
	xx, yy, zz := F(x*x), F(y*y), F(z*z)
	tall := F(4*zz) - xx - yy
	basis[0] = -0.4886025119029199 * y
	basis[1] = 0.4886025119029199 * z
	basis[2] = -0.4886025119029199 * x
	basis[3] = 1.0925484305920792 * x * y
	basis[4] = -1.0925484305920792 * y * z
	basis[5] = 0.31539156525252005 * (zz + zz - xx - yy)
	basis[6] = -1.0925484305920792 * x * z
	basis[7] = 0.5462742152960396 * (xx - yy)
	basis[8] = -0.5900435899266435 * y * (F(3*xx) - yy)
	basis[9] = 2.890611442640554 * x * y * z
	basis[10] = -0.4570457994644658 * y * tall
	basis[11] = 0.3731763325901154 * z * (zz + zz - F(3*(xx+yy)))
	basis[12] = -0.4570457994644658 * x * tall
	basis[13] = 1.445305721320277 * z * (xx - yy)
	basis[14] = -0.5900435899266435 * x * (xx - F(3*yy))
}
