package sog

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/huffman"
)

// samplePlace returns where sample i of count starts, if they are spread evenly
// over total items and have size items each.
func samplePlace(i, count, total, size int) int {
	return max(0, min(total*(2*i+1)/(2*count)-size/2, total-size))
}

// worthChaining compares estimates in bits. They lean toward chaining, and
// chaining takes time: it must save half a bit a splat.
func worthChaining(plain, chained, splats int) bool { return chained+splats/2 <= plain }

// minus subtracts pixels byte by byte.
func minus(a, b uint32) uint32 {
	const tops = 0x80808080
	return ((a | tops) - (b &^ tops)) ^ (a^^b)&tops
}

func lessGreen(pixel uint32) uint32 { return minus(pixel, pixel>>8&0xff*0x010001) }

// tally counts an image's bytes, as they are and less those of a pixel before:
// red, green, blue, alpha, red less green and blue less green.
type tally [2][6][256]uint32

// add counts the pixels that have one at that distance before them.
func (t *tally) add(pixels []uint32, distance int) {
	for i, pixel := range pixels[distance:] {
		for way, v := range [...]uint32{pixel, minus(pixel, pixels[i])} {
			counts := &t[way]
			counts[0][uint8(v)]++
			counts[1][uint8(v>>8)]++
			counts[2][uint8(v>>16)]++
			counts[3][uint8(v>>24)]++
			counts[4][uint8(v-v>>8)]++
			counts[5][uint8(v>>16-v>>8)]++
		}
	}
}

// bits estimates the size of the counted pixels, coded in the best way.
func (t *tally) bits() int {
	best := math.MaxInt
	for way := range t {
		var sizes [6]int
		for channel := range sizes {
			sizes[channel], _ = huffman.Estimate(t[way][channel][:])
		}
		best = min(best, sizes[1]+sizes[3]+min(sizes[0]+sizes[2], sizes[4]+sizes[5]))
	}
	return best
}

// sizer estimates the size of the images of splats from some of their pixels.
type sizer struct {
	images [centroids]tally
	// steps has those from cell to cell, which are coded whole.
	steps [16 * 16 * 16]uint32
}

func (s *sizer) add(which int, pixels []uint32) {
	if which != meansHigh {
		s.images[which].add(pixels, 1)
		return
	}
	for i, pixel := range pixels[1:] {
		step := minus(pixel, pixels[i])
		s.steps[step&15|step>>4&0xf0|step>>8&0xf00]++
	}
}

func (s *sizer) bits() int {
	total, _ := huffman.Estimate(s.steps[:])
	for which := range s.images {
		total += s.images[which].bits()
	}
	return total
}
