package sog

import (
	"context"
	"math"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/chain"
	"github.com/splatbuild/splatbuild/internal/hilbert"
	"github.com/splatbuild/splatbuild/internal/huffman"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/radix"
)

// sortInSpace orders splats along the Hilbert curve through the cells that the
// positions' high bytes name, so that those change by little. Within a cell it
// orders them by one low byte, which then rises in small steps.
func (e *encoder) sortInSpace(ctx context.Context) error {
	n := e.scene.Len()
	keys, spare := alloc.Make[uint64](n), alloc.Make[uint64](n)
	parallel.For(n, piece, func(lo, hi int) {
		low := e.pixels[meansLow][lo:hi]
		for i, high := range e.pixels[meansHigh][lo:hi] {
			cell := hilbert.Place(uint8(high), uint8(high>>8), uint8(high>>16))
			keys[lo+i] = uint64(cell<<8|low[i]>>8&0xff)<<32 | uint64(lo+i)
		}
	})
	radix.Sort(keys, spare)
	to := alloc.Make[uint32](e.width * e.height)
	for _, pixels := range e.splatImages() {
		err := parallel.Ranges(ctx, n, piece, func(lo, hi int) {
			from, to := *pixels, to[lo:hi]
			for i, key := range keys[lo:hi] {
				to[i] = from[uint32(key)]
			}
		})
		if err != nil {
			return err
		}
		*pixels, to = to, *pixels
	}
	return nil
}

const (
	// stretch is how many neighbouring splats are chained at a time.
	stretch = 1024
	// trialStretches is how many stretches show whether chaining pays.
	trialStretches = 8
)

// likeness weighs the bytes of an item by what a difference costs in its image.
var likeness = chain.Item{
	64 | 64<<8 | 64<<16,      // the cell
	2 | 2<<8 | 2<<16 | 1<<24, // rotation, and its mode times 64
	3 | 3<<8 | 3<<16,         // scales
	5 | 3<<8 | 5<<16 | 1<<24, // red less green, green, blue less green, opacity
}

// chainer is one worker's memory for chainAlike.
type chainer struct {
	items  [stretch]chain.Item
	order  [stretch]uint32
	pixels [stretch]uint32
}

// find returns a new order for the stretch of splats that starts at lo.
func (c *chainer) find(e *encoder, sorter *chain.Sorter, lo int) []uint32 {
	items := c.items[:min(stretch, e.scene.Len()-lo)]
	for i := range items {
		rotation := e.pixels[quats][lo+i]
		items[i] = chain.Item{
			e.pixels[meansHigh][lo+i], rotation&^opaque | rotation>>24<<30, e.pixels[scales][lo+i], lessGreen(e.pixels[sh0][lo+i]),
		}
	}
	sorter.Order(c.order[:], items)
	return c.order[:len(items)]
}

// gather returns pixels in the order that find found.
func (c *chainer) gather(pixels, order []uint32) []uint32 {
	for i, from := range order {
		c.pixels[i] = pixels[from]
	}
	return c.pixels[:len(order)]
}

// chainAlike moves splats within their neighbourhood so that each resembles
// the one before it, if a trial shows that this makes the images smaller. It
// does where neighbours have much in common, as on smooth surfaces; elsewhere
// the positions lose more than the other attributes gain.
func (e *encoder) chainAlike(ctx context.Context) error {
	sorter, err := chain.New(likeness)
	if err != nil {
		return err
	}
	stretches := parallel.Pieces(e.scene.Len(), stretch)
	trials := min(stretches, trialStretches)
	c, before, after := new(chainer), new(sizer), new(sizer)
	splats := 0
	for trial := range trials {
		lo := (2*trial + 1) * stretches / (2 * trials) * stretch
		order := c.find(e, sorter, lo)
		for which, pixels := range e.pixels[:centroids] {
			before.add(which, pixels[lo:][:len(order)])
			after.add(which, c.gather(pixels[lo:], order))
		}
		splats += len(order)
	}
	// The estimate leans toward chaining, and chaining takes time: it must save half a bit a splat.
	if after.bits()+splats/2 > before.bits() {
		return nil
	}
	images := e.splatImages()
	return parallel.EachWith(ctx, stretches, func(c *chainer, i int) error {
		order := c.find(e, sorter, i*stretch)
		for _, image := range images {
			pixels := (*image)[i*stretch:]
			copy(pixels, c.gather(pixels, order))
		}
		return nil
	})
}

// minus subtracts pixels byte by byte.
func minus(a, b uint32) uint32 {
	const tops = 0x80808080
	return ((a | tops) - (b &^ tops)) ^ (a^^b)&tops
}

func lessGreen(pixel uint32) uint32 { return minus(pixel, pixel>>8&0xff*0x010001) }

// sizer estimates the size of the images from some of their pixels.
type sizer struct {
	// counts has each image's bytes: as they are, less green, less the pixel before, and less both.
	counts [centroids][4][4][256]uint32
	// steps has those from cell to cell, which are coded whole.
	steps [16 * 16 * 16]uint32
}

func (s *sizer) add(which int, pixels []uint32) {
	for i, pixel := range pixels[1:] {
		step := minus(pixel, pixels[i])
		if which == meansHigh {
			s.steps[step&15|step>>4&0xf0|step>>8&0xf00]++
			continue
		}
		for way, v := range [...]uint32{pixel, lessGreen(pixel), step, lessGreen(step)} {
			counts := &s.counts[which][way]
			counts[0][uint8(v)]++
			counts[1][uint8(v>>8)]++
			counts[2][uint8(v>>16)]++
			counts[3][uint8(v>>24)]++
		}
	}
}

func (s *sizer) bits() int {
	total, _ := huffman.Estimate(s.steps[:])
	for which := range s.counts {
		best := math.MaxInt
		for way := range s.counts[which] {
			sum := 0
			for channel := range 4 {
				size, _ := huffman.Estimate(s.counts[which][way][channel][:])
				sum += size
			}
			best = min(best, sum)
		}
		total += best
	}
	return total
}
