package render

import (
	"context"
	"image"
	"image/color"
	"math"
	"math/bits"
	"slices"
)

const (
	// tileRows is a tile's height. It is as wide as the picture, so that even
	// splats that cover everything are listed only once for every 16 rows.
	tileRows = 16
	// opaque is the share of light at which a pixel is finished.
	opaque = 1.0 / 1024
	// falloffSteps is the number of entries of falloff up to cutoff.
	falloffSteps = 2048
	// narrow is the width up to which trying every pixel of a row is cheaper than finding the ellipse's ends.
	narrow = 6
)

// falloff is the bell curve by squared distance, lowered to end at 0 so that
// splats have no rim. reaches gives, for an opacity in 255ths rounded down, the
// squared distance beyond which a splat is fainter than minAlpha.
var falloff, reaches = func() (falloff [falloffSteps]float32, reaches [256]float32) {
	rim := math.Exp(-cutoff / 2.0)
	for i := range falloff {
		falloff[i] = float32(math.Exp(-(float64(i)+0.5)*cutoff/falloffSteps/2) - rim)
	}
	for i := range reaches {
		reaches[i] = float32(-2 * math.Log(rim+1/float64(i+1)))
	}
	reaches[0] = 0
	return falloff, reaches
}()

// pixel is the light gathered so far, and the share that still gets through.
type pixel struct{ r, g, b, through float32 }

// tile is a strip of the picture, with a worker's buffers for drawing it.
type tile struct {
	index, top, rows, width int

	pixels []pixel
	depths []float32 // where each pixel became half opaque
	open   []uint64  // a bit for each unfinished pixel, in rows of whole words
	words  int       // in a row of open
	left   int       // unfinished pixels

	keys, spare []uint64 // a depth above an index
	fragments   []fragment
}

func (t *tile) reset(l *lens, index int) {
	t.index, t.top, t.width = index, index*tileRows, l.width
	t.rows = min(tileRows, l.height-t.top)
	t.words, t.left = (l.width+63)/64, t.rows*t.width
	t.pixels, t.depths = filled(t.pixels, t.left, pixel{through: 1}), filled(t.depths, t.left, math.MaxFloat32)
	t.open = filled(t.open, t.rows*t.words, math.MaxUint64)
}

// filled returns n copies of value, in the memory of buffer if they fit.
func filled[T any](buffer []T, n int, value T) []T {
	buffer = resized(buffer, n)
	for i := range buffer {
		buffer[i] = value
	}
	return buffer
}

// blend draws the tile's splats, nearest first.
func (t *tile) blend(ctx context.Context, p *projection) error {
	count := 0
	for i := range p.batches {
		count += len(p.batches[i].inTile(t.index))
	}
	t.keys = slices.Grow(t.keys[:0], count)
	for i := range p.batches {
		for _, member := range p.batches[i].inTile(t.index) {
			index := i*batchSize + int(member)
			t.keys = append(t.keys, uint64(math.Float32bits(p.ellipses[index].depth))<<32|uint64(index))
		}
	}
	t.sort()
	// Fetching a run of ellipses before drawing them lets their cache misses overlap.
	var run [128]ellipse
	for keys := range slices.Chunk(t.keys, len(run)) {
		if t.left == 0 || ctx.Err() != nil {
			break
		}
		for i, key := range keys {
			run[i] = p.ellipses[uint32(key)]
		}
		for i := range keys {
			t.add(&run[i])
		}
	}
	return ctx.Err()
}

// sort orders the keys by their upper halves, keeping the order of equals.
func (t *tile) sort() {
	const digit, mask = 11, 1<<11 - 1
	var counts [3][mask + 1]uint32
	for _, key := range t.keys {
		counts[0][key>>32&mask]++
		counts[1][key>>(32+digit)&mask]++
		counts[2][key>>(32+2*digit)]++
	}
	t.spare = resized(t.spare, len(t.keys))
	for pass := range counts {
		next, sum := &counts[pass], uint32(0)
		for i, count := range next {
			next[i], sum = sum, sum+count
		}
		shift, sorted := uint(32+pass*digit)&63, t.spare
		for _, key := range t.keys {
			at := &next[key>>shift&mask]
			sorted[*at] = key
			*at++
		}
		t.keys, t.spare = sorted, t.keys
	}
}

// add blends one splat behind those drawn so far.
func (t *tile) add(e *ellipse) {
	const steps = float32(falloffSteps) / cutoff
	across, along, reach := e.across*steps, e.along*steps, e.reach*steps
	for y := max(int(e.top), t.top); y <= min(int(e.bottom), t.top+t.rows-1); y++ {
		dy := float32(y) - e.y
		middle, base := e.x+e.lean*dy, along*dy*dy
		left, right := int(e.left), int(e.right)
		if right-left >= narrow {
			if !(base < reach) {
				continue
			}
			half := float32(math.Sqrt(float64((reach - base) / across)))
			low, high := float32(left), float32(right)
			left, right = max(left, int(clamp(middle-half, low, high))), min(right, int(clamp(middle+half, low, high)))
		}
		row := y - t.top
		for word := left >> 6; word <= right>>6; word++ {
			first, open := word<<6, &t.open[row*t.words+word]
			todo := *open & (math.MaxUint64 << (max(left-first, 0) & 63)) & (math.MaxUint64 >> (max(first+63-right, 0) & 63))
			for ; todo != 0; todo &= todo - 1 {
				x := first + bits.TrailingZeros64(todo)
				dx := float32(x) - middle
				distance := across*dx*dx + base
				if !(distance < reach) {
					continue
				}
				alpha := e.alpha * falloff[int(distance)&(falloffSteps-1)]
				p := &t.pixels[row*t.width+x]
				before := p.through
				share := alpha * before
				p.r, p.g, p.b, p.through = p.r+share*e.color[0], p.g+share*e.color[1], p.b+share*e.color[2], before-share
				if before >= 0.5 {
					t.depths[row*t.width+x] = e.depth
				} else if p.through < opaque {
					*open &^= todo & -todo
					t.left--
				}
			}
		}
	}
}

// store writes the tile into the picture, over the background.
func (t *tile) store(picture *image.NRGBA, background color.NRGBA) {
	backAlpha := float32(background.A) / 255
	out := picture.Pix[t.top*picture.Stride:]
	for i, p := range t.pixels {
		back := p.through * backAlpha
		alpha := 1 - p.through + back
		if alpha < minAlpha/2 {
			continue
		}
		level := func(own float32, behind uint8) uint8 {
			return uint8(clamp((own*255+back*float32(behind))/alpha+0.5, 0, 255))
		}
		out[4*i], out[4*i+1], out[4*i+2] = level(p.r, background.R), level(p.g, background.G), level(p.b, background.B)
		out[4*i+3] = uint8(alpha*255 + 0.5)
	}
}
