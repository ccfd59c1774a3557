package cells

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestOrderAgreesWithCompare(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var sorter Sorter
	for _, n := range []int{0, 1, 2, 100, 5000, 300} {
		points := make([]float32, 0, 3*n)
		for range n {
			size := []float64{0, 1e-7, 1, 1, 1e4, 1e30}[random.IntN(6)]
			for range 3 {
				points = append(points, float32(size*random.NormFloat64()))
			}
		}
		backwards := func(i, j uint32) int { return cmp.Compare(j, i) }
		for _, g := range []Grid{Main, Shifted} {
			key := func(i uint32) Key { return g.Key(points[3*i], points[3*i+1], points[3*i+2]) }
			want := make([]uint32, n)
			for i := range want {
				want[i] = uint32(i)
			}
			slices.SortFunc(want, func(i, j uint32) int { return cmp.Or(Compare(key(i), key(j)), backwards(i, j)) })
			if !slices.Equal(sorter.Order(g, points, backwards), want) {
				t.Errorf("%d points on grid %x are out of order", n, g)
			}
		}
	}
}

func TestKeysRiseWithCoordinates(t *testing.T) {
	for _, g := range []Grid{Main, Shifted} {
		var keys []uint64
		for _, v := range []float32{-math.MaxFloat32, -1e9, -1, -1e-6, 0, 1e-6, 1, 1e9, math.MaxFloat32} {
			keys = append(keys, g.Key(v, 0, 0)[0])
		}
		if !slices.IsSorted(keys) || len(slices.Compact(slices.Clone(keys))) != len(keys) {
			t.Errorf("grid %x: %x", g, keys)
		}
	}
}

func TestAFloorAtZeroIsNotCutLengthwise(t *testing.T) {
	if axis, bit := Wall(Main.Key(0, -0.01, 0), Main.Key(0, 0.01, 0)); axis != 1 || bit > UnitBit-5 {
		t.Errorf("the wall is at bit %d of axis %d", bit, axis)
	}
}

func TestOrderNoticesCancelling(t *testing.T) {
	points := []float32{9, 9, 9, 1, 1, 1}
	ctx, cancel := context.WithCancel(t.Context())
	if order, err := Main.Order(ctx, points); err != nil || !slices.Equal(order, []uint32{1, 0}) {
		t.Errorf("%v, %v", order, err)
	}
	cancel()
	if order, err := Main.Order(ctx, points); !errors.Is(err, context.Canceled) || order != nil {
		t.Errorf("cancelled: %v, %v", order, err)
	}
}
