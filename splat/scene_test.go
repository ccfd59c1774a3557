package splat_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func Example() {
	scene := splat.New(2, 0)
	copy(scene.Position, []float32{1, 2, 3, 0, 0, 50})
	copy(scene.Rotation, []float32{1, 0, 0, 0, 1, 0, 0, 0})

	splat.Transform{Scale: 2, Rotate: [3]float64{0, 90, 0}}.Apply(scene)
	splat.Filter{Sphere: &splat.Sphere{Radius: 10}}.Apply(scene)
	fmt.Println(scene.Position)
	// Output: [-6 4 2]
}

func TestKeepGatherAndAppendAgree(t *testing.T) {
	const n = 20_000 // several pieces
	s := testkit.Scene(1, n, 1)
	s.Model = splat.Flat
	keep, indices, appended := make([]bool, n), []uint32{}, s.Slice(0, 0)
	for i := range keep {
		if keep[i] = s.Alpha[i] > 0.3; keep[i] {
			indices = append(indices, uint32(i))
			appended.Append(s.Slice(i, i+1))
		}
	}
	gathered := s.Gather(indices)
	if last := int(indices[len(indices)-1]); !slices.Equal(gathered.SH[9*len(indices)-9:], s.SH[9*last:9*last+9]) {
		t.Error("Gather moved the wrong SH")
	}
	if s.Keep(keep); !reflect.DeepEqual(s, gathered) || !reflect.DeepEqual(s, appended) {
		t.Error("the three ways to pick splats differ")
	}
}

func TestWithBandsReindexesEachChannel(t *testing.T) {
	s := splat.New(2, 2)
	for i := range s.SH {
		s.SH[i] = float32(i)
	}
	one := s.WithBands(1)
	if want := []float32{0, 1, 2, 8, 9, 10, 16, 17, 18, 24, 25, 26, 32, 33, 34, 40, 41, 42}; !slices.Equal(one.SH, want) {
		t.Errorf("one band: %v", one.SH)
	}
	if got := one.WithBands(2).SH[8:24]; !slices.Equal(got, []float32{8, 9, 10, 0, 0, 0, 0, 0, 16, 17, 18, 0, 0, 0, 0, 0}) {
		t.Errorf("two bands again: %v", got)
	}
	if len(s.WithBands(0).SH) != 0 || len(s.WithBands(0).WithBands(3).SH) != 90 || s.Bands != 2 || &one.Position[0] != &s.Position[0] {
		t.Error("wrong sizes, or the other arrays are not shared")
	}
}

func TestBounds(t *testing.T) {
	s := testkit.Scene(1, 20_000, 0)
	copy(s.Position, []float32{-3, 4, -5})
	copy(s.Position[3*19_999:], []float32{6, -7, 8})
	if got, want := s.Bounds().Turned(), (splat.Box{Min: [3]float64{-6, -4, -5}, Max: [3]float64{3, 7, 8}}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := s.Slice(0, 0).Bounds(); got != splat.EmptyBox() {
		t.Errorf("an empty scene has the bounds %v", got)
	}
}

func TestExtentFollowsTheRotation(t *testing.T) {
	s := splat.New(1, 0)
	copy(s.Scale, []float32{0, math.Ln2, 2 * math.Ln2})
	copy(s.Rotation, []float32{0.5, 0.5, 0.5, 0.5}) // takes X to Y, Y to Z and Z to X
	if diff := cmp.Diff([3]float32{4, 1, 2}, s.Extent(0), cmpopts.EquateApprox(1e-6, 0)); diff != "" {
		t.Error(diff)
	}
}

// miscounted is a stream that declares the wrong count.
type miscounted struct {
	splat.Stream
	count int
}

func (m miscounted) Info() splat.Info { return splat.Info{Count: m.count} }

func TestReadAll(t *testing.T) {
	s := testkit.Scene(1, 140_000, 0) // more than a batch
	for _, stream := range []splat.Stream{s.Stream(), miscounted{s.Stream(), 150_000}} {
		if got, err := splat.ReadAll(t.Context(), stream); err != nil || !slices.Equal(got.Position, s.Position) {
			t.Errorf("error %v, or other splats", err)
		}
	}
	if _, err := splat.ReadAll(t.Context(), miscounted{s.Stream(), 10}); err == nil {
		t.Error("a stream may exceed its count")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := splat.ReadAll(ctx, s.Stream()); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, it returns %v", err)
	}
}
