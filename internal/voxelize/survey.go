package voxelize

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/region"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	minSize, maxSize = 1e-9, 1e12

	// A grid is at most 2^17 blocks a side, which is all that other tools
	// write. Splats keep far enough inside it to leave room for the fills.
	gridEdge     = 1 << 19
	maxFillReach = 1 << 14
	maxDistance  = gridEdge/2 - 4*maxFillReach // of a splat's box from the scene's middle, in voxels

	// maxSplatTiles is the most tiles that one splat may touch: a cube of 1,024 voxels a side.
	maxSplatTiles = 1 << 15
	// maxWork is the most samples in a scene: about half a minute of one core.
	maxWork = 1e11
	// easyWork is the most samples in a setting that an error suggests.
	easyWork = 4e9
	// maxVisits is the most pairs of a splat and a tile, which take 8 bytes each.
	maxVisits = 1 << 28

	// sigmas is how many standard deviations a splat's box reaches.
	sigmas = 3
	// piece is how many splats one worker takes at a time.
	piece = 1 << 14
	// sampleSize is how many splats stand for a scene in statistics.
	sampleSize = 1 << 15
)

// survey knows where a scene's splats are, and so what any voxel size would cost.
type survey struct {
	scene   *splat.Scene
	extents []float32    // half the size of each splat's box
	sorted  [3][]float64 // a sample of the centres along each axis, world frame
}

func newSurvey(ctx context.Context, s *splat.Scene) (*survey, error) {
	v := &survey{scene: s, extents: alloc.Make[float32](3 * s.Len())}
	for _, i := range v.sample() {
		for axis, at := range v.centre(i) {
			v.sorted[axis] = append(v.sorted[axis], at)
		}
	}
	for _, values := range v.sorted {
		slices.Sort(values)
	}
	return v, parallel.Ranges(ctx, s.Len(), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for axis, extent := range s.Extent(i) {
				v.extents[3*i+axis] = sigmas * extent
			}
		}
	})
}

// sample returns the indices of splats from all over the scene.
func (v *survey) sample() []int {
	n := v.scene.Len()
	indices := make([]int, min(n, sampleSize))
	for k := range indices {
		indices[k] = pick(k, len(indices), n)
	}
	return indices
}

// pick returns the k-th of count indices spread over n. Each is jittered inside
// its share, in case the rows repeat a pattern.
func pick(k, count, n int) int {
	lo, hi := k*n/count, (k+1)*n/count
	return lo + int(uint32(k)*2654435761>>8)%(hi-lo)
}

// centre returns splat i's centre in the world frame.
func (v *survey) centre(i int) [3]float64 {
	p := v.scene.Position[3*i : 3*i+3]
	return [3]float64{0 - float64(p[0]), 0 - float64(p[1]), float64(p[2])}
}

// quantile returns, for each axis, the coordinate below which the given share of the centres lie.
func (v *survey) quantile(share float64) (point [3]float64) {
	for axis, values := range v.sorted {
		if len(values) > 0 {
			point[axis] = values[int(share*float64(len(values)-1))]
		}
	}
	return point
}

// lattice numbers the voxels from a corner far below the scene's middle, so
// that all coordinates are small and positive. Blocks are aligned with the world's origin.
type lattice struct {
	size    float64
	perUnit float64    // 1 / size
	corner  [3]float64 // in voxels from the world's origin
}

func (v *survey) lattice(size float64) lattice {
	l := lattice{size: size, perUnit: 1 / size}
	for axis, middle := range v.quantile(0.5) {
		l.corner[axis] = float64(math.Floor(middle/size/tileEdge)*tileEdge) - gridEdge/2
	}
	return l
}

// place returns a point of the world in voxels.
func (l *lattice) place(point [3]float64) [3]float64 {
	return [3]float64{float64(point[0]*l.perUnit) - l.corner[0], float64(point[1]*l.perUnit) - l.corner[1], float64(point[2]*l.perUnit) - l.corner[2]}
}

// voxel returns the voxel that holds a point, or the nearest that the lattice has.
func (l *lattice) voxel(point [3]float64) (p region.Point) {
	for axis, at := range l.place(point) {
		p[axis] = int32(min(max(at, 0), gridEdge-1))
	}
	return p
}

// world returns the point at the given share of the way through a voxel.
func (l *lattice) world(p region.Point, share float64) (point [3]float64) {
	for axis, at := range p {
		point[axis] = (l.corner[axis] + float64(at) + share) * l.size
	}
	return point
}

// box returns the voxels that splat i's box touches, unless it is too large or too far away to be voxelised.
func (v *survey) box(l *lattice, i int) (box region.Box, ok bool) {
	p, extents := v.scene.Position[3*i:3*i+3], v.extents[3*i:3*i+3]
	x0, x1 := l.span(0, -p[0], extents[0])
	y0, y1 := l.span(1, -p[1], extents[1])
	z0, z1 := l.span(2, p[2], extents[2])
	const low, high = gridEdge/2 - maxDistance, gridEdge/2 + maxDistance
	if !(x0 > low && y0 > low && z0 > low && x1 < high && y1 < high && z1 < high) {
		return box, false
	}
	box = region.Box{Lo: region.Point{int32(x0), int32(y0), int32(z0)}, Hi: region.Point{int32(x1) + 1, int32(y1) + 1, int32(z1) + 1}}
	return box, tileCount(&box) <= maxSplatTiles
}

// span returns, in voxels, the ends of a length of the world along one axis.
func (l *lattice) span(axis int, centre, extent float32) (low, high float64) {
	at, reach := float64(float64(centre)*l.perUnit)-l.corner[axis], float64(float64(extent)*l.perUnit)
	return at - reach, at + reach
}

// cost is what voxelising a scene would take.
type cost struct {
	splats, leftOut int
	longest         float64 // the longest side of a box that is left out
	work            float64 // samples
	visits          int
	bounds          splat.Box // of the boxes that are not left out
}

// estimate returns the cost of the splats whose centres are in crop, or of all if it is nil.
func (v *survey) estimate(ctx context.Context, size float64, crop *splat.Box) (cost, error) {
	l := v.lattice(size)
	parts := make([]cost, parallel.Pieces(v.scene.Len(), piece))
	err := parallel.Ranges(ctx, v.scene.Len(), piece, func(lo, hi int) {
		c := cost{bounds: splat.EmptyBox()}
		for i := lo; i < hi; i++ {
			centre, extents := v.centre(i), v.extents[3*i:3*i+3]
			if crop != nil && crop.Union(splat.Box{Min: centre, Max: centre}) != *crop {
				continue
			}
			c.splats++
			box, ok := v.box(&l, i)
			if !ok {
				c.leftOut++
				c.longest = max(c.longest, 2*float64(slices.Max(extents)))
				continue
			}
			c.work += float64(box.Volume())
			c.visits += tileCount(&box)
			for axis, extent := range extents {
				if low := centre[axis] - float64(extent); low < c.bounds.Min[axis] {
					c.bounds.Min[axis] = low
				}
				if high := centre[axis] + float64(extent); high > c.bounds.Max[axis] {
					c.bounds.Max[axis] = high
				}
			}
		}
		parts[lo/piece] = c
	})
	total := cost{bounds: splat.EmptyBox()}
	for _, c := range parts {
		total.splats += c.splats
		total.leftOut += c.leftOut
		total.longest = max(total.longest, c.longest)
		total.work += c.work
		total.visits += c.visits
		total.bounds = total.bounds.Union(c.bounds)
	}
	if total.splats == total.leftOut {
		total.bounds = splat.Box{}
	}
	return total, err
}

// objection says why the cost is too high, or is empty. A few strays and sky
// splats are no objection: they are left out, with a warning.
func (c cost) objection(work float64) string {
	switch {
	case c.leftOut > min(max(c.splats/100, 16), c.splats/2):
		return fmt.Sprintf("%d of %d splats are too large or too far away for the grid", c.leftOut, c.splats)
	case c.work > work:
		return fmt.Sprintf("the splats cover %.2g voxels between them, over the limit of %.2g", c.work, work)
	case c.visits > maxVisits:
		return fmt.Sprintf("the splats touch %d tiles between them, over the limit of %d", c.visits, maxVisits)
	}
	return ""
}

// refuse returns the error for a scene that is too much for its voxel size,
// with settings whose estimated cost is no more than the given work.
func (v *survey) refuse(ctx context.Context, r rule, why string, work float64) error {
	size := r.size
	for {
		size = roundUp(1.01 * size)
		c, err := v.estimate(ctx, size, nil)
		if err != nil {
			return err
		}
		// However large the voxels, a splat may touch eight.
		if c.objection(max(work, 8*float64(c.splats))) == "" || size >= maxSize {
			break
		}
	}
	advice := fmt.Sprintf("set %s.size = %s", r.table, number(size))

	middle, low, high := v.quantile(0.5), v.quantile(0.01), v.quantile(0.99)
	half := min(maxDistance*r.size, max(high[0]-low[0], high[1]-low[1], high[2]-low[2]))
	for ; half > tileEdge*r.size; half *= 0.6 {
		var crop splat.Box
		for axis, at := range middle {
			crop.Min[axis], crop.Max[axis] = roundTo(at-half, half), roundTo(at+half, half)
		}
		c, err := v.estimate(ctx, r.size, &crop)
		if err != nil {
			return err
		}
		if c.splats <= v.scene.Len()/100 {
			break // too little of the scene to be worth suggesting
		}
		if c.objection(work) == "" {
			advice += ", or keep the middle with crop_box = " + list(append(crop.Min[:], crop.Max[:]...))
			break
		}
	}
	return fmt.Errorf("%s.size = %s is too fine for this scene, as %s: %s", r.table, number(r.size), why, advice)
}

// roundUp returns the next of 1, 2, 5, 10, 20 and so on, at any power of ten.
func roundUp(x float64) float64 {
	_, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	for _, digits := range []string{"1e", "2e", "5e", "10e"} {
		if round, _ := strconv.ParseFloat(digits+exponent, 64); round >= x {
			return round
		}
	}
	return x
}

// roundTo rounds x to the decimal place that shows a tenth of scale, or to a whole number.
func roundTo(x, scale float64) float64 {
	places := 0
	for ; scale < 10; scale *= 10 {
		places++
	}
	round, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'f', places, 64), 64)
	return round + 0 // not −0
}

// number writes a number as a user would in TOML.
func number(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// list writes numbers as a TOML array.
func list(values []float64) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = number(v)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}
