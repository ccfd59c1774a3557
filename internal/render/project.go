package render

import (
	"context"
	"math"
	"slices"
	"unsafe"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/harmonics"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// batchSize is how many splats one worker projects at a time. An index into a batch fits 16 bits.
	batchSize = 16384
	// blur is the variance, in square pixels, that trainers and viewers add to every splat.
	blur = 0.3
	// cutoff is the squared distance, in standard deviations, at which a splat ends.
	cutoff = 9
	// minAlpha is the faintest contribution that is drawn.
	minAlpha = 1.0 / 255
	// slack is how far outside the view, as a factor, the perspective of a
	// splat keeps growing. Without it, splats beside the camera smear over the picture.
	slack = 1.3
)

// ellipse is a splat on the screen. At a pixel dx, dy from its centre, the
// squared distance in standard deviations is across·(dx − lean·dy)² + along·dy²,
// a form that stays exact for long thin splats.
type ellipse struct {
	x, y                float32
	across, lean, along float32
	reach               float32 // the squared distance at which it fades below minAlpha
	alpha               float32
	color               [3]float32
	depth               float32
	left, right         uint16 // the pixels that it may touch, ends included
	top, bottom         uint16
}

// batch lists, by tile, the visible splats of one range of the scene.
type batch struct {
	members []uint16 // indices into its ellipses, tile after tile
	starts  []int32  // where each tile's members start
}

func (b *batch) inTile(i int) []uint16 { return b.members[b.starts[i]:b.starts[i+1]] }

// projection is a scene as one camera sees it. It keeps its memory from one picture to the next.
type projection struct {
	ellipses []ellipse // batch i has those from i × batchSize on
	batches  []batch
}

func (p *projection) fill(ctx context.Context, s *splat.Scene, l *lens) error {
	defer trace.Stage(ctx, "project", 0)()
	if len(p.ellipses) < s.Len() {
		// On small pages, faulting this in would cost more than filling it.
		words := alloc.Make[uint32](s.Len() * int(unsafe.Sizeof(ellipse{})) / 4)
		p.ellipses = unsafe.Slice((*ellipse)(unsafe.Pointer(&words[0])), s.Len())
	}
	p.batches = resized(p.batches, parallel.Pieces(s.Len(), batchSize))
	return parallel.Ranges(ctx, s.Len(), batchSize, func(lo, hi int) {
		end := lo
		for i := lo; i < hi; i++ {
			if l.project(s, i, &p.ellipses[end]) {
				end++
			}
		}
		p.batches[lo/batchSize].deal(p.ellipses[lo:end], parallel.Pieces(l.height, tileRows))
	})
}

// resized returns n elements of any value, in the memory of buffer if they fit.
func resized[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }

// deal lists the ellipses of each tile, by a counting sort.
func (b *batch) deal(ellipses []ellipse, tiles int) {
	starts := make([]int32, tiles+2)
	for i := range ellipses {
		for t := ellipses[i].top / tileRows; t <= ellipses[i].bottom/tileRows; t++ {
			starts[t+2]++
		}
	}
	for t := range tiles {
		starts[t+2] += starts[t+1]
	}
	b.members, b.starts = resized(b.members, int(starts[tiles+1])), starts
	for i := range ellipses {
		for t := ellipses[i].top / tileRows; t <= ellipses[i].bottom/tileRows; t++ {
			b.members[starts[t+1]] = uint16(i)
			starts[t+1]++
		}
	}
}

// project makes e the picture of splat i, and reports whether it touches any
// pixel. It works in float64, where the largest legal splat cannot overflow,
// and in scalars, which the compiler keeps in registers.
func (l *lens) project(s *splat.Scene, i int, e *ellipse) bool {
	p := s.Position[3*i : 3*i+3]
	px, py, pz := float64(p[0])-l.eye[0], float64(p[1])-l.eye[1], float64(p[2])-l.eye[2]
	depth := px*l.forward[0] + py*l.forward[1] + pz*l.forward[2]
	alpha := float64(s.Alpha[i])
	if depth <= l.near || alpha < minAlpha {
		return false
	}
	inverse := 1 / depth
	tanX := (px*l.right[0] + py*l.right[1] + pz*l.right[2]) * inverse
	tanY := (px*l.down[0] + py*l.down[1] + pz*l.down[2]) * inverse
	lastX, lastY := float64(l.width-1), float64(l.height-1)
	x, y := tanX*l.focal+lastX/2, tanY*l.focal+lastY/2

	// The rows u and v of the projection's Jacobian, but for the factor focal/depth.
	tanX, tanY = clamp(tanX, -l.limitX, l.limitX), clamp(tanY, -l.limitY, l.limitY)
	ux, uy, uz := l.right[0]-tanX*l.forward[0], l.right[1]-tanX*l.forward[1], l.right[2]-tanX*l.forward[2]
	vx, vy, vz := l.down[0]-tanY*l.forward[0], l.down[1]-tanY*l.forward[1], l.down[2]-tanY*l.forward[2]
	var xx, xy, yy float64
	axes, sizes := s.Axes(i), s.Sizes(i)
	for j := range 3 {
		size := float64(sizes[j]) * l.focal * inverse
		ax, ay, az := float64(axes[0][j]), float64(axes[1][j]), float64(axes[2][j])
		u, v := (ux*ax+uy*ay+uz*az)*size, (vx*ax+vy*ay+vz*az)*size
		xx, xy, yy = xx+u*u, xy+u*v, yy+v*v
	}
	sharp := clamp(xx*yy-xy*xy, 0, math.MaxFloat64)
	blurred := sharp + blur*(xx+yy+blur)
	xx, yy = xx+blur, yy+blur
	if s.Model == splat.Antialiased {
		if alpha *= math.Sqrt(sharp / blurred); !(alpha >= minAlpha) {
			return false
		}
	}

	reach := float64(reaches[uint8(int(alpha*255))])
	halfX, halfY := math.Sqrt(reach*xx), math.Sqrt(reach*yy)
	left, right := clamp(math.Ceil(x-halfX), 0, lastX+1), clamp(math.Floor(x+halfX), -1, lastX)
	top, bottom := clamp(math.Ceil(y-halfY), 0, lastY+1), clamp(math.Floor(y+halfY), -1, lastY)
	if !(left <= right && top <= bottom) {
		return false
	}
	e.x, e.y, e.depth = float32(x), float32(y), float32(depth)
	e.across, e.lean, e.along = float32(yy/blurred), float32(xy/yy), float32(1/yy)
	e.reach, e.alpha = float32(reach), float32(alpha)
	e.left, e.right, e.top, e.bottom = uint16(left), uint16(right), uint16(top), uint16(bottom)
	inverse = 1 / math.Sqrt(px*px+py*py+pz*pz)
	shade(s, i, float32(px*inverse), float32(py*inverse), float32(pz*inverse), &e.color)
	return true
}

// clamp is faster than min and max, which have to look out for NaN.
func clamp[T float32 | float64](v, low, high T) T {
	if v < low {
		return low
	}
	if v > high {
		return high
	}
	return v
}

// shade sets color to that of splat i for a camera that looks at it along the unit vector x, y, z.
func shade(s *splat.Scene, i int, x, y, z float32, color *[3]float32) {
	dc := s.Color[3*i : 3*i+3]
	r, g, b := 0.5+splat.C0*dc[0], 0.5+splat.C0*dc[1], 0.5+splat.C0*dc[2]
	if n := splat.Coefficients(s.Bands); n > 0 {
		var basis [15]float32
		harmonics.Basis(&basis, x, y, z)
		sh := s.SH[3*n*i:]
		reds, greens, blues := sh[:n], sh[n:][:n], sh[2*n:][:n]
		for k, weight := range basis[:n] {
			r, g, b = r+weight*reds[k], g+weight*greens[k], b+weight*blues[k]
		}
	}
	const brightest = 1e6 // keeps sums finite
	color[0], color[1], color[2] = clamp(r, 0, brightest), clamp(g, 0, brightest), clamp(b, 0, brightest)
}
