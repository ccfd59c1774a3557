package simplify

import "github.com/splatbuild/splatbuild/internal/isa"

//go:generate go run -C ../../tools/kernels ./simplify -out ../../internal/simplify/kernel_amd64.s -pkg simplify

const lanes = 8

// price is pricePortable on the CPU's vector unit.
func price(costs []float32, blobs []blob, pairs []pair) {
	whole := len(pairs) / lanes * lanes
	if whole > 0 && isa.UsesAVX2() {
		priceAVX2(costs[:whole], blobs, pairs)
		costs, pairs = costs[whole:], pairs[whole:]
	}
	pricePortable(costs, blobs, pairs)
}

// blend is blendPortable on the CPU's vector unit. Even one band of SH fills the lanes.
func blend(sum, a, b []float32, p, q float32) {
	if isa.UsesAVX2() {
		blendAVX2(sum, a, b, p, q)
	} else {
		blendPortable(sum, a, b, p, q)
	}
}

//go:noescape
func priceAVX2(costs []float32, blobs []blob, pairs []pair)

//go:noescape
func blendAVX2(sum, a, b []float32, p, q float32)
