package mesh

import (
	"context"
	"errors"
	"maps"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

const (
	// A chunk is the cube of cells that one worker meshes at a time. Cell n lies
	// between voxels n−1 and n, so a chunk also reads the layer below it.
	chunkShift  = 5
	chunkEdge   = 1 << chunkShift
	chunkBlocks = chunkEdge / voxel.BlockEdge

	// maxChunks bounds the time, and maxTriangles the memory, of one mesh.
	maxChunks    = 1 << 20
	maxTriangles = 1 << 26
)

var errTooLarge = errors.New("the mesh is too large")

// slot numbers the places in a chunk where a vertex can be. A cell's points add to the slot of its first.
func slot(p point) int32 {
	const side = chunkEdge + 1
	return 3*(p[0]>>1+side*(p[1]>>1+side*(p[2]>>1))) + p[1]&1 + p[2]&1<<1
}

// chunks returns, sorted, the chunks that the surface may pass through.
func chunks(ctx context.Context, t *voxel.Tree) ([]point, error) {
	const shift = 21
	found := map[int64]bool{}
	var previous [2]point
	for leaf := range t.Leaves([3]int{}, t.Grid().Blocks) {
		var lo, hi point
		for axis, at := range leaf.Block {
			lo[axis], hi[axis] = at/chunkBlocks, (at+1<<leaf.Level)/chunkBlocks
		}
		if previous == [2]point{lo, hi} && len(found) > 0 {
			continue
		}
		previous = [2]point{lo, hi}
		// Only the shell of a large leaf can be on the surface.
		for z := lo[2]; z <= hi[2]; z++ {
			for y := lo[1]; y <= hi[1]; y++ {
				step := int32(1)
				if z > lo[2] && z < hi[2] && y > lo[1] && y < hi[1] {
					step = hi[0] - lo[0]
				}
				for x := lo[0]; x <= hi[0]; x += step {
					found[int64(z)<<(2*shift)|int64(y)<<shift|int64(x)] = true
				}
				if len(found) > maxChunks {
					return nil, errTooLarge
				}
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
		}
	}
	var all []point
	for _, key := range slices.Sorted(maps.Keys(found)) {
		all = append(all, point{int32(key & (1<<shift - 1)), int32(key >> shift & (1<<shift - 1)), int32(key >> (2 * shift))})
	}
	return all, nil
}

// extract returns the surface of the solid voxels with its flat areas merged,
// or errTooLarge once it is sure to have more than limit triangles.
func extract(ctx context.Context, t *voxel.Tree, style *style, limit int) (*surface, error) {
	defer trace.Stage(ctx, "mesh", 0)()
	all, err := chunks(ctx, t)
	if err != nil {
		return nil, err
	}
	parts := make([]part, len(all))
	var held, lasting atomic.Int64
	err = parallel.EachWith(ctx, len(all), func(m *mesher, i int) error {
		parts[i] = m.mesh(ctx, t, style, all[i])
		triangles := len(parts[i].triangles)
		if held.Add(int64(triangles)) > maxTriangles || lasting.Add(int64(max(0, triangles-parts[i].onSeams))) > int64(limit) {
			return errTooLarge
		}
		if i%64 == 0 {
			trace.Progress(ctx, "mesh", 0.8*float64(i)/float64(len(all)))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	s, err := stitch(ctx, parts)
	if err != nil {
		return nil, err
	}
	s.flatten(ctx, style, true)
	s.compact()
	return s, ctx.Err()
}

// onSeam reports whether a vertex lies between two chunks.
func (s *style) onSeam(p point) bool {
	const mask = 2*chunkEdge - 1
	return min((p[0]-s.shift)&mask, (p[1]-s.shift)&mask, (p[2]-s.shift)&mask) == 0
}

// mesher meshes one chunk after another.
type mesher struct {
	// rows[z][y] has a bit for each voxel along X. All three count from one block below the chunk.
	rows    [chunkEdge + 4][chunkEdge + 4]uint64
	numbers [3 * (chunkEdge + 1) * (chunkEdge + 1) * (chunkEdge + 1)]int32 // by slot: the vertex plus 1, or 0
	surface
	slab []uint64 // the memory that the next parts go into
}

// load fills the rows for a chunk.
func (m *mesher) load(t *voxel.Tree, chunk point) {
	var lo, hi [3]int
	for axis, at := range chunk {
		lo[axis], hi[axis] = int(at)*chunkBlocks-1, int(at+1)*chunkBlocks
	}
	clear(m.rows[:])
	for leaf := range t.Leaves(lo, hi) {
		var from, to [3]int
		for axis, at := range leaf.Block {
			from[axis], to[axis] = 4*(max(int(at), lo[axis])-lo[axis]), 4*(min(int(at)+1<<leaf.Level, hi[axis])-lo[axis])
		}
		if leaf.Level == 0 {
			for r := range 16 {
				m.rows[from[2]+r>>2][from[1]+r&3] |= leaf.Mask >> (4 * r & 63) & 15 << (from[0] & 63)
			}
			continue
		}
		for z := from[2]; z < to[2]; z++ {
			for y := from[1]; y < to[1]; y++ {
				m.rows[z][y] |= 1<<to[0] - 1<<from[0]
			}
		}
	}
}

// mesh returns a chunk's surface, flattened but for its seams.
func (m *mesher) mesh(ctx context.Context, t *voxel.Tree, style *style, chunk point) part {
	m.load(t, chunk)
	s := &m.surface
	s.points, s.touches, s.corners, s.facings = s.points[:0], s.touches[:0], s.corners[:0], s.facings[:0]
	for z := range int32(chunkEdge) {
		for y := range int32(chunkEdge) {
			a, b, c, d := m.rows[z+3][y+3]>>3, m.rows[z+3][y+4]>>3, m.rows[z+4][y+3]>>3, m.rows[z+4][y+4]>>3
			some, all := a|b|c|d, a&b&c&d
			for mixed := uint32((some | some>>1) &^ (all & (all >> 1))); mixed != 0; mixed &= mixed - 1 {
				x := bits.TrailingZeros32(mixed) & 31
				cell := point{2 * int32(x), 2 * y, 2 * z}
				m.add(&style.cases[uint8(a>>x&3|b>>x&3<<2|c>>x&3<<4|d>>x&3<<6)], cell)
			}
		}
	}
	origin := point{2*chunkEdge*chunk[0] + style.shift, 2*chunkEdge*chunk[1] + style.shift, 2*chunkEdge*chunk[2] + style.shift}
	for v := range s.points {
		p := &s.points[v]
		m.numbers[slot(*p)] = 0
		p[0], p[1], p[2] = p[0]+origin[0], p[1]+origin[1], p[2]+origin[2]
	}
	s.flatten(ctx, style, false)
	s.compact()
	return s.pack(&m.slab, origin, style)
}

// add adds the triangles of the cell at a point of the chunk.
func (m *mesher) add(c *cellCase, cell point) {
	var vertices [16]int32
	numbers := m.numbers[slot(cell):]
	for v, offset := range c.slots {
		if number := numbers[offset]; number != 0 {
			vertices[v&15] = number - 1
			m.touches[number-1] |= c.touches[v]
			continue
		}
		p, number := &c.points[v], int32(len(m.points))
		vertices[v&15], numbers[offset] = number, number+1
		m.points, m.touches = append(m.points, point{cell[0] + p[0], cell[1] + p[1], cell[2] + p[2]}), append(m.touches, c.touches[v])
	}
	for t, facing := range c.facings {
		corners := c.corners[3*t : 3*t+3]
		m.corners = append(m.corners, vertices[corners[0]&15], vertices[corners[1]&15], vertices[corners[2]&15])
		m.facings = append(m.facings, facing)
	}
}
