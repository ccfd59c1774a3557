package parallel

import (
	"context"
	"errors"
	"fmt"
	"testing"
)

func TestRangesCoverEveryIndexOnce(t *testing.T) {
	for _, n := range []int{0, 1, 7, 8, 9, 1000} {
		seen := make([]int, n)
		For(n, 8, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				seen[i]++
			}
		})
		for i, count := range seen {
			if count != 1 {
				t.Fatalf("n=%d: index %d visited %d times", n, i, count)
			}
		}
	}
}

func TestEachReturnsTheLowestError(t *testing.T) {
	err := Each(t.Context(), 100, func(i int) error {
		if i >= 40 {
			return fmt.Errorf("%d", i)
		}
		return nil
	})
	if err == nil || err.Error() != "40" {
		t.Fatalf("got %v, want 40", err)
	}
}

func TestEachStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := Each(ctx, 10, func(int) error { return errors.New("ran") })
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if p, ok := recover().(*Panic); !ok || p.Value != "boom" {
			t.Fatalf("recovered %v", p)
		}
	}()
	For(100, 1, func(int, int) { For(2, 1, func(int, int) { panic("boom") }) })
}
