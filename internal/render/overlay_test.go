package render

import (
	"testing"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/splat"
)

// square returns a mesh from x = 1 to 3 and y = 0 to 2 that faces +z.
func square(z float32) *glb.Mesh {
	return &glb.Mesh{Positions: []float32{1, 0, z, 3, 0, z, 3, 2, z, 1, 2, z}, Indices: []uint32{0, 1, 2, 0, 2, 3}}
}

func withMesh(m *glb.Mesh) Options {
	o := small
	o.Collision = m
	return o
}

func TestMeshIsDrawnInTheWorldFrameWithItsEdges(t *testing.T) {
	picture := draw(t, splat.New(0, 0), ahead, withMesh(square(0)))
	for y := range 101 {
		for x := range 101 {
			alpha := picture.NRGBAAt(x, y).A
			if inside, outside := x > 60 && x < 80 && y > 30 && y < 50, x < 60 || x > 80 || y < 30 || y > 50; inside && alpha == 0 || outside && alpha > 0 {
				t.Fatalf("pixel %d, %d has alpha %d", x, y, alpha)
			}
		}
	}
	if face, diagonal := picture.NRGBAAt(75, 45).A, picture.NRGBAAt(70, 40).A; diagonal/2 < face {
		t.Errorf("an edge has alpha %d and a face %d", diagonal, face)
	}
	if area := coverage(draw(t, splat.New(0, 0), Camera{Position: vec{0, 0, -5}}, withMesh(square(0)))); area > 0 {
		t.Errorf("the back of the mesh covers %.0f pixels", area)
	}
}

func TestMeshIsFaintBehindTheScene(t *testing.T) {
	wall := ball(vec{}, 100, 1, red)
	blue := func(z float32) uint8 { return draw(t, wall, ahead, withMesh(square(z))).NRGBAAt(72, 46).B }
	if before, on, behind := blue(0.5), blue(-0.05), blue(-1); before < 60 || on != before || behind == 0 || behind > before/4 {
		t.Errorf("the tint is %d before the scene, %d on it and %d behind it", before, on, behind)
	}
}

func TestMeshMayPassTheCamera(t *testing.T) {
	ground := &glb.Mesh{Positions: []float32{-1e3, -1, 1e3, 1e3, -1, 1e3, 0, -1, -1e3}, Indices: []uint32{0, 1, 2}}
	picture := draw(t, splat.New(0, 0), ahead, withMesh(ground))
	for y := range 101 {
		if got := picture.NRGBAAt(3, y); (got.A > 0) != (y > 50) || got.G < got.B {
			t.Fatalf("row %d is %v; want green below the horizon only", y, got)
		}
	}
}
