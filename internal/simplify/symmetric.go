package simplify

import "math"

// needleWidth is the least squared width, relative to its length, that a needle
// counts as having. It also outweighs the rounding errors of a needle's area.
const needleWidth = 0.01

// symmetric is a covariance matrix.
type symmetric struct{ xx, yy, zz, xy, xz, yz float32 }

// area is in proportion to the root mean square, over all directions, of the
// area that the Gaussian covers in a picture.
func (m *symmetric) area(blur float32) float32 {
	return sqrt(squaredArea(m.xx+blur, m.yy+blur, m.zz+blur, m.xy, m.xz, m.yz))
}

func squaredArea(xx, yy, zz, xy, xz, yz float32) float32 {
	trace := xx + yy + zz
	return float32(xx*yy) + float32(zz*(xx+yy)) + float32(needleWidth*trace*trace) - (float32(xy*xy) + float32(xz*xz) + float32(yz*yz))
}

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

type vector struct{ x, y, z float64 }

func (a vector) dot(b vector) float64 { return float64(a.x*b.x) + float64(a.y*b.y) + float64(a.z*b.z) }

func (a vector) cross(b vector) vector {
	return vector{float64(a.y*b.z) - float64(a.z*b.y), float64(a.z*b.x) - float64(a.x*b.z), float64(a.x*b.y) - float64(a.y*b.x)}
}

func (a vector) times(f float64) vector {
	return vector{float64(a.x * f), float64(a.y * f), float64(a.z * f)}
}

func (a vector) plus(b vector) vector { return vector{a.x + b.x, a.y + b.y, a.z + b.z} }

// principal returns the variances along the matrix's own axes, the largest
// first, and the rotation (w, x, y, z) that has those axes.
func (m *symmetric) principal() (variances [3]float64, rotation [4]float32) {
	rows := [3]vector{
		{float64(m.xx), float64(m.xy), float64(m.xz)},
		{float64(m.xy), float64(m.yy), float64(m.yz)},
		{float64(m.xz), float64(m.yz), float64(m.zz)},
	}
	apply := func(v vector) vector { return vector{rows[0].dot(v), rows[1].dot(v), rows[2].dot(v)} }
	lone, largest := loneAxis(rows)

	// The other two axes are those of the 2 × 2 matrix in the plane across it.
	sign := math.Copysign(1, lone.z)
	k := -1 / (sign + lone.z)
	u := vector{1 + float64(sign*lone.x*lone.x*k), sign * lone.x * lone.y * k, -sign * lone.x}
	v := lone.cross(u)
	mu := apply(u)
	uu, uv, vv := u.dot(mu), v.dot(mu), v.dot(apply(v))
	mean, half := float64((uu+vv)/2), float64((uu-vv)/2)
	radius := math.Sqrt(float64(half*half) + float64(uv*uv))
	cos, sin := half+radius, uv
	if half < 0 {
		cos, sin = uv, radius-half
	}
	major := u
	if length := math.Sqrt(float64(cos*cos) + float64(sin*sin)); length > 0 {
		major = u.times(cos / length).plus(v.times(sin / length))
	}
	along := lone.dot(apply(lone))
	if largest {
		return [3]float64{along, mean + radius, mean - radius}, quaternion(lone, major)
	}
	return [3]float64{mean + radius, mean - radius, along}, quaternion(major, lone.cross(major))
}

// loneAxis returns the eigenvector whose eigenvalue is furthest from the other
// two, which is the well-conditioned one, and whether that value is the largest.
func loneAxis(rows [3]vector) (axis vector, largest bool) {
	shift := func(by float64) { rows[0].x, rows[1].y, rows[2].z = rows[0].x-by, rows[1].y-by, rows[2].z-by }
	shift((rows[0].x + rows[1].y + rows[2].z) / 3)
	squares := (rows[0].dot(rows[0]) + rows[1].dot(rows[1]) + rows[2].dot(rows[2])) / 6
	if squares == 0 {
		return vector{z: 1}, false
	}
	// The shifted eigenvalues are unit × t, for the roots of t³ − 3t = d. The
	// outermost is between √3 and 2 in size, where Newton's method is quick.
	unit := math.Sqrt(squares)
	det := rows[0].dot(rows[1].cross(rows[2]))
	d := math.Abs(det) / (squares * unit)
	t := 1.7330 + float64(d*(0.1575-float64(0.012*d)))
	for range 2 {
		t = (float64(2*t*t*t) + d) / (float64(3*t*t) - 3)
	}
	shift(math.Copysign(unit*t, det))
	best := 0.0
	for _, c := range [...]vector{rows[0].cross(rows[1]), rows[0].cross(rows[2]), rows[1].cross(rows[2])} {
		if length := c.dot(c); length > best {
			axis, best = c, length
		}
	}
	if best == 0 {
		return vector{z: 1}, false
	}
	return axis.times(1 / math.Sqrt(best)), !math.Signbit(det)
}

// quaternion returns the rotation whose first two axes are a and b.
func quaternion(a, b vector) [4]float32 {
	c := a.cross(b)
	var w, x, y, z float64
	switch {
	case c.z >= 0 && a.x+b.y >= 0:
		w, x, y, z = 1+a.x+b.y+c.z, b.z-c.y, c.x-a.z, a.y-b.x
	case c.z >= 0:
		w, x, y, z = a.y-b.x, c.x+a.z, b.z+c.y, 1-a.x-b.y+c.z
	case a.x >= b.y:
		w, x, y, z = b.z-c.y, 1+a.x-b.y-c.z, a.y+b.x, c.x+a.z
	default:
		w, x, y, z = c.x-a.z, a.y+b.x, 1-a.x+b.y-c.z, b.z+c.y
	}
	f := 1 / math.Sqrt(float64(w*w)+float64(x*x)+float64(y*y)+float64(z*z))
	return [4]float32{float32(w * f), float32(x * f), float32(y * f), float32(z * f)}
}
