package codebook

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// decode fits a book, checks its form, and returns what the values come back as.
func decode(t testing.TB, values []float32) []float32 {
	t.Helper()
	book := Fit(values)
	if !slices.IsSorted(book.Levels[:]) {
		t.Fatalf("the levels do not ascend: %v", book.Levels)
	}
	for _, level := range book.Levels {
		if !(math.Abs(float64(level)) <= math.MaxFloat32) {
			t.Fatalf("a level is %v", level)
		}
	}
	indices, decoded := make([]uint8, len(values)), make([]float32, len(values))
	book.Encode(indices, values)
	for i, index := range indices {
		decoded[i] = book.Levels[index]
	}
	return decoded
}

func rms(got, want []float32) float64 {
	var sum float64
	for i := range want {
		sum += math.Pow(float64(got[i])-float64(want[i]), 2)
	}
	return math.Sqrt(sum / float64(len(want)))
}

func normal(n int, mean, deviation float64) []float32 {
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float32, n)
	for i := range values {
		values[i] = float32(mean + deviation*random.NormFloat64())
	}
	return values
}

func TestFewValuesAreExact(t *testing.T) {
	for _, count := range []int{1, 2, Size} {
		few := normal(count, 1, 1e-3)
		few[0] = float32(math.Copysign(0, -1))
		values := slices.Repeat(few, 600_000/count) // several pieces
		if !slices.Equal(decode(t, values), values) {
			t.Errorf("%d different values changed", count)
		}
	}
}

// The best 256 levels for a normal distribution leave 1/156 of its deviation.
func TestErrorIsNearTheLeastPossible(t *testing.T) {
	for _, c := range []struct{ mean, deviation float64 }{{0, 1}, {-5, 0.01}, {1e6, 1e4}, {0, 1e-12}} {
		values := normal(300_000, c.mean, c.deviation)
		if got := rms(decode(t, values), values) / c.deviation; got > 1.05/156 {
			t.Errorf("%+v: the error is 1/%.0f of the deviation", c, 1/got)
		}
	}
}

func TestStraysDoNotHurtTheBulk(t *testing.T) {
	bulk := normal(50_000, -4, 1)
	for _, strays := range [][]float32{{-20, -20, 10}, {1e6, -1e12, 1e30}, {math.MaxFloat32, -math.MaxFloat32}, make([]float32, 200_000)} {
		decoded := decode(t, slices.Concat(bulk, strays))
		if got := rms(decoded, bulk); got > 1.1/156 {
			t.Errorf("with strays like %v the bulk's error is %g", strays[0], got)
		}
		for i, v := range strays {
			if got := decoded[len(bulk)+i]; math.Abs(float64(got-v)) > 0.01+1e-5*math.Abs(float64(v)) {
				t.Fatalf("the stray %g became %g", v, got)
			}
		}
	}
}

func TestAnyFiniteValuesGiveABook(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 60 {
		// Random bits, in the whole range or in a narrow part of it.
		base, mask := random.Uint32(), uint32(math.MaxUint32)>>(trial%6*4)
		values := make([]float32, 0, 2000)
		for range cap(values) {
			bits := base ^ random.Uint32()&mask
			if bits>>23&0xff == 0xff {
				bits &^= 1 << 23
			}
			values = append(values, math.Float32frombits(bits))
		}
		span := float64(slices.Max(values)) - float64(slices.Min(values))
		if got := rms(decode(t, values), values); got > span/100+1e-20 {
			t.Errorf("trial %d: the error is %g over a span of %g", trial, got, span)
		}
	}
}

func BenchmarkFit(b *testing.B) {
	values := normal(150_000, 0, 1)
	for b.Loop() {
		Fit(values)
	}
}
