// Package mesh makes a collision mesh from voxels.
//
// A mesh is closed, wound counter-clockwise as seen from empty space, and has
// no T-junctions and no triangles without area. Until it is written out, its
// vertices are whole numbers of half voxels, so all of that is decided exactly.
package mesh

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/voxel"
)

// Version changes whenever Build gives another mesh for the same input.
const Version = 1

// The styles.
const (
	Smooth = "smooth" // through the middles of the exposed voxel faces, so steps become slopes
	Faces  = "faces"  // the exposed voxel faces themselves
)

// MinTriangles is the smallest budget that can always be met: a box.
const MinTriangles = 12

// Options are the settings of Build.
type Options struct {
	Style        string // "" means Smooth
	MaxTriangles int    // 0 means no limit
}

// Build returns the surface of a tree's solid voxels, in the world frame. It
// has no triangles if no voxel is solid.
func Build(ctx context.Context, t *voxel.Tree, o Options) (m *glb.Mesh, warnings []string, err error) {
	var style *style
	switch cmp.Or(o.Style, Smooth) {
	case Smooth:
		style = smoothStyle()
	case Faces:
		style = facesStyle()
	default:
		return nil, nil, fmt.Errorf(`voxel.mesh is %q: use %q, %q or "none"`, o.Style, Smooth, Faces)
	}
	var s *surface
	grid := t.Grid()
	switch {
	case o.MaxTriangles == 0:
		s, err = extract(ctx, t, style, maxTriangles)
		if errors.Is(err, errTooLarge) {
			err = fmt.Errorf(`the collision mesh is too large to make at voxel.size = %v: set voxel.max_triangles = 1000000, raise voxel.size, or set voxel.mesh = "none"`, grid.Size)
		}
	case o.MaxTriangles < MinTriangles:
		err = fmt.Errorf("voxel.max_triangles is %d, and a closed box has %d: raise it", o.MaxTriangles, MinTriangles)
	default:
		s, grid, err = fit(ctx, t, style, o.MaxTriangles)
	}
	if err != nil {
		return nil, nil, err
	}
	if grid.Size > t.Grid().Size {
		warnings = append(warnings, fmt.Sprintf("to meet voxel.max_triangles = %d the collision mesh was made from voxels of %v, not %v, which thickens things and may close narrow gaps: raise it if a player gets stuck",
			o.MaxTriangles, grid.Size, t.Grid().Size))
	}
	m, reach := s.place(grid)
	// Beyond this, neighbouring float32 values are more than a sixteenth of a voxel apart.
	if reach > grid.Size*(1<<19) {
		warnings = append(warnings, fmt.Sprintf("the collision mesh reaches %.3g from the origin, where the 32-bit numbers of a GLB distort voxels of %v: set origin to a point in the scene", reach, grid.Size))
	}
	return m, warnings, nil
}

// place turns the surface, in its own memory, into a mesh in the world. It also returns the largest coordinate.
func (s *surface) place(grid voxel.Grid) (m *glb.Mesh, reach float64) {
	m = &glb.Mesh{Positions: recast[float32](s.points), Indices: recast[uint32](s.corners)}
	half := float64(grid.Size / 2)
	for v, p := range s.points {
		for axis, at := range p {
			position := grid.Min[axis] + float64(float64(at)*half)
			m.Positions[3*v+axis] = float32(position)
			if math.Abs(position) > reach {
				reach = math.Abs(position)
			}
		}
	}
	return m, reach
}

// recast returns the memory of values as another type that is made of 32-bit numbers.
func recast[To, From point | int32 | uint32 | float32](values []From) []To {
	var (
		from From
		to   To
	)
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(values))), uintptr(len(values))*unsafe.Sizeof(from)/unsafe.Sizeof(to))
}
