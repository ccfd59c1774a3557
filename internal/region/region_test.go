package region

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/splat"
)

// edge is the side of the dense grids that regions are compared with.
const edge = 24

type dense [edge * edge * edge]bool

func at(i int) Point { return Point{int32(i % edge), int32(i / edge % edge), int32(i / edge / edge)} }

func (d *dense) has(p Point) bool {
	return min(p[0], p[1], p[2]) >= 0 && max(p[0], p[1], p[2]) < edge && d[p[0]+edge*(p[1]+edge*p[2])]
}

func (d *dense) fill(box Box) {
	box = box.Intersect(Box{Hi: Point{edge, edge, edge}})
	for z := box.Lo[2]; z < box.Hi[2]; z++ {
		for y := box.Lo[1]; y < box.Hi[1]; y++ {
			for x := box.Lo[0]; x < box.Hi[0]; x++ {
				d[x+edge*(y+edge*z)] = true
			}
		}
	}
}

// flood returns the voxels connected to the one with the given index, and their number.
func (d *dense) flood(start int) (*dense, int) {
	var found dense
	found[start] = true
	todo := []Point{at(start)}
	for i := 0; i < len(todo); i++ {
		for side := range int32(6) {
			p := todo[i]
			if p[side/2] += side%2*2 - 1; d.has(p) && !found.has(p) {
				found.fill(Voxel(p))
				todo = append(todo, p)
			}
		}
	}
	return &found, len(todo)
}

// sample returns some random boxes, away from the sides of the dense grid.
func sample(ctx context.Context, random *rand.Rand) (Region, *dense) {
	var (
		r Region
		d dense
	)
	for range 1 + random.IntN(60) {
		var box Box
		for axis := range 3 {
			box.Lo[axis] = 4 + random.Int32N(12)
			box.Hi[axis] = box.Lo[axis] + 1 + random.Int32N(4)
		}
		r = r.Union(ctx, box.Region())
		d.fill(box)
	}
	return r, &d
}

func check(t *testing.T, name string, r Region, want func(i int) bool) {
	t.Helper()
	count := 0
	for i := range len(dense{}) {
		if r.Contains(at(i)) != want(i) {
			t.Fatalf("%s: voxel %v should be %v", name, at(i), want(i))
		}
		if want(i) {
			count++
		}
	}
	if r.Volume() != count {
		t.Fatalf("%s: volume is %d, want %d", name, r.Volume(), count)
	}
}

func TestOperationsAgreeWithDenseGrids(t *testing.T) {
	ctx, random := t.Context(), rand.New(rand.NewPCG(1, 2))
	for range 30 {
		a, da := sample(ctx, random)
		b, db := sample(ctx, random)
		check(t, "union", a.Union(ctx, b), func(i int) bool { return da[i] || db[i] })
		check(t, "intersect", a.Intersect(ctx, b), func(i int) bool { return da[i] && db[i] })
		check(t, "without", a.Without(ctx, b), func(i int) bool { return da[i] && !db[i] })

		var (
			offsets Box
			swept   dense
		)
		for axis := range 3 {
			offsets.Lo[axis] = random.Int32N(5) - 4
			offsets.Hi[axis] = offsets.Lo[axis] + 1 + random.Int32N(5)
		}
		first, area, nearest := -1, 0, 1<<30
		distance := func(p Point) int { return int((p[0]-1)*(p[0]-1) + (p[1]-9)*(p[1]-9) + (p[2]-30)*(p[2]-30)) }
		for i, solid := range da {
			if !solid {
				continue
			}
			p, box := at(i), offsets
			for axis := range 3 {
				box.Lo[axis], box.Hi[axis] = box.Lo[axis]+p[axis], box.Hi[axis]+p[axis]
				next := p
				if next[axis]++; !da.has(next) {
					area += 2
				}
			}
			swept.fill(box)
			first, nearest = i, min(nearest, distance(p))
		}
		check(t, "sweep", a.Sweep(ctx, offsets), func(i int) bool { return swept[i] })
		if got := a.Area(ctx); got != area {
			t.Fatalf("area is %d, want %d", got, area)
		}
		if p, ok := a.Nearest(Point{1, 9, 30}); !ok || !da.has(p) || distance(p) != nearest {
			t.Fatalf("nearest is %v", p)
		}

		part, _ := da.flood(first)
		check(t, "connected", a.Connected(ctx, at(first)), func(i int) bool { return part[i] })
		largest := 0
		for i := range da {
			if da[i] {
				part, count := da.flood(i)
				largest = max(largest, count)
				for j := range da {
					da[j] = da[j] && !part[j]
				}
			}
		}
		if got := a.Largest(ctx).Volume(); got != largest {
			t.Fatalf("the largest part has %d voxels, want %d", got, largest)
		}
	}
}

func TestLeavesAndBack(t *testing.T) {
	ctx, random := t.Context(), rand.New(rand.NewPCG(3, 4))
	for range 10 {
		holes, _ := sample(ctx, random)
		// Large enough for solid tiles and larger cubes, and cut off by the grid.
		r := Box{Point{-41, -30, -37}, Point{150, 141, 133}}.Region().Without(ctx, holes)
		grid := Box{Point{-44, -28, -40}, Point{144, 144, 136}}
		tree, err := voxel.New(voxel.Grid{Size: 1, Blocks: [3]int{47, 43, 44}}, splat.Box{}, r.Leaves(ctx, grid))
		if err != nil {
			t.Fatal(err)
		}
		if want := r.Intersect(ctx, grid.Region()).Volume(); tree.Count() != float64(want) {
			t.Fatalf("the tree has %v voxels, want %d", tree.Count(), want)
		}
		for i := range len(dense{}) {
			if p := at(i); tree.Solid(int(p[0]+44), int(p[1]+28), int(p[2]+40)) == holes.Contains(p) {
				t.Fatalf("voxel %v is wrong", p)
			}
		}
		back := FromBlocks(ctx, holes.Leaves(ctx, Box{Hi: Point{edge, edge, edge}}))
		check(t, "from blocks", back, func(i int) bool { return holes.Contains(at(i)) })
	}
}

func TestSizeFollowsTheOutline(t *testing.T) {
	const far = 100_000
	grown := Voxel(Point{}).Region().Grow(t.Context(), Point{far, far, far})
	if len(grown.planes) != 1 || len(grown.planes[0].ys) != 1 || grown.Bounds() != Voxel(Point{}).Padded(Point{far, far, far}) {
		t.Errorf("a cube takes %d slabs and spans %v", len(grown.planes), grown.Bounds())
	}
}
