package sog

import (
	"context"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/chain"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// orderSplats puts the splats on a path through space, so that the positions'
// high bytes change by little. Where neighbours have much in common, as on smooth
// surfaces, it also chains them by likeness; elsewhere the positions would lose
// more than the other attributes gain.
func (e *encoder) orderSplats(ctx context.Context) error {
	sorter, err := chain.New(likeness)
	if err != nil {
		return err
	}
	n, route := e.scene.Len(), e.newRoute()
	sorted, keys := alloc.Make[uint64](n), alloc.Make[uint64](n)
	sortKeys(sorted, keys, route.lines)
	parallel.For(n, piece, func(lo, hi int) { turnCells(keys[lo:hi], sorted[lo:hi]) })
	if e.chainingPays(sorter, route, keys) {
		sortKeys(keys, sorted, route.curve)
		err := parallel.EachWith(ctx, parallel.Pieces(n, stretch), func(c *chainer, i int) error {
			c.chain(e, sorter, keys[i*stretch:min((i+1)*stretch, n)])
			return nil
		})
		if err != nil {
			return err
		}
	}
	to := alloc.Make[uint32](e.width * e.height)
	for _, pixels := range e.splatImages() {
		if err := parallel.Ranges(ctx, n, piece, func(lo, hi int) { gather(to[lo:hi], *pixels, keys[lo:hi]) }); err != nil {
			return err
		}
		*pixels, to = to, *pixels
	}
	return nil
}

// gather fills to with the pixels of the splats that have these keys.
func gather(to, pixels []uint32, keys []uint64) {
	for i, key := range keys {
		to[i] = pixels[uint32(key)]
	}
}

const (
	// stretch is how many neighbouring splats are chained at a time.
	stretch = 1024
	// So many trials, of so many splats, show whether chaining pays.
	trials, trialSplats = 4, 4 * stretch
)

// likeness weighs the bytes of an item by what a difference costs in its image.
var likeness = chain.Item{
	64 | 64<<8 | 64<<16,      // the cell
	2 | 2<<8 | 2<<16 | 1<<24, // rotation, and its mode times 64
	3 | 3<<8 | 3<<16,         // scales
	5 | 3<<8 | 5<<16 | 1<<24, // red less green, green, blue less green, opacity
}

// chainer is one worker's memory for chaining.
type chainer struct {
	items [stretch]chain.Item
	order [stretch]uint32
	keys  [stretch]uint64
}

// chain reorders a stretch of keys so that each splat resembles the one before it.
func (c *chainer) chain(e *encoder, sorter *chain.Sorter, keys []uint64) {
	for place, key := range keys {
		i := uint32(key)
		rotation := e.pixels[quats][i]
		c.items[place] = chain.Item{
			e.pixels[meansHigh][i], rotation&^opaque | rotation>>24<<30, e.pixels[scales][i], lessGreen(e.pixels[sh0][i]),
		}
	}
	sorter.Order(c.order[:], c.items[:len(keys)])
	copy(c.keys[:], keys)
	for place := range keys {
		keys[place] = c.keys[c.order[place]]
	}
}

// chainingPays tries chaining on some of the splats, whose keys are in the order of lines.
func (e *encoder) chainingPays(sorter *chain.Sorter, route *route, keys []uint64) bool {
	size := min(len(keys), trialSplats)
	count := min(len(keys)/size, trials)
	c, before, after := new(chainer), new(sizer), new(sizer)
	chained, spare, pixels := make([]uint64, size), make([]uint64, size), make([]uint32, size)
	for trial := range count {
		plain := keys[samplePlace(trial, count, len(keys), size):][:size]
		sortKeys(chained, spare, func(i uint32) uint64 { return route.curve(uint32(plain[i])) })
		for part := range slices.Chunk(chained, stretch) {
			c.chain(e, sorter, part)
		}
		for which, image := range e.pixels[:centroids] {
			gather(pixels, image, plain)
			before.add(which, pixels)
			gather(pixels, image, chained)
			after.add(which, pixels)
		}
	}
	return worthChaining(before.bits(), after.bits(), count*size)
}
