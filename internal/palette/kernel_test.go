package palette

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/isa"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

// randomPoints mixes ordinary points with the farthest ones that there can be.
func randomPoints(random *rand.Rand, n, size int) matrix {
	points := newMatrix(n, widthFor(size))
	for i := range n {
		kind := random.IntN(6)
		for d := range size {
			points.row(i)[d] = uint8([]int{topRung, -topRung, random.IntN(3) - 1, random.IntN(2*topRung+1) - topRung}[min(kind, 3)])
		}
	}
	return points
}

func TestScanFindsTheTwoNearest(t *testing.T) {
	t.Log("kernels:", Kernels())
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{1, 9, 24, 45} {
		for _, count := range []int{2, 3, 4, 5, 37, maxCentres} {
			points, centres := randomPoints(random, lanes, size), randomPoints(random, count, size)
			weights := make([]int32, count)
			for i := range weights {
				weights[i] = fullWeight - fullWeight/(2<<random.Int32N(12))
			}
			var want nearest
			for lane := range lanes {
				keys := make([]key, count)
				for i := range keys {
					var distance, pointLength, centreLength int32
					for d := range size {
						p, c := int32(int8(points.row(lane)[d])), int32(int8(centres.row(i)[d]))
						distance, pointLength, centreLength = distance+(p-c)*(p-c), pointLength+p*p, centreLength+c*c
					}
					half := (distance - pointLength%2 + centreLength%2) / 2
					keys[i] = key(half*weights[i]>>indexBits<<indexBits) | key(i)
				}
				slices.Sort(keys)
				want[0][lane], want[1][lane] = keys[0], keys[1]
			}
			for _, name := range Kernels() {
				k := kernels[name]
				w := new(scratch)
				w.table.reset(count, centres.width)
				for i := range count {
					w.table.setPoint(k, i, centres.row(i), &w.sums)
					w.table.terms[i].weight = weights[i]
				}
				w.tile.load(points, ascending(make([]uint32, lanes)))
				if w.table.scan(k, &w.tile, &w.found); w.found != want {
					t.Errorf("%s, %d centres of %d values:\n got %v\nwant %v", name, count, size, w.found, want)
				}
			}
		}
	}
}

func TestRowKernelsEqualThePortableOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, name := range Kernels()[1:] {
		k := kernels[name]
		for _, size := range []int{1, 9, 24, 45} {
			points := randomPoints(random, 200, size)
			got, want := make([]int32, points.width), make([]int32, points.width)
			gotCentre, wantCentre := make([]uint8, points.width), make([]uint8, points.width)
			count := int32(0)
			step := func(i int, factor int32) {
				k.add(got, points.row(i), factor)
				addPortable(want, points.row(i), factor)
				count += factor
				scale := 1 / float32(count)
				sameLength := k.mean(gotCentre, got, scale) == meanPortable(wantCentre, want, scale)
				if !sameLength || !slices.Equal(got, want) || !slices.Equal(gotCentre, wantCentre) {
					t.Fatalf("%s differs at %d points of %d values", name, count, size)
				}
			}
			for i := range points.len() {
				step(i, int32(1+i%MaxWeight))
			}
			for i := range points.len() - 1 {
				step(i, -int32(1+i%MaxWeight))
			}
		}
	}
}

func TestRoundKernelsEqualThePortableOne(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for trial := range 500 {
		values := make([]float32, 8*(1+trial%6))
		for d := range values {
			values[d] = float32(random.IntN(2*trial+1)-trial) / 8 // many ties
		}
		if trial%10 == 0 {
			values[random.IntN(len(values))] = float32(1-trial%20/5) * math.MaxFloat32
		}
		want, got := make([]uint8, len(values)), make([]uint8, len(values))
		peak := roundPortable(want, values, 4)
		for _, name := range Kernels()[1:] {
			k := kernels[name]
			if k.round(got, values, 4) != peak || !slices.Equal(got, want) {
				t.Fatalf("%s rounds %v to %v, want %v and the peak %d", name, values, got, want, peak)
			}
		}
	}
}

func TestUnknownKernelIsRefused(t *testing.T) {
	t.Setenv(isa.Variable, "mmx")
	if _, err := Build(t.Context(), make([]float32, 9), alike(1), 1); err == nil || !strings.Contains(err.Error(), "portable") {
		t.Errorf("error %v does not list the kernels", err)
	}
}

// TestOnARM uses a CPU with the dot-product extension and one without.
func TestOnARM(t *testing.T) {
	want := []string{"[portable neon neon-dot]", "[portable neon]"}
	for i, out := range testkit.OnARM(t, "Scan|Kernels|Golden", "cortex-a76", "cortex-a53") {
		if !strings.Contains(out, want[i]) {
			t.Errorf("the kernels were not %s:\n%s", want[i], out)
		}
	}
}

func BenchmarkScan(b *testing.B) {
	points := randomPoints(rand.New(rand.NewPCG(1, 2)), 256, maxSize)
	for _, name := range Kernels() {
		k := kernels[name]
		b.Run(name, func(b *testing.B) {
			w := new(scratch)
			w.table.reset(points.len(), points.width)
			for i := range points.len() {
				w.table.setPoint(k, i, points.row(i), &w.sums)
			}
			w.tile.load(points, ascending(make([]uint32, lanes)))
			for b.Loop() {
				w.table.scan(k, &w.tile, &w.found)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*lanes*points.len()), "ns/distance")
		})
	}
}
