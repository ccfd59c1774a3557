package render

import (
	"context"
	"fmt"
	"math"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// faceTint and edgeTint are how much of the scene the mesh's faces and edges cover.
	faceTint, edgeTint = 0.3, 0.75
	// hiddenTint scales both where the scene is in front of the mesh, so that
	// surfaces without collision stand out.
	hiddenTint = 0.15
	// depthSlack is how far behind the scene, as a factor of depth, the mesh still counts as on it.
	depthSlack = 1.04
	// lineWidth is in pixels, on each side of an edge.
	lineWidth = 0.8
	// legibleSize is the height in pixels below which a triangle's edges fade, as they would fill it.
	legibleSize = 10
)

// overlay is a mesh set up for one picture.
type overlay struct {
	lens   *lens
	mesh   *glb.Mesh
	points []vec      // the vertices in the camera's frame
	tiles  [][]uint32 // the triangles that face the camera, by tile
}

// fragment is the nearest piece of mesh in a pixel.
type fragment struct {
	nearness float32 // 1 / depth, or 0 without any
	edge     float32 // how much of an edge's line it holds
	color    [3]float32
}

func newOverlay(ctx context.Context, m *glb.Mesh, l *lens) (*overlay, error) {
	o := &overlay{lens: l, mesh: m, points: make([]vec, len(m.Positions)/3), tiles: make([][]uint32, parallel.Pieces(l.height, tileRows))}
	for i := range o.points {
		o.points[i] = l.see(point(m.Positions, i).turned())
	}
	for i := range m.Triangles() {
		if i%batchSize == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if last := max(m.Indices[3*i], m.Indices[3*i+1], m.Indices[3*i+2]); uint64(last) >= uint64(len(o.points)) {
			return nil, fmt.Errorf("the collision mesh uses vertex %d but has only %d: build it again", last, len(o.points))
		}
		// A filled scene's mesh also wraps the camera; its back would hide everything.
		if c := o.corners(i); c[0].dot(c[1].cross(c[2])) < 0 {
			if left, right, top, bottom := l.span(c); left <= right && top <= bottom {
				for t := top / tileRows; t <= bottom/tileRows; t++ {
					o.tiles[t] = append(o.tiles[t], uint32(i))
				}
			}
		}
	}
	return o, nil
}

func (o *overlay) corners(triangle int) [3]vec {
	at := o.mesh.Indices[3*triangle:]
	return [3]vec{o.points[at[0]], o.points[at[1]], o.points[at[2]]}
}

// span returns the pixels, ends included, that the part of a triangle beyond the near plane may touch.
func (l *lens) span(corners [3]vec) (left, right, top, bottom int) {
	lastX, lastY := float64(l.width-1), float64(l.height-1)
	lowX, lowY, highX, highY := lastX+1, lastY+1, -1.0, -1.0
	include := func(p vec) {
		if x, y := l.pixel(p); !math.IsNaN(x + y) {
			lowX, lowY, highX, highY = min(lowX, x), min(lowY, y), max(highX, x), max(highY, y)
		}
	}
	for i, p := range corners {
		if p[2] >= l.near {
			include(p)
		}
		if q := corners[(i+1)%3]; (p[2] < l.near) != (q[2] < l.near) {
			include(p.add(q.sub(p).times((l.near - p[2]) / (q[2] - p[2]))))
		}
	}
	return int(math.Ceil(max(0, lowX))), int(math.Floor(min(lastX, highX))), int(math.Ceil(max(0, lowY))), int(math.Floor(min(lastY, highY)))
}

// draw tints a finished tile where the mesh is.
func (o *overlay) draw(ctx context.Context, t *tile) error {
	t.fragments = filled(t.fragments, len(t.pixels), fragment{})
	for i, triangle := range o.tiles[t.index] {
		if i%128 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		o.rasterize(t, int(triangle))
	}
	for i, f := range t.fragments {
		if f.nearness == 0 {
			continue
		}
		p, tint := &t.pixels[i], faceTint+(edgeTint-faceTint)*f.edge
		if p.through < 0.5 && t.depths[i]*depthSlack*f.nearness < 1 {
			tint *= hiddenTint
		}
		rest := 1 - tint
		*p = pixel{p.r*rest + f.color[0]*tint, p.g*rest + f.color[1]*tint, p.b*rest + f.color[2]*tint, p.through * rest}
	}
	return nil
}

// rasterize tests each pixel's ray against the planes through the eye and the
// triangle's edges, which needs no clipping for corners behind the camera.
func (o *overlay) rasterize(t *tile, triangle int) {
	l, c := o.lens, o.corners(triangle)
	planes := [3]vec{c[2].cross(c[1]), c[0].cross(c[2]), c[1].cross(c[0])}
	volume := c[0].dot(planes[0])
	var perPixel [3]float64
	height := math.Inf(1)
	for i, plane := range planes {
		perPixel[i] = l.focal / math.Sqrt(plane[0]*plane[0]+plane[1]*plane[1])
		height = min(height, volume*perPixel[i]/max(l.near, c[i][2]))
	}
	boldness := clamp(height/legibleSize, 0.25, 1)
	color := o.color(triangle)

	left, right, top, bottom := l.span(c)
	for y := max(top, t.top); y <= min(bottom, t.top+t.rows-1); y++ {
		tanY := (float64(y) - float64(l.height-1)/2) / l.focal
		for x := left; x <= right; x++ {
			tanX := (float64(x) - float64(l.width-1)/2) / l.focal
			a := planes[0][0]*tanX + planes[0][1]*tanY + planes[0][2]
			b := planes[1][0]*tanX + planes[1][1]*tanY + planes[1][2]
			c := planes[2][0]*tanX + planes[2][1]*tanY + planes[2][2]
			if a < 0 || b < 0 || c < 0 {
				continue
			}
			f, nearness := &t.fragments[(y-t.top)*t.width+x], (a+b+c)/volume
			if float32(nearness) > f.nearness && nearness*l.near <= 1 {
				edge := 0.0
				if distance := min(a*perPixel[0], b*perPixel[1], c*perPixel[2]); distance < lineWidth {
					edge = boldness * (1 - distance/lineWidth)
				}
				*f = fragment{float32(nearness), float32(edge), color}
			}
		}
	}
}

// color is green for floors, blue for walls and violet for ceilings, shaded so that corners show.
func (o *overlay) color(triangle int) [3]float32 {
	at := o.mesh.Indices[3*triangle:]
	first := point(o.mesh.Positions, int(at[0]))
	normal := point(o.mesh.Positions, int(at[1])).sub(first).cross(point(o.mesh.Positions, int(at[2])).sub(first)).unit()
	wall, level := vec{0.1, 0.6 + 0.25*math.Abs(normal[0]), 1}, vec{0.2, 1, 0.35}
	if normal[1] < 0 {
		level = vec{0.7, 0.35, 1}
	}
	c := wall.add(level.sub(wall).times(normal[1] * normal[1]))
	return [3]float32{float32(c[0]), float32(c[1]), float32(c[2])}
}
