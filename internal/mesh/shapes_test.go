package mesh

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/splat"
)

// tree returns a cube of voxels of size 2 at the origin, so that half voxels are whole numbers.
func tree(t testing.TB, edge int, solid func(x, y, z int) bool) *voxel.Tree {
	t.Helper()
	blocks := (edge + 3) / 4
	var leaves []voxel.Leaf
	for i := range blocks * blocks * blocks {
		leaf := voxel.Leaf{Block: [3]int32{int32(i % blocks), int32(i / blocks % blocks), int32(i / blocks / blocks)}}
		for bit := range 64 {
			x, y, z := 4*int(leaf.Block[0])+bit&3, 4*int(leaf.Block[1])+bit>>2&3, 4*int(leaf.Block[2])+bit>>4
			if max(x, y, z) < edge && solid(x, y, z) {
				leaf.Mask |= 1 << bit
			}
		}
		leaves = append(leaves, leaf)
	}
	result, err := voxel.New(voxel.Grid{Size: 2, Blocks: [3]int{blocks, blocks, blocks}}, splat.Box{}, leaves)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// noise is random voxels across the corner where eight chunks meet.
func noise(t testing.TB, seed uint64, percent int) *voxel.Tree {
	random := rand.New(rand.NewPCG(seed, 1))
	return tree(t, 37, func(x, y, z int) bool { return min(x, y, z) >= 27 && random.IntN(100) < percent })
}

// ball is hollow, with a tunnel through it.
func ball(t testing.TB, radius int) *voxel.Tree {
	return tree(t, 2*radius+1, func(x, y, z int) bool {
		x, y, z = x-radius, y-radius, z-radius
		squares := x*x + y*y + z*z
		return squares < radius*radius && 3*squares > radius*radius && 9*(x*x+y*y) > radius*radius
	})
}

func mustBuild(t testing.TB, tree *voxel.Tree, o Options) (*glb.Mesh, []string) {
	t.Helper()
	m, warnings, err := Build(t.Context(), tree, o)
	if err != nil {
		t.Fatal(err)
	}
	return m, warnings
}

func vertex(m *glb.Mesh, v uint32) point {
	return point{int32(m.Positions[3*v]), int32(m.Positions[3*v+1]), int32(m.Positions[3*v+2])}
}

// checkClosed checks what every mesh promises, and returns its volume in
// voxels. In a manifold, every edge has exactly two triangles.
func checkClosed(t *testing.T, m *glb.Mesh, manifold bool) (volume float64) {
	t.Helper()
	edges, vertices := map[[2]point]int{}, map[point]bool{}
	for rest := m.Indices; len(rest) > 0; rest = rest[3:] {
		a, b, c := vertex(m, rest[0]), vertex(m, rest[1]), vertex(m, rest[2])
		n := normal(a, b, c)
		if n == [3]int64{} {
			t.Fatalf("the triangle %v %v %v has no area", a, b, c)
		}
		volume += toVector(n).dot(toVector(a.minus(point{})))
		for _, edge := range [][2]point{{a, b}, {b, c}, {c, a}} {
			edges[edge]++
			vertices[edge[0]] = true
		}
	}
	if 3*len(vertices) != len(m.Positions) {
		t.Fatalf("%d vertices, of which %d are used and distinct", len(m.Positions)/3, len(vertices))
	}
	for edge, count := range edges {
		if back := edges[[2]point{edge[1], edge[0]}]; back != count || manifold && count != 1 {
			t.Fatalf("the edge %v is used %d times one way and %d the other", edge, count, back)
		}
	}
	return volume / 6 / 8
}

// checkNoTJunctions looks for a vertex inside an edge.
func checkNoTJunctions(t *testing.T, m *glb.Mesh) {
	t.Helper()
	vertices := map[point]bool{}
	for _, v := range m.Indices {
		vertices[vertex(m, v)] = true
	}
	for c, v := range m.Indices {
		from := vertex(m, v)
		d := vertex(m, m.Indices[c/3*3+(c+1)%3]).minus(from)
		steps := max(d[0], -d[0], d[1], -d[1], d[2], -d[2])
		for k := int64(1); k < steps; k++ {
			p := point{from[0] + int32(d[0]*k/steps), from[1] + int32(d[1]*k/steps), from[2] + int32(d[2]*k/steps)}
			if d[0]*k%steps == 0 && d[1]*k%steps == 0 && d[2]*k%steps == 0 && vertices[p] {
				t.Fatalf("the vertex %v is inside an edge from %v", p, from)
			}
		}
	}
}

// winding returns how many times the mesh encloses a voxel's centre, by the solid angles of its triangles.
func winding(m *glb.Mesh, x, y, z int) int {
	centre, total := point{int32(2*x + 1), int32(2*y + 1), int32(2*z + 1)}, 0.0
	for rest := m.Indices; len(rest) > 0; rest = rest[3:] {
		p, q, r := vertex(m, rest[0]), vertex(m, rest[1]), vertex(m, rest[2])
		a, b, c := toVector(p.minus(centre)), toVector(q.minus(centre)), toVector(r.minus(centre))
		la, lb, lc := math.Sqrt(a.dot(a)), math.Sqrt(b.dot(b)), math.Sqrt(c.dot(c))
		total += 2 * math.Atan2(a.dot(toVector(normal(centre, q, r))), la*lb*lc+a.dot(b)*lc+b.dot(c)*la+c.dot(a)*lb)
	}
	return int(math.Round(total / (4 * math.Pi)))
}
