package sog

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func TestCellsStartWhereTheLastEnded(t *testing.T) {
	keys := func(pairs ...uint64) (keys []uint64) {
		for pair := range slices.Chunk(pairs, 2) {
			keys = append(keys, pair[0]<<cellShift|pair[1]<<lowShift)
		}
		return keys
	}
	sorted := keys(1, 10, 1, 100, 2, 5, 2, 100, 2, 200, 3, 1, 3, 2, 7, 0)
	want := keys(1, 10, 1, 100, 2, 100, 2, 200, 2, 5, 3, 1, 3, 2, 7, 0)
	got := make([]uint64, len(sorted))
	if turnCells(got, sorted); !slices.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestLinesCrossTheThinnestCells(t *testing.T) {
	for want, spans := range map[[3]uint][]float64{{8, 16, 0}: {3, 1, 2}, {0, 8, 16}: {1, 1, 1}, {16, 0, 8}: {2, 0, 1}} {
		e := new(encoder)
		e.meta.Means.Mins, e.meta.Means.Maxs = make([]float64, 3), spans
		if got := e.newRoute().shifts; got != want {
			t.Errorf("spans %v: shifts %v, want %v", spans, got, want)
		}
	}
}

// families returns splats whose SH vectors are near one of a few, which chaining sorts apart.
func families(n int) *splat.Scene {
	s, random := testkit.Scene(2, n, 1), rand.New(rand.NewPCG(1, 2))
	heads := slices.Clone(s.SH[:32*s.SHSize()])
	for vector := range slices.Chunk(s.SH, s.SHSize()) {
		for d, v := range heads[random.IntN(32)*len(vector):][:len(vector)] {
			vector[d] = v + float32(vector[d]*0.02)
		}
	}
	return s
}

func TestChainedEntriesShrinkAndKeepEverySplat(t *testing.T) {
	s := families(2100)
	size := func(r *Result) int { return len(r.Files[centroids].Data) + len(r.Files[labels].Data) }
	chained := encode(t, s, Options{})
	if got, plain := size(chained), size(encode(t, s, Options{KeepOrder: true})); got > plain*9/10 {
		t.Errorf("the palette takes %d bytes, and %d unchained", got, plain)
	}
	got := unbundle(t, bundle(t, chained))
	compare(t, got, inOrderOf(t, got, s), quantized)
}

func TestEntriesAreNumberedByUsesOnlyIfThatPays(t *testing.T) {
	const n = 16000
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		entry  func(i int) int
		byUses bool
	}{
		"a few are common": {func(int) int { return random.IntN(4000) &^ (15 * min(1, random.IntN(4))) }, true},
		"each is in a run": {func(i int) int { return i - i%2*random.IntN(2) }, false},
	} {
		e := &encoder{scene: testkit.Scene(1, n, 1), palette: &palette.Palette{Entries: make([]uint8, 9*n)}}
		for i := range n {
			e.pixels[labels] = append(e.pixels[labels], uint32(c.entry(i)))
		}
		want, byUses := e.ordersOfUse()
		if slices.Equal(want, byUses) {
			t.Fatalf("%s: both orders are the same", name)
		}
		if c.byUses {
			want = byUses
		}
		if got, err := e.orderEntries(t.Context(), false); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: the worse order, or error %v", name, err)
		}
	}
}
