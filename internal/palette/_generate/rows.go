package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func addAVX2() {
	TEXT("addAVX2", NOSPLIT, "func(sums []int32, point []uint8, factor int32)")
	sums, point, factor := pointer("sums"), pointer("point"), YMM()
	VMOVD(Load(Param("factor"), GP32()), factor.AsX())
	VPBROADCASTD(factor.AsX(), factor)
	countDown("values", length("point"), 8, func() {
		v := YMM()
		VPMOVSXBD(Mem{Base: point}, v)
		VPSIGND(factor, v, v)
		VPADDD(Mem{Base: sums}, v, v)
		VMOVDQU(v, Mem{Base: sums})
		ADDQ(U8(8), point)
		ADDQ(U8(32), sums)
	})
	finish()
}

func meanAVX2() {
	TEXT("meanAVX2", NOSPLIT, "func(centre []uint8, sums []int32, scale float32) int32")
	centre, sums, scale := pointer("centre"), pointer("sums"), YMM()
	VBROADCASTSS(Load(Param("scale"), XMM()), scale)
	offset, total, spare := splash(0x80808080, XMM()), XMM(), XMM()
	VPXOR(total, total, total)
	countDown("values", length("centre"), 8, func() {
		v := YMM()
		VCVTDQ2PS(Mem{Base: sums}, v)
		VMULPS(scale, v, v)
		VCVTPS2DQ(v, v)
		VEXTRACTI128(U8(1), v, spare)
		VPACKSSDW(spare, v.AsX(), v.AsX())
		VPMADDWD(v.AsX(), v.AsX(), spare)
		VPADDD(spare, total, total)
		VPACKSSWB(v.AsX(), v.AsX(), v.AsX())
		VPXOR(offset, v.AsX(), v.AsX())
		VMOVQ(v.AsX(), Mem{Base: centre})
		ADDQ(U8(8), centre)
		ADDQ(U8(32), sums)
	})
	for _, swap := range []uint8{0b01001110, 0b10110001} {
		VPSHUFD(U8(swap), total, spare)
		VPADDD(spare, total, total)
	}
	result := GP32()
	VMOVD(total, result)
	Store(result, ReturnIndex(0))
	finish()
}
