// This program writes the palette's amd64 kernels. Run it with go generate in
// the folder above. It is a module of its own so that users need not fetch avo.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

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

func pointer(name string) Register { return Load(Param(name).Base(), GP64()) }

func length(name string) Register { return Load(Param(name).Len(), GP64()) }

func duplicate(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// splash fills a vector with a 32-bit value.
func splash(value uint32, v VecVirtual) VecVirtual {
	r := GP32()
	MOVL(U32(value), r)
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

// countDown repeats body, taking step from a copy of count, until that is used up.
func countDown(label string, count Register, step uint8, body func()) {
	left := duplicate(count)
	Label(label)
	body()
	SUBQ(U8(step), left)
	JG(LabelRef(label))
}

func finish() {
	VZEROUPPER()
	RET()
}
