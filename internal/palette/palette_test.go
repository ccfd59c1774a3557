package palette

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/isa"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/internal/trace"
)

func alike(n int) []uint8 { return slices.Repeat([]uint8{8}, n) }

func build(t testing.TB, values []float32, size, limit int) *Palette {
	t.Helper()
	p, err := Build(t.Context(), values, alike(len(values)/size), limit)
	if err != nil {
		t.Fatal(err)
	}
	if len(p.Entries) > limit*size || len(p.Labels)*size != len(values) || !slices.IsSorted(p.Levels[:]) {
		t.Fatalf("%d entry values, %d labels, levels %v", len(p.Entries), len(p.Labels), p.Levels)
	}
	return p
}

// rms returns the error on values, which are the first that p was built for.
func rms(p *Palette, values []float32, size int) float64 {
	var sum float64
	for i, v := range values {
		sum += math.Pow(float64(v)-float64(p.Levels[p.Entries[int(p.Labels[i/size])*size+i%size]]), 2)
	}
	return math.Sqrt(sum / float64(len(values)))
}

// scatter returns n vectors, each one of the centres plus noise.
func scatter(centres []float32, size, n int, noise float64) []float32 {
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float32, 0, n*size)
	for range n {
		for _, v := range centres[random.IntN(len(centres)/size)*size:][:size] {
			values = append(values, v+float32(noise*random.NormFloat64()))
		}
	}
	return values
}

func TestFewVectorsAreAllKept(t *testing.T) {
	few := testkit.Scene(1, 300, 2).SH
	for i := range few {
		few[i] = float32(int(few[i]*400)) / 400 // as if from a codebook
	}
	values := scatter(few, 24, 50_000, 0)
	ctx := trace.With(t.Context(), trace.Listener{Progress: func(string, float64) { t.Error("the search ran") }})
	p, err := Build(ctx, values, alike(len(values)/24), 300)
	if err != nil {
		t.Fatal(err)
	}
	if got := rms(p, values, 24); got != 0 || len(p.Entries) != len(few) {
		t.Errorf("%d entries with an error of %g", len(p.Entries)/24, got)
	}
}

func TestPlantedClustersAreFound(t *testing.T) {
	const noise = 0.01
	for bands := 1; bands <= 3; bands++ {
		s := testkit.Scene(1, 500, bands)
		values := scatter(s.SH, s.SHSize(), 20_000, noise)
		if got := rms(build(t, values, s.SHSize(), 2000), values, s.SHSize()); got > 1.1*noise {
			t.Errorf("%d bands: error %g with noise of %g", bands, got, noise)
		}
	}
}

// lloyd is exact k-means from the first k vectors, as other encoders run it.
func lloyd(values []float32, size, k int) float64 {
	centres := slices.Clone(values[:k*size])
	var total float32
	for range 11 {
		sums, counts := make([]float32, k*size), make([]float32, k)
		total = 0
		for v := range slices.Chunk(values, size) {
			best, least := 0, float32(math.Inf(1))
			for c := range k {
				var distance float32
				for d, x := range centres[c*size:][:size] {
					distance += (x - v[d]) * (x - v[d])
				}
				if distance < least {
					best, least = c, distance
				}
			}
			for d, x := range v {
				sums[best*size+d] += x
			}
			counts[best]++
			total += least
		}
		for i := range centres {
			centres[i] = sums[i] / max(1, counts[i/size])
		}
	}
	return math.Sqrt(float64(total) / float64(len(values)))
}

func TestSearchMatchesExactKMeans(t *testing.T) {
	for _, n := range []int{1200, 5000} {
		values := scatter(make([]float32, 9), 9, n, 0.1)
		if got, want := rms(build(t, values, 9, 600), values, 9), lloyd(values, 9, 600); got > want {
			t.Errorf("%d vectors: error %g, and exact k-means reaches %g", n, got, want)
		}
	}
}

func TestHeavyVectorsGetLessError(t *testing.T) {
	const n, heavy = 4000, 400
	values, weights := scatter(make([]float32, 9), 9, n, 0.1), slices.Repeat([]uint8{1}, n)
	for i := range heavy {
		weights[i] = MaxWeight
	}
	p, err := Build(t.Context(), values, weights, 600)
	if err != nil {
		t.Fatal(err)
	}
	if got, plain := rms(p, values[:9*heavy], 9), rms(build(t, values, 9, 600), values[:9*heavy], 9); got > plain/2 {
		t.Errorf("their error is %g, and %g without weights", got, plain)
	}
}

func TestLighten(t *testing.T) {
	for limit, want := range map[int][]uint8{100: {1, 9, 63, 11}, 44: {1, 5, 32, 6}, 3: {1, 1, 1, 1}} {
		got := []uint8{1, 9, 63, 11}
		if lighten(got, limit); !slices.Equal(got, want) {
			t.Errorf("limit %d: weights %v, want %v", limit, got, want)
		}
	}
}

func TestAwkwardVectors(t *testing.T) {
	bulk := testkit.Scene(1, 3000, 1).SH
	plain := rms(build(t, bulk, 9, 1000), bulk, 9)
	for name, rest := range map[string][]float32{
		"strays":       {1e6, 0, 0, 0, 0, 0, 0, 0, -math.MaxFloat32, 1, 2, 3, 4, 5, 6, 7, 8, 9},
		"mostly zeros": make([]float32, 9*100_000),
		"one repeated": slices.Repeat(bulk[:9], 100_000),
	} {
		if got := rms(build(t, slices.Concat(bulk, rest), 9, 1000), bulk, 9); got > 1.15*plain {
			t.Errorf("%s: the bulk's error is %g, and %g without them", name, got, plain)
		}
	}
	tall := slices.Concat(bulk, slices.Repeat([]float32{-3}, 9))
	p := build(t, tall, 9, 1000)
	if got := p.Levels[p.Entries[9*int(p.Labels[3000])]]; math.Abs(float64(got+3)) > 0.3 {
		t.Errorf("a value of -3 among small ones became %g", got)
	}
	for _, limit := range []int{1, 2, 5, 513, 2999} {
		if got := rms(build(t, bulk, 9, limit), bulk, 9); !(got < 0.175) {
			t.Errorf("%d entries: error %g is above that of no SH at all", limit, got)
		}
	}
}

func TestGoldenOnEveryKernelAndThreadCount(t *testing.T) {
	const want = "c9d127eb83f1257d"
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, name := range Kernels() {
		t.Setenv(isa.Variable, name)
		runtime.GOMAXPROCS(1 + 3*i)
		p := build(t, testkit.Scene(1, 4200, 1).SH, 9, 600)
		if got := fmt.Sprintf("%.8x", sha256.Sum256(slices.Concat(alloc.Bytes(p.Levels[:]), p.Entries, alloc.Bytes(p.Labels)))); got != want {
			t.Errorf("%s: hash %s, want %s; if the change is meant, raise sog.Version", name, got, want)
		}
	}
}

func TestCancelStopsTheSearch(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ctx = trace.With(ctx, trace.Listener{Progress: func(string, float64) { cancel() }})
	if _, err := Build(ctx, testkit.Scene(1, 5000, 1).SH, alike(5000), 600); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
