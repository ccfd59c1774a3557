package morton

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestInterleave(t *testing.T) {
	for bit := range 21 {
		for axis := range 3 {
			var cell [3]uint32
			cell[axis] = 1 << bit
			if got, want := Interleave(cell[0], cell[1], cell[2]), uint64(1)<<(3*bit+axis); got != want {
				t.Fatalf("Interleave(%v) = %#x, want %#x", cell, got, want)
			}
		}
	}
}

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

func TestOrderSurvivesAStray(t *testing.T) {
	var positions []float32
	var codes []uint64
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(512) {
		x, y, z := uint32(i&7), uint32(i>>3&7), uint32(i>>6)
		positions = append(positions, float32(x), float32(y), float32(z))
		codes = append(codes, Interleave(x, y, z))
	}
	order := Order(append(positions, 1e30, 0, 0))
	for place, i := range order[:512] {
		if codes[i] != uint64(place) {
			t.Fatalf("place %d holds the cell with code %d", place, codes[i])
		}
	}
}

func TestOrderKeepsEqualPointsInOrder(t *testing.T) {
	for _, n := range []int{0, 1, 100_000} {
		if order := Order(make([]float32, 3*n)); len(order) != n || !slices.IsSorted(order) {
			t.Errorf("%d equal points changed places", n)
		}
	}
}

func TestHilbertStepsToANeighbour(t *testing.T) {
	for _, shift := range []int{0, 1, 4} {
		cells := make([][3]int, 4096)
		for i := range cells {
			x, y, z := i&15, i>>4&15, i>>8
			cells[Hilbert(uint8(x<<shift), uint8(y<<shift), uint8(z<<shift))>>(3*shift)] = [3]int{x, y, z}
		}
		for i, to := range cells[1:] {
			distance := 0
			for axis, from := range cells[i] {
				distance += max(from-to[axis], to[axis]-from)
			}
			if distance != 1 {
				t.Fatalf("shift %d: the curve jumps from %v to %v", shift, cells[i], to)
			}
		}
	}
}
