package chain

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/internal/isa"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func order(t testing.TB, set string, weights Item, items []Item) []uint32 {
	t.Helper()
	t.Setenv(isa.Variable, set)
	s, err := New(weights)
	if err != nil {
		t.Fatal(err)
	}
	order := make([]uint32, len(items))
	s.Order(order, items)
	return order
}

func TestOrderFollowsTheWeightedByte(t *testing.T) {
	var items []Item
	for _, v := range []uint32{250, 9, 254, 30, 2} {
		items = append(items, Item{2: v << 8, 3: v * 0x9e3779b1})
	}
	for _, set := range isa.Available() {
		if got, want := order(t, set, Item{2: 1 << 8}, items), []uint32{0, 2, 4, 1, 3}; !slices.Equal(got, want) {
			t.Errorf("%s: order %v, want %v", set, got, want)
		}
	}
}

func TestKernelsGiveOnePermutation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, slots - 1, slots, slots + 1, 1000} {
		for _, mask := range []uint32{0xffffffff, 0x80808080, 0} { // also the widest gaps, and ties
			items := make([]Item, n)
			for i := range items {
				items[i] = Item{random.Uint32() & mask, random.Uint32() & mask, random.Uint32() & mask, random.Uint32() & mask}
			}
			weights := Item{0x00407f7c, 0x7f020001, 0x00030001, 0x00050001}
			want := order(t, isa.Portable, weights, items)
			for place, i := range slices.Sorted(slices.Values(want)) {
				if int(i) != place {
					t.Fatalf("%d items: item %d is missing", n, place)
				}
			}
			for _, set := range isa.Available()[1:] {
				if !slices.Equal(order(t, set, weights, items), want) {
					t.Errorf("%d items: %s differs from the portable kernel", n, set)
				}
			}
		}
	}
}

func TestOnARM(t *testing.T) { testkit.OnARM(t, "Order|Kernels", "cortex-a53") }
