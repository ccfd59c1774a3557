// Package portable has the elementary functions with the same result on every CPU.
//
// Package math uses assembly on some CPUs, and the compiler fuses x*y+z into
// one rounding on others. Code on a path to output bytes therefore calls these
// functions and writes every product that is added as float64(x*y) or
// float32(x*y), which forbids fusing. Dividing by a power of two counts as a
// product. Of package math, Sqrt, Abs, Floor, Ceil, Round, Frexp and Ldexp are
// exact and safe.
package portable

import "math"

// ln2 in two parts: a small integer times ln2High is exact.
const (
	ln2High = 0x1.62e42fp-1
	ln2Low  = math.Ln2 - ln2High
)

// Exp returns e to the power x, to about 1e-15 relative.
func Exp(x float64) float64 {
	switch {
	case x != x:
		return x
	case x > 709:
		return math.Inf(1)
	case x < -708:
		return 0
	}
	k := math.Floor(float64(x*math.Log2E) + 0.5)
	r := x - float64(k*ln2High) - float64(k*ln2Low)
	// The [6/6] Padé approximant: (even + odd) / (even - odd).
	r2 := float64(r * r)
	even := 665280 + float64(r2*(75600+float64(r2*(840+r2))))
	odd := float64(r * (332640 + float64(r2*(10080+float64(42*r2)))))
	return float64((even + odd) / (even - odd) * math.Float64frombits(uint64(int64(k)+1023)<<52))
}

// Exp32 is a faster Exp, to about 2e-7 relative. It holds x to ±87.
func Exp32(x float32) float32 {
	const round = 1.5 * (1 << 23) // adding it leaves the nearest integer in the low bits
	if x < -87 {
		x = -87
	} else if x > 87 {
		x = 87
	}
	shifted := float32(x*math.Log2E) + round
	k := shifted - round
	r := x - float32(k*0x1.62e4p-1) - float32(k*(math.Ln2-0x1.62e4p-1))
	r2 := float32(r * r)
	high := 1.0/24 + float32(r*(1.0/120)) + float32(r2*(1.0/720))
	sum := 1 + (r + float32(r2*(0.5+float32(r*(1.0/6))+float32(r2*high))))
	return float32(sum * math.Float32frombits((math.Float32bits(shifted)+127)<<23))
}

// Log returns the natural logarithm of x, to about 1e-15 relative.
func Log(x float64) float64 {
	if !(x >= 0x1p-1022 && x <= math.MaxFloat64) {
		return logUnusual(x)
	}
	// Split x into 2^k × m with m between 1/√2 and √2.
	bits := math.Float64bits(x)
	k := int64(bits-0x3fe6a09e667f3bcd) >> 52
	m := math.Float64frombits(bits - uint64(k)<<52)
	// ln m = 2 artanh s, by its series.
	s := (m - 1) / (m + 1)
	s2 := float64(s * s)
	s4 := float64(s2 * s2)
	a := 2.0/3 + float64(s4*(2.0/7+float64(s4*(2.0/11+float64(s4*(2.0/15+float64(s4*(2.0/19))))))))
	b := 2.0/5 + float64(s4*(2.0/9+float64(s4*(2.0/13+float64(s4*(2.0/17))))))
	series := float64(s * (2 + float64(s2*a) + float64(s4*b)))
	return float64(float64(k)*ln2High) + (series + float64(float64(k)*ln2Low))
}

func logUnusual(x float64) float64 {
	switch {
	case x == 0:
		return math.Inf(-1)
	case x < 0:
		return math.NaN()
	case x < 1:
		return Log(x*0x1p54) - 54*math.Ln2
	}
	return x
}

// Pow returns x to the power y, for x of 0 or more.
func Pow(x, y float64) float64 {
	if y == 0 {
		return 1
	}
	return Exp(float64(y * Log(x)))
}

// SinCos returns the sine and cosine of an angle in degrees, exactly at
// multiples of 90.
func SinCos(degrees float64) (sin, cos float64) {
	degrees = math.Mod(degrees, 360)
	quarter := math.Round(degrees / 90)
	x := float64((degrees - float64(quarter*90)) * (math.Pi / 180))
	x2 := float64(x * x)
	sin, cos = 1, 1
	for n := 16.0; n > 0; n -= 2 {
		sin = 1 - float64(sin*x2)/float64(n*(n+1))
		cos = 1 - float64(cos*x2)/float64(n*(n-1))
	}
	sin = float64(sin * x)
	switch int(quarter) & 3 {
	case 1:
		return cos, 0 - sin
	case 2:
		return 0 - sin, -cos
	case 3:
		return -cos, sin
	}
	return sin, cos
}

// Sigmoid turns a logit into a value from 0 to 1. Infinities give 0 and 1.
func Sigmoid(logit float32) float32 {
	if logit < -80 {
		return 0
	}
	return 1 / (1 + Exp32(-logit))
}

// Logit is the inverse of Sigmoid, kept finite: it holds the result to ±20.
func Logit(alpha float32) float32 {
	a := float64(alpha)
	return float32(min(20, max(-20, Log(a/(1-a)))))
}
