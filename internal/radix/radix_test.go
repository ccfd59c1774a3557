package radix

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 2, fewKeys, fewKeys + 1, 1000, piece + 1, 3 * piece} {
		for name, draw := range map[string]func() uint64{
			"even":   random.Uint64,
			"equal":  func() uint64 { return 7 },
			"skewed": func() uint64 { return random.Uint64() >> random.IntN(64) },
		} {
			keys := make([]uint64, n)
			for i := range keys {
				keys[i] = draw()
			}
			want := slices.Sorted(slices.Values(keys))
			if Sort(keys, make([]uint64, n)); !slices.Equal(keys, want) {
				t.Errorf("%d %s keys are not sorted", n, name)
			}
		}
	}
}
