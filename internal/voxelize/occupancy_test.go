package voxelize

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/region"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// voxelSet holds voxels by their coordinates from the world's origin.
type voxelSet map[[3]int]bool

func solidVoxels(t *voxel.Tree) voxelSet {
	grid, set := t.Grid(), voxelSet{}
	var corner [3]int
	for axis, v := range grid.Min {
		corner[axis] = int(math.Round(v / grid.Size))
	}
	for leaf := range t.Leaves([3]int{}, grid.Blocks) {
		edge := 4 << leaf.Level
		for i := range edge * edge * edge {
			if leaf.Mask>>(i%64)&1 != 0 {
				b := leaf.Block
				set[[3]int{corner[0] + 4*int(b[0]) + i%edge, corner[1] + 4*int(b[1]) + i/edge%edge, corner[2] + 4*int(b[2]) + i/edge/edge}] = true
			}
		}
	}
	return set
}

func overlap(a, b voxelSet) float64 {
	both := 0
	for v := range a {
		if b[v] {
			both++
		}
	}
	return float64(both) / float64(len(a)+len(b)-both)
}

// denseVoxels applies the rule as it is stated, in doubles, with the cleanup.
func denseVoxels(s *splat.Scene, size, opacity float64) voxelSet {
	density := map[[3]int]float64{}
	for i := range s.Len() {
		centre := vec{-float64(s.Position[3*i]), -float64(s.Position[3*i+1]), float64(s.Position[3*i+2])}
		sizes, axes := s.Sizes(i), s.Axes(i)
		var lo, hi [3]int
		for axis, extent := range s.Extent(i) {
			lo[axis] = int(math.Floor((centre[axis] - 3*float64(extent)) / size))
			hi[axis] = int(math.Floor((centre[axis] + 3*float64(extent)) / size))
		}
		for z := lo[2]; z <= hi[2]; z++ {
			for y := lo[1]; y <= hi[1]; y++ {
				for x := lo[0]; x <= hi[0]; x++ {
					var d vec
					for axis, at := range [3]int{x, y, z} {
						d[axis] = min(max(centre[axis], float64(at)*size), float64(at+1)*size) - centre[axis]
					}
					squares := 0.0
					for j, sigma := range sizes {
						along := (-d[0]*float64(axes[0][j]) - d[1]*float64(axes[1][j]) + d[2]*float64(axes[2][j])) / float64(sigma)
						squares += along * along
					}
					density[[3]int{x, y, z}] += float64(s.Alpha[i]) * math.Exp(-squares/2)
				}
			}
		}
	}
	solid := func(v [3]int) bool { return 1-math.Exp(-density[v]) >= opacity }
	set := voxelSet{}
	for v := range density {
		neighbours := 0
		for side := range 6 {
			n := v
			if n[side/2] += side%2*2 - 1; solid(n) {
				neighbours++
			}
		}
		if solid(v) && neighbours > 0 || neighbours == 6 {
			set[v] = true
		}
	}
	return set
}

func TestOctreeAgreesWithDenseGrid(t *testing.T) {
	for seed, o := range []Options{{Size: 0.035, Opacity: 0.1}, {Size: 0.03, Opacity: 0.3}, {Size: 0.025, Opacity: 0.02}} {
		// No splat is thin enough to be thickened at these sizes.
		s := testkit.Scene(uint64(seed), 50, 0)
		splat.Transform{Translate: vec{7, -3, 1}}.Apply(s)
		for i := range s.Position {
			s.Position[i] /= 3
		}
		header, body, err := mustBuild(t, s, o).Tree.Encode()
		if err != nil {
			t.Fatal(err)
		}
		tree, err := voxel.Decode(header, body)
		if err != nil {
			t.Fatal(err)
		}
		// Rounding may tip a voxel that is right at the threshold.
		want := denseVoxels(s, o.Size, o.Opacity)
		if got := overlap(solidVoxels(tree), want); got < 0.998 || len(want) < 300 {
			t.Errorf("%+v: overlap with %d dense voxels is %v", o, len(want), got)
		}
	}
}

func TestCleanupLooksAcrossBlocks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var g grid
	for i := range int32(64) {
		g = append(g, voxel.Leaf{Block: region.Point{6 + i&3, 6 + i>>2&3, 6 + i>>4}, Mask: random.Uint64()})
	}
	slices.SortFunc(g, func(a, b voxel.Leaf) int { return int(blockKey(a.Block)) - int(blockKey(b.Block)) })
	cleaned, err := g.cleaned(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, leaf := range g {
		for bit := range 64 {
			p, neighbours := voxelOf(leaf.Block, bit), 0
			for side := range int32(6) {
				n := p
				if n[side/2] += side%2*2 - 1; g.solid(n) {
					neighbours++
				}
			}
			if want := g.solid(p) && neighbours > 0 || neighbours == 6; cleaned.solid(p) != want {
				t.Fatalf("voxel %v with %d neighbours: solid is %v", p, neighbours, !want)
			}
		}
	}
}

func TestThinSplatsLeaveNoHoles(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, sigmas := range []vec{
		{0.2, 0.2, 0}, {0.35, 0.35, 0}, {0.42, 0.42, 0}, {0.5, 0.5, 0}, {0.7, 0.7, 0}, {1, 1, 0.05}, {2, 2, 0}, {0.15, 1.5, 0}, {0.25, 3, 0},
	} {
		centre := vec{random.Float64(), random.Float64(), random.Float64()}
		tree := mustBuild(t, shell(random, centre, max(8, 6*sigmas[1]), sigmas), Options{Size: 1}).Tree
		if tree.SolidAt(centre) || escapes(tree, centre) {
			t.Errorf("a sphere of splats of %v voxels is not hollow and tight", sigmas)
		}
	}
}

func TestFlatWallAlongTheGridIsOneVoxelThick(t *testing.T) {
	s := &splat.Scene{}
	addSplat(s, vec{0, 0, 0.049}, vec{0.5, 0.5, 0}, vec{0, 0, 1}, 1)
	set := solidVoxels(mustBuild(t, s, Options{}).Tree)
	for v := range set {
		if v[2] != 0 {
			t.Fatalf("voxel %v is solid", v)
		}
	}
	if len(set) < 1000 {
		t.Errorf("%d voxels are solid", len(set))
	}
}

func TestVectorKernelEqualsPortable(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	v, err := newSurvey(t.Context(), testkit.Scene(1, 500, 0))
	if err != nil {
		t.Fatal(err)
	}
	var fast, portable worker
	l := v.lattice(0.02)
	for i := range v.scene.Len() {
		box, _ := v.box(&l, i)
		var at [3]int32
		for axis := range at {
			box.Hi[axis] = min(box.Hi[axis], box.Lo[axis]+tileEdge)
			at[axis] = random.Int32N(tileEdge + 1 - (box.Hi[axis] - box.Lo[axis]))
		}
		f := footprint{cutoff: -20}
		v.shape(&f.gaussian, &l, i)
		f.cover(&box)
		first := at[0] + at[1]*tileEdge + at[2]*layerStride
		add(fast.density[first:], &f)
		addPortable(portable.density[first:], &f)
	}
	if fast.density != portable.density || slices.Max(fast.density[:]) < 1 {
		t.Error("the kernels give different densities, or none")
	}
}

func TestGoldenBytesOnAnyNumberOfCores(t *testing.T) {
	const version, want = 1, "d7d86ea186a7e38f6c30ccef232030e57d3abc876be21911e0de41b33750e7fc"
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		hash := sha256.New()
		// The large scene is binned in several pieces; the small one goes through every step.
		large, s := testkit.Scene(7, 70000, 0), testkit.Scene(8, 4000, 0)
		for i := range large.Alpha {
			large.Alpha[i] /= 200
		}
		for i := range s.Alpha {
			s.Alpha[i] /= 4
		}
		for _, result := range []*Result{
			mustBuild(t, large, Options{Size: 0.3}),
			mustBuild(t, s, Options{Size: 0.1, Preset: PresetOutdoor}),
			mustBuild(t, s, Options{Size: 0.1, Preset: PresetIndoor, Carve: &Carve{Height: 0.1, Radius: 0.1}}),
		} {
			if result.Tree.Nodes() < 50 {
				t.Fatalf("only %d nodes to hash", result.Tree.Nodes())
			}
			header, body, err := result.Tree.Encode()
			if err != nil {
				t.Fatal(err)
			}
			fmt.Fprintf(hash, "%s %x %v", header, body, result.Spawn)
		}
		if err := RemoveFloaters(t.Context(), s, FloaterOptions{}); err != nil {
			t.Fatal(err)
		}
		if err := KeepCluster(t.Context(), s, ClusterOptions{Size: 0.2, Opacity: 0.1}); err != nil {
			t.Fatal(err)
		}
		fmt.Fprintln(hash, s.Alpha)
		if got := fmt.Sprintf("%x", hash.Sum(nil)); Version != version || got != want {
			t.Errorf("on %d cores, version %d has the hash %s: if the results changed, raise Version", cores, Version, got)
		}
	}
}
