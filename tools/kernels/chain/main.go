// This program writes the amd64 kernel that finds the most alike item of a window.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/splatbuild/splatbuild/tools/kernels/emit"
)

// But for lanes, these repeat the constants of package chain.
const (
	lanes = 8
	slots = 64
	words = 4
)

func main() {
	TEXT("closestVector", NOSPLIT, "func(w *[5][64]uint32, last, weights *[4]uint32) uint32")
	window := Load(Param("w"), GP64())
	row := func(word int) Mem { return Mem{Base: window, Disp: 4 * slots * word} }
	spread := func(name string) (item [words]VecVirtual) {
		at := Load(Param(name), GP64())
		for word := range item {
			item[word] = emit.Broadcast(Mem{Base: at, Disp: 4 * word})
		}
		return item
	}
	last, weights := spread("last"), spread("weights")
	// Multiplying a cost by the number of slots makes room for the tag.
	room, least, count := emit.Bits(slots<<16|slots, YMM()), emit.Bits(1<<32-1, YMM()), GP64()
	MOVQ(U32(slots), count)
	emit.CountDown("slots", count, lanes, func() {
		var costs [words]VecVirtual
		for word := range costs {
			cost := YMM()
			VPSUBB(row(word), last[word], cost)
			VPABSB(cost, cost)
			VPMADDUBSW(weights[word], cost, cost)
			costs[word] = cost
		}
		keys := costs[0]
		for _, cost := range costs[1:] {
			VPADDW(cost, keys, keys)
		}
		VPMADDWD(room, keys, keys)
		VPADDD(row(words), keys, keys)
		VPMINUD(keys, least, least)
		ADDQ(U8(4*lanes), window)
	})
	half := XMM()
	VEXTRACTI128(U8(1), least, half)
	VPMINUD(least.AsX(), half, half)
	emit.ReturnAcross(VPMINUD, half)
	Generate()
}
