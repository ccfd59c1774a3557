package portable

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAgreesWithPackageMath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	near := func(name string, x, got, want, relative, absolute float64) {
		t.Helper()
		if !(math.Abs(got-want) <= relative*math.Abs(want)+absolute) {
			t.Fatalf("%s(%v) = %v, want %v", name, x, got, want)
		}
	}
	for range 100_000 {
		x := (random.Float64()*2 - 1) * 80
		near("Exp", x, Exp(x), math.Exp(x), 2e-15, 0)
		near("Exp32", x, float64(Exp32(float32(x))), math.Exp(float64(float32(x))), 4e-7, 0)
		near("Log", x, Log(math.Exp(x)), math.Log(math.Exp(x)), 2e-15, 0)
		sin, cos := SinCos(x * 10)
		near("sin", x, sin, math.Sin(x*10*math.Pi/180), 0, 1e-14)
		near("cos", x, cos, math.Cos(x*10*math.Pi/180), 0, 1e-14)
	}
	near("Log", 0x1p-1060, Log(0x1p-1060), -1060*math.Ln2, 1e-15, 0)
	near("Pow", 2, Pow(2, 1.5), math.Sqrt(8), 1e-14, 0)
}

func TestExactValues(t *testing.T) {
	inf := float32(math.Inf(1))
	sin, cos := SinCos(-270)
	for name, pair := range map[string][2]float64{
		"Exp(0)":        {Exp(0), 1},
		"Exp32(0)":      {float64(Exp32(0)), 1},
		"Log(1)":        {Log(1), 0},
		"Log(0)":        {Log(0), math.Inf(-1)},
		"Pow(0, 2)":     {Pow(0, 2), 0},
		"sin(-270)":     {sin, 1},
		"cos(-270)":     {cos, 0},
		"Sigmoid(+Inf)": {float64(Sigmoid(inf)), 1},
		"Sigmoid(-Inf)": {float64(Sigmoid(-inf)), 0},
		"Logit(1)":      {float64(Logit(1)), 20},
		"Logit(0)":      {float64(Logit(0)), -20},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s = %v, want %v", name, pair[0], pair[1])
		}
	}
}
