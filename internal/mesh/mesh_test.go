package mesh

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

var styles = []string{Smooth, Faces}

func TestEveryCaseIsClosed(t *testing.T) {
	if n := len(smoothStyle().facings); n > 64 {
		t.Fatalf("%d facings do not fit in a vertex's bits", n)
	}
	for cell := 1; cell < 256; cell++ {
		voxels := tree(t, 2, func(x, y, z int) bool { return cell>>(x+2*y+4*z)&1 == 1 })
		for _, style := range styles {
			m, _ := mustBuild(t, voxels, Options{Style: style})
			if volume := checkClosed(t, m, style == Smooth); volume <= 0 || volume > voxels.Count() {
				t.Fatalf("case %d, %s: volume %v", cell, style, volume)
			}
		}
	}
}

func TestMeshEnclosesExactlyTheSolidVoxels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i, voxels := range []*voxel.Tree{noise(t, 1, 10), noise(t, 2, 35), noise(t, 3, 50), noise(t, 4, 75), noise(t, 5, 95), ball(t, 20)} {
		for _, style := range styles {
			m, _ := mustBuild(t, voxels, Options{Style: style})
			volume := checkClosed(t, m, style == Smooth)
			checkNoTJunctions(t, m)
			if style == Faces && volume != voxels.Count() {
				t.Errorf("shape %d: volume %v, want %v", i, volume, voxels.Count())
			}
			for range 60 {
				x, y, z := 24+random.IntN(14), 24+random.IntN(14), 24+random.IntN(14)
				if got := winding(m, x, y, z); (got == 1) != voxels.Solid(x, y, z) || got&^1 != 0 {
					t.Fatalf("shape %d, %s: voxel %d %d %d is enclosed %d times", i, style, x, y, z, got)
				}
			}
		}
	}
}

func TestFlatAreasAreMerged(t *testing.T) {
	slab := tree(t, 70, func(x, y, z int) bool { return x > 2 && y < 41 && z > 7 })
	cube, err := voxel.New(voxel.Grid{Size: 2, Blocks: [3]int{32, 32, 32}}, splat.Box{}, []voxel.Leaf{{Level: 5, Mask: voxel.Full}})
	if err != nil {
		t.Fatal(err)
	}
	// A box with bevelled edges has 6 + 12 rectangles and 8 triangles.
	for style, want := range map[string]int{Faces: 12, Smooth: 44} {
		for _, voxels := range []*voxel.Tree{slab, cube} {
			m, _ := mustBuild(t, voxels, Options{Style: style})
			if checkClosed(t, m, true); m.Triangles() != want {
				t.Errorf("%s: %d triangles, want %d", style, m.Triangles(), want)
			}
		}
	}
}

func TestOneVoxelIsNotShifted(t *testing.T) {
	for _, style := range styles {
		m, _ := mustBuild(t, tree(t, 2, func(x, y, z int) bool { return x&y&z == 1 }), Options{Style: style})
		bounds := (&splat.Scene{Position: m.Positions, Alpha: make([]float32, len(m.Positions)/3)}).Bounds()
		if bounds != (splat.Box{Min: [3]float64{2, 2, 2}, Max: [3]float64{4, 4, 4}}) {
			t.Errorf("%s: bounds are %v", style, bounds)
		}
	}
}

func TestBudgetIsMetAndClosed(t *testing.T) {
	for i, voxels := range []*voxel.Tree{ball(t, 14), noise(t, 1, 10), noise(t, 2, 50)} {
		for _, style := range styles {
			for _, budget := range []int{MinTriangles, 13, 100, 601, math.MaxInt} {
				m, _ := mustBuild(t, voxels, Options{Style: style, MaxTriangles: budget})
				if volume := checkClosed(t, m, style == Smooth); m.Triangles() > budget || volume <= 0 {
					t.Errorf("shape %d, %s: %d triangles of volume %v for a budget of %d", i, style, m.Triangles(), volume, budget)
				}
			}
		}
	}
}

func TestDecimatingKeepsTheShape(t *testing.T) {
	voxels := ball(t, 24)
	m, warnings := mustBuild(t, voxels, Options{MaxTriangles: 600})
	volume := checkClosed(t, m, true)
	checkNoTJunctions(t, m)
	if m.Triangles() < 598 || math.Abs(volume/voxels.Count()-1) > 0.05 || warnings != nil {
		t.Errorf("%d triangles with %.2f of the volume; warnings %q", m.Triangles(), volume/voxels.Count(), warnings)
	}
	if winding(m, 24, 24, 2) != 0 || winding(m, 24, 24, 24) != 0 || winding(m, 5, 24, 24) != 1 {
		t.Error("the tunnel, the hollow or the wall is gone")
	}
}

func TestCoarseningKeepsEverySolidVoxelAndWarns(t *testing.T) {
	voxels := noise(t, 6, 3)
	m, warnings := mustBuild(t, voxels, Options{Style: Faces, MaxTriangles: 200})
	if len(warnings) != 1 || !strings.Contains(warnings[0], "voxel.max_triangles = 200") {
		t.Errorf("warnings = %q", warnings)
	}
	for i := range 1000 {
		if x, y, z := 27+i%10, 27+i/10%10, 27+i/100; voxels.Solid(x, y, z) && winding(m, x, y, z) != 1 {
			t.Fatalf("voxel %d %d %d is outside", x, y, z)
		}
	}
}

func TestLimitsAndEmptyTrees(t *testing.T) {
	newTree := func(grid voxel.Grid, leaves ...voxel.Leaf) *voxel.Tree {
		result, err := voxel.New(grid, splat.Box{}, leaves)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	small := voxel.Grid{Min: [3]float64{5e5, 0, 0}, Size: 0.05, Blocks: [3]int{1, 1, 1}}
	for _, budget := range []int{0, 100} {
		if m, warnings := mustBuild(t, newTree(small), Options{MaxTriangles: budget}); m.Triangles() != 0 || warnings != nil {
			t.Errorf("no voxels give %d triangles and the warnings %q", m.Triangles(), warnings)
		}
	}
	far := newTree(small, voxel.Leaf{Mask: 3})
	if _, warnings := mustBuild(t, far, Options{}); len(warnings) != 1 || !strings.Contains(warnings[0], "set origin") {
		t.Errorf("far from the origin, warnings = %q", warnings)
	}
	huge := newTree(voxel.Grid{Size: 1, Blocks: [3]int{1 << 17, 1 << 17, 1 << 17}}, voxel.Leaf{Level: 17, Mask: voxel.Full})
	for want, o := range map[string]Options{"too large": {}, "voxel.mesh is": {Style: "round"}, "voxel.max_triangles is": {MaxTriangles: 11}} {
		if _, _, err := Build(t.Context(), huge, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestCancelling(t *testing.T) {
	for _, stage := range []string{"mesh", "decimate"} {
		ctx, cancel := context.WithCancel(t.Context())
		ctx = trace.With(ctx, trace.Listener{Progress: func(now string, _ float64) {
			if now == stage {
				cancel()
			}
		}})
		if _, _, err := Build(ctx, ball(t, 10), Options{MaxTriangles: 100}); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled in %s: error = %v", stage, err)
		}
		cancel()
	}
}

// files returns GLB files of every kind of mesh.
func files(t *testing.T) (all [][]byte, triangles []int) {
	for _, voxels := range []*voxel.Tree{ball(t, 18), noise(t, 7, 40)} {
		// A grid whose numbers are not exact in binary.
		grid := voxel.Grid{Min: [3]float64{-1.2, 0.6, 31.4}, Size: 0.05, Blocks: voxels.Grid().Blocks}
		voxels, err := voxel.New(grid, splat.Box{}, slices.Collect(voxels.Leaves([3]int{}, grid.Blocks)))
		if err != nil {
			t.Fatal(err)
		}
		for _, o := range []Options{{}, {Style: Faces}, {MaxTriangles: 500}, {Style: Faces, MaxTriangles: 500}} {
			m, _ := mustBuild(t, voxels, o)
			var file bytes.Buffer
			if err := glb.Write(&file, m); err != nil {
				t.Fatal(err)
			}
			all, triangles = append(all, file.Bytes()), append(triangles, m.Triangles())
		}
	}
	return all, triangles
}

func TestValidatorAcceptsEveryMesh(t *testing.T) {
	testkit.Peers(t)
	all, triangles := files(t)
	args, dir := []string{"testdata/validate.mjs"}, t.TempDir()
	for i, file := range all {
		args = append(args, testkit.WriteFile(t, filepath.Join(dir, fmt.Sprint(i, ".glb")), file))
	}
	var reports []struct {
		Triangles int
		Issues    []string
	}
	if err := json.Unmarshal(testkit.Run(t, "node", args...), &reports); err != nil || len(reports) != len(all) {
		t.Fatalf("%d reports: %v", len(reports), err)
	}
	for i, report := range reports {
		if len(report.Issues) > 0 || report.Triangles != triangles[i] {
			t.Errorf("mesh %d of %d triangles: %+v", i, triangles[i], report)
		}
	}
}

func TestGoldenBytesOnAnyNumberOfCores(t *testing.T) {
	const version, want = 1, "c7f7a4569f61bd22227fe156f97758d4cb7c70cbe7b21943c28de6fb258c46f9"
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		all, _ := files(t)
		if got := fmt.Sprintf("%x", sha256.Sum256(bytes.Join(all, nil))); Version != version || got != want {
			t.Errorf("on %d cores, version %d has the hash %s: if the meshes changed, raise Version", cores, Version, got)
		}
	}
}
