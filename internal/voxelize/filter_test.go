package voxelize

import (
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/splat"
)

func TestRemoveFloaters(t *testing.T) {
	s := &splat.Scene{}
	addBall(s, vec{1, 2, 3}, 0.1, 0.9)
	addBall(s, vec{5, 5, 5}, 0.1, 0.01)     // faint and alone
	addBall(s, vec{1, 2, 3.1}, 0.001, 0.02) // faint, with its centre in the first
	addBall(s, vec{1.6, 2, 3}, 0.3, 0.03)   // faint, and reaches the first
	addBall(s, vec{1, 2.6, 3}, 0.05, 0.04)  // faint, and falls short of it
	addBall(s, vec{-4, 0, 0}, 0.01, 0.5)    // alone, but fills a voxel
	addBall(s, vec{9, 0, 0}, 0.1, 0.06)     // these two fill one together
	addBall(s, vec{9, 0, 0}, 0.1, 0.07)
	addBall(s, vec{0, 900, 0}, 500, 0.08) // the sky
	if err := RemoveFloaters(t.Context(), s, FloaterOptions{}); err != nil {
		t.Fatal(err)
	}
	if want := []float32{0.9, 0.02, 0.03, 0.5, 0.06, 0.07, 0.08}; !slices.Equal(s.Alpha, want) {
		t.Errorf("kept the splats of opacity %v, want %v", s.Alpha, want)
	}
}

func TestKeepCluster(t *testing.T) {
	large, small := box(vec{10.5, 0.5, 0.5}, vec{14.5, 2.5, 3.5}, ""), box(vec{0.5, 0.5, 0.5}, vec{1.5, 1.5, 1.5}, "")
	for _, c := range []struct {
		seed *vec
		want *splat.Scene
	}{{nil, large}, {&vec{-3, 0, 0}, small}, {&vec{12, 1.5, 2}, large}} {
		s := &splat.Scene{}
		s.Append(small)
		addBall(s, vec{6, 8, 0}, 0.1, 1)
		addBall(s, vec{12, 12, 2}, 8, 0.9) // a haze that only touches the clusters
		s.Append(large)
		if err := KeepCluster(t.Context(), s, ClusterOptions{Seed: c.seed}); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(s.Position, c.want.Position) {
			t.Errorf("seed %v: kept %d splats, want %d", c.seed, s.Len(), c.want.Len())
		}
	}
}

func TestFilterErrorsNameTheirSettings(t *testing.T) {
	s := &splat.Scene{}
	addBall(s, vec{}, 0.1, 0.5)
	for want, err := range map[string]error{
		"lower keep_cluster.opacity":       KeepCluster(t.Context(), s, ClusterOptions{}),
		"keep_cluster.size":                KeepCluster(t.Context(), s, ClusterOptions{Size: -1}),
		"remove_floaters.min_contribution": RemoveFloaters(t.Context(), s, FloaterOptions{MinContribution: 2}),
		"set remove_floaters.size":         RemoveFloaters(t.Context(), s, FloaterOptions{Size: 1e-6}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) || s.Len() != 1 {
			t.Errorf("error = %v, want one with %q and the scene unchanged", err, want)
		}
	}
}
