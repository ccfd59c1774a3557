// This program writes the palette's amd64 kernels.
package main

import . "github.com/mmcloughlin/avo/build"

// These repeat the constants of package palette.
const (
	lanes     = 32
	maxWidth  = 48
	indexBits = 9
	termSize  = 12
	// wordRow is the bytes of one word of every point in a tile, and of one rank of keys.
	wordRow = 4 * lanes
)

func main() {
	scanAVX512()
	scanAVX2()
	addAVX2()
	meanAVX2()
	roundAVX2()
	prefetch()
	Generate()
}
