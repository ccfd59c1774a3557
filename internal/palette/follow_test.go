package palette

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/internal/isa"
)

const followSize = 3

// follow chains n vectors of values up to ±reach, and returns the list and
// the mean squared distance to the vector above.
func follow(t *testing.T, n, reach int) ([]uint32, int) {
	t.Helper()
	random, values := rand.New(rand.NewPCG(1, 2)), make([]uint8, n*followSize)
	for i := range values {
		values[i] = uint8(random.IntN(2*reach+1) - reach)
	}
	list := ascending(make([]uint32, n))
	if err := Follow(t.Context(), list, n, followSize, func(to []uint8, item uint32) { copy(to, values[item*followSize:]) }); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(slices.Sorted(slices.Values(list)), ascending(make([]uint32, n))) {
		t.Fatalf("%d vectors up to %d: some are lost", n, reach)
	}
	sum := 0
	for i := Row; i < n; i++ {
		for d := range uint32(followSize) {
			gap := int(int8(values[list[i]*followSize+d])) - int(int8(values[list[i-Row]*followSize+d]))
			sum += gap * gap
		}
	}
	return list, sum / max(1, n-Row)
}

func TestFollowKeepsEveryVector(t *testing.T) {
	for _, n := range []int{0, 1, Row, Row + 1, Row + lanes + 1, Row + maxCentres + 3} {
		follow(t, n, topRung)
		follow(t, n, 0) // every lane wants the same slots
	}
}

func TestFollowPutsNeighboursAboveEachOther(t *testing.T) {
	const unordered = 2 * followSize * 255 * 255 / 12
	if _, got := follow(t, Window+1000, topRung); got > unordered/20 {
		t.Errorf("the mean squared distance is %d, and %d in no order", got, unordered)
	}
}

func TestFollowIsTheSameOnAllKernels(t *testing.T) {
	want, _ := follow(t, 700, 9)
	for _, name := range Kernels() {
		t.Setenv(isa.Variable, name)
		if got, _ := follow(t, 700, 9); !slices.Equal(got, want) {
			t.Errorf("%s gives another order", name)
		}
	}
}

func TestCancelStopsFollow(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if err := Follow(ctx, make([]uint32, 200), 200, followSize, func([]uint8, uint32) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
