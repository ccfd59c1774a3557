package voxel

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

var testGrid = Grid{Min: [3]float64{-1.5, 2, 0.5}, Size: 0.125, Blocks: [3]int{7, 5, 9}}

// randomTree returns a tree with empty, mixed and solid parts, and its blocks.
func randomTree(t testing.TB, seed uint64) (*Tree, map[[3]int32]uint64) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	blocks := map[[3]int32]uint64{}
	var leaves []Leaf
	for i := range int32(7 * 5 * 9) {
		leaf := Leaf{Block: [3]int32{i % 7, i / 7 % 5, i / 35}}
		if b := leaf.Block; b[0] < 4 && b[1] < 4 && b[2] >= 4 && b[2] < 8 || random.IntN(20) == 0 {
			leaf.Mask = Full
		} else if random.IntN(4) == 0 {
			leaf.Mask = random.Uint64() & random.Uint64()
		}
		leaves, blocks[leaf.Block] = append(leaves, leaf), leaf.Mask
	}
	tree, err := New(testGrid, splat.Box{Max: [3]float64{1, 2, 3}}, leaves)
	if err != nil {
		t.Fatal(err)
	}
	return tree, blocks
}

func encode(t testing.TB, tree *Tree) (header, body []byte) {
	t.Helper()
	header, body, err := tree.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return header, body
}

func decode(t *testing.T, header, body []byte) *Tree {
	t.Helper()
	tree, err := Decode(header, body)
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

// eachCentre visits the voxels of the test grid and a margin round it.
func eachCentre(visit func(x, y, z int, centre [3]float64)) {
	for i := range 32 * 24 * 40 {
		x, y, z := i%32-2, i/32%24-2, i/32/24-2
		var centre [3]float64
		for axis, at := range [3]int{x, y, z} {
			centre[axis] = testGrid.Min[axis] + (float64(at)+0.5)*testGrid.Size
		}
		visit(x, y, z, centre)
	}
}

func TestPointQueriesAgreeWithDenseGrid(t *testing.T) {
	for seed := range uint64(5) {
		built, blocks := randomTree(t, seed)
		header, body := encode(t, built)
		tree, count := decode(t, header, body), 0.0
		eachCentre(func(x, y, z int, centre [3]float64) {
			want := blocks[[3]int32{int32(x >> 2), int32(y >> 2), int32(z >> 2)}]>>(x&3+y&3*4+z&3*16)&1 != 0
			if tree.Solid(x, y, z) != want || tree.SolidAt(centre) != want {
				t.Fatalf("voxel %d %d %d should be %v", x, y, z, want)
			}
			if want {
				count++
			}
		})
		if tree.Count() != count || tree.Grid() != testGrid || tree.SceneBounds() != built.SceneBounds() {
			t.Errorf("%v voxels, want %v; grid %v", tree.Count(), count, tree.Grid())
		}
		if !slices.Contains(slices.Collect(tree.Leaves([3]int{1, 1, 5}, [3]int{2, 2, 6})), Leaf{Block: [3]int32{0, 0, 4}, Level: 2, Mask: Full}) {
			t.Error("the solid cube is not one leaf")
		}
	}
}

func TestRaysAgreeWithSmallSteps(t *testing.T) {
	tree, _ := randomTree(t, 1)
	random, hits := rand.New(rand.NewPCG(2, 2)), 0
	for n := range 400 {
		var origin, direction [3]float64
		for axis := range 3 {
			origin[axis], direction[axis] = testGrid.Min[axis]+5*random.Float64()-1, random.NormFloat64()
		}
		if n%4 == 0 {
			direction[n%3] = 0
		}
		length := math.Hypot(math.Hypot(direction[0], direction[1]), direction[2])
		at := func(distance float64) (p [3]float64) {
			for axis := range p {
				p[axis] = origin[axis] + direction[axis]/length*distance
			}
			return p
		}
		const limit = 3
		hit, ok := tree.Raycast(origin, direction, limit)
		if !ok {
			hit.Distance = limit
		}
		for distance := 0.0; distance < hit.Distance-1e-9; distance += 0.002 {
			if tree.SolidAt(at(distance)) {
				t.Fatalf("ray %d passes a solid voxel at %v; hit %v %v", n, distance, hit, ok)
			}
		}
		if !ok {
			continue
		}
		hits++
		inside := at(hit.Distance + 1e-9)
		outside := [3]float64{inside[0] + 1e-6*hit.Normal[0], inside[1] + 1e-6*hit.Normal[1], inside[2] + 1e-6*hit.Normal[2]}
		if hit.Distance > limit || !tree.SolidAt(inside) || tree.SolidAt(outside) != (hit.Distance == 0) {
			t.Fatalf("ray %d: %v is not on a surface", n, hit)
		}
	}
	if hits < 50 {
		t.Errorf("only %d rays hit", hits)
	}
	for _, bad := range [][3]float64{{}, {math.NaN(), 0, 1}, {math.Inf(1), 0, 1}} {
		if _, ok := tree.Raycast(bad, bad, math.Inf(1)); ok || tree.SolidAt(bad) {
			t.Errorf("%v hits", bad)
		}
	}
}

func TestVersion10IsTurnedIntoTheWorldFrame(t *testing.T) {
	tree, _ := randomTree(t, 3)
	header, body := encode(t, tree)
	for _, version := range []string{`"version": "1.0",`, ``} {
		old := decode(t, bytes.Replace(header, []byte(`"version": "1.1",`), []byte(version), 1), body)
		eachCentre(func(_, _, _ int, p [3]float64) {
			if old.SolidAt([3]float64{-p[0], -p[1], p[2]}) != tree.SolidAt(p) {
				t.Fatalf("the voxel at %v is not turned", p)
			}
		})
	}
}

func TestRebuildsSplatTransformFileByteForByte(t *testing.T) {
	body := testkit.ReadFile(t, testkit.Shared(t, "data/reference/biker.voxel.bin"))
	theirs := decode(t, testkit.ReadFile(t, testkit.Shared(t, "data/reference/biker.voxel.json")), body)
	leaves := slices.Collect(theirs.Leaves([3]int{}, theirs.Grid().Blocks))
	slices.Reverse(leaves)
	ours, err := New(theirs.Grid(), theirs.SceneBounds(), leaves)
	if err != nil {
		t.Fatal(err)
	}
	header, got := encode(t, ours)
	if !bytes.Equal(got, body) || theirs.Count() != 7498 || !bytes.Contains(header, []byte(`"numInteriorNodes": 83`)) {
		t.Errorf("the files differ; %v voxels; header %s", theirs.Count(), header)
	}
}

func TestGoldenBytes(t *testing.T) {
	const version, want = 1, "75f7cf9333e8f3e60fc03b255ad99e6a3255b20d7b5913a2544661c15063adde"
	tree, _ := randomTree(t, 4)
	header, body := encode(t, tree)
	if got := fmt.Sprintf("%x", sha256.Sum256(append(header, body...))); Version != version || got != want {
		t.Errorf("version %d has the hash %s: if the bytes changed, raise Version", Version, got)
	}
}

func TestEmptyAndWhollySolidTrees(t *testing.T) {
	for nodes, leaves := range [][]Leaf{nil, {{Level: 1, Mask: Full}}} {
		tree, err := New(Grid{Size: 1, Blocks: [3]int{2, 2, 2}}, splat.Box{}, leaves)
		if err != nil {
			t.Fatal(err)
		}
		header, body := encode(t, tree)
		if tree = decode(t, header, body); len(body) != 4*nodes || tree.Solid(7, 7, 7) != (nodes == 1) || tree.Solid(8, 7, 7) {
			t.Errorf("%d leaves give the body %x", nodes, body)
		}
	}
}

func TestNewRefusesBadLeaves(t *testing.T) {
	for name, leaves := range map[string][]Leaf{
		"outside":         {{Block: [3]int32{7, 0, 0}, Mask: 1}},
		"negative":        {{Block: [3]int32{0, -1, 0}, Mask: 1}},
		"not aligned":     {{Block: [3]int32{1, 0, 0}, Level: 1, Mask: Full}},
		"large and mixed": {{Level: 1, Mask: 1}},
		"twice":           {{Mask: 1}, {Mask: 2}},
		"nested":          {{Mask: 1}, {Level: 1, Mask: Full}},
	} {
		if _, err := New(testGrid, splat.Box{}, leaves); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestTooManyNodesIsAnError(t *testing.T) {
	// Each of these leaves hangs from a chain of 13 nodes of its own.
	const side, apart = 110, 1 << 13
	leaves := make([]Leaf, side*side*side)
	for i := range int32(len(leaves)) {
		leaves[i] = Leaf{Block: [3]int32{i % side * apart, i / side % side * apart, i / side / side * apart}, Mask: 1}
	}
	if _, err := New(Grid{Size: 1, Blocks: [3]int{1 << 20, 1 << 20, 1 << 20}}, splat.Box{}, leaves); !errors.Is(err, ErrTooLarge) {
		t.Errorf("error = %v", err)
	}
}

// damaged returns broken files by what their error says. Whole, they hold a root, an interior node and a mixed leaf.
func damaged(t testing.TB) map[string][2][]byte {
	tree, err := New(Grid{Size: 1, Blocks: [3]int{3, 3, 3}}, splat.Box{}, []Leaf{{Mask: 1}})
	if err != nil {
		t.Fatal(err)
	}
	header, body := encode(t, tree)
	text := func(old, replacement string) [2][]byte {
		return [2][]byte{bytes.Replace(header, []byte(old), []byte(replacement), 1), body}
	}
	word := func(i int, value uint32) [2][]byte {
		changed := slices.Clone(body)
		binary.LittleEndian.PutUint32(changed[4*i:], value)
		return [2][]byte{header, changed}
	}
	return map[string][2][]byte{
		"header is damaged":  text("{", "<"),
		"no gridBounds":      text("gridBounds", "bounds"),
		"only 1.x":           text(`"1.1"`, `"2.0"`),
		"leafSize 8":         text(`"leafSize": 4`, `"leafSize": 8`),
		"voxelResolution 0":  text(`"voxelResolution": 1`, `"voxelResolution": 0`),
		"treeDepth 99":       text(`"treeDepth": 2`, `"treeDepth": 99`),
		"treeDepth 1 holds":  text(`"treeDepth": 2`, `"treeDepth": 1`),
		"nodeCount 99999999": text(`"nodeCount": 3`, `"nodeCount": 99999999`),
		"not from one build": {header, append(slices.Clone(body), 0)},
		"breadth-first":      word(1, 0x01000000),
		"needs 4 nodes":      word(1, 0x03000002),
		"wrong kind":         word(1, 0),
		"mask 5 of 1":        word(2, 5),
		"all alike":          word(3, 0),
		"not part of":        word(1, solidWord),
		"outside gridBounds": {header, slices.Concat(word(0, 0x02000001)[1][:4], word(1, 0x02000002)[1][4:])},
	}
}

func TestDecodeNamesTheDamage(t *testing.T) {
	for want, files := range damaged(t) {
		if _, err := Decode(files[0], files[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	tree, _ := randomTree(t, 1)
	header, body := encode(t, tree)
	if _, err := Decode(header, body[:len(body)-1]); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a short body gives %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	tree, _ := randomTree(f, 1)
	header, body := encode(f, tree)
	f.Add(header, body)
	f.Add(bytes.Replace(header, []byte("1.1"), []byte("1.0"), 1), body)
	for _, files := range damaged(f) {
		f.Add(files[0], files[1])
	}
	f.Fuzz(func(t *testing.T, header, body []byte) {
		tree, err := Decode(header, body)
		if err != nil {
			return
		}
		tree.Raycast(tree.Grid().Min, [3]float64{1, 2, 3}, math.Inf(1))
		for leaf := range tree.Leaves([3]int{}, tree.Grid().Blocks) {
			if b := leaf.Block; tree.Solid(4*int(b[0]), 4*int(b[1]), 4*int(b[2])) != (leaf.Mask&1 != 0) {
				t.Fatalf("the leaf %v is not what a query finds", leaf)
			}
		}
		if header, body = encode(t, tree); decode(t, header, body).Count() != tree.Count() {
			t.Error("the tree does not survive being written")
		}
	})
}
