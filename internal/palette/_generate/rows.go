package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func addAVX2() {
	TEXT("addAVX2", NOSPLIT, "func(sums []int32, point []uint8, factor int32)")
	sums, point, factor := pointer("sums"), pointer("point"), YMM()
	VMOVD(Load(Param("factor"), GP32()), factor.AsX())
	VPBROADCASTD(factor.AsX(), factor)
	countDown("values", length("point"), 8, func() {
		v := YMM()
		VPMOVSXBD(Mem{Base: point}, v)
		VPMULLD(factor, v, v)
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
	returnAcross(VPADDD, total)
}

func roundAVX2() {
	TEXT("roundAVX2", NOSPLIT, "func(point []uint8, values []float32, scale float32) int32")
	point, values, scale := pointer("point"), pointer("values"), YMM()
	VBROADCASTSS(Load(Param("scale"), XMM()), scale)
	top, bottom := splash(math.Float32bits(127), YMM()), splash(math.Float32bits(-127), YMM())
	peak, spare := XMM(), XMM()
	VPXOR(peak, peak, peak)
	countDown("values", length("point"), 8, func() {
		v := YMM()
		VMULPS(Mem{Base: values}, scale, v)
		VMINPS(top, v, v)
		VMAXPS(bottom, v, v)
		VCVTPS2DQ(v, v)
		VEXTRACTI128(U8(1), v, spare)
		VPACKSSDW(spare, v.AsX(), v.AsX())
		VPABSW(v.AsX(), spare)
		VPMAXUW(spare, peak, peak)
		VPACKSSWB(v.AsX(), v.AsX(), v.AsX())
		VMOVQ(v.AsX(), Mem{Base: point})
		ADDQ(U8(8), point)
		ADDQ(U8(32), values)
	})
	VPSLLD(U8(16), peak, spare)
	VPMAXUW(spare, peak, peak)
	VPSRLD(U8(16), peak, peak)
	returnAcross(VPMAXSD, peak)
}

// returnAcross returns the four 32-bit lanes of v, combined.
func returnAcross(combine func(...Op), v VecVirtual) {
	for _, swap := range []uint8{0b01001110, 0b10110001} {
		swapped := XMM()
		VPSHUFD(U8(swap), v, swapped)
		combine(swapped, v, v)
	}
	result := GP32()
	VMOVD(v, result)
	Store(result, ReturnIndex(0))
	finish()
}

func prefetch() {
	TEXT("prefetch", NOSPLIT, "func(data []uint8, width int, rows []uint32)")
	data, width, rows, count := pointer("data"), Load(Param("width"), GP64()), pointer("rows"), length("rows")
	TESTQ(count, count)
	JZ(LabelRef("done"))
	countDown("rows", count, 1, func() {
		row, last := GP64(), GP64()
		MOVL(Mem{Base: rows}, row.As32())
		IMULQ(width, row)
		ADDQ(data, row)
		PREFETCHT0(Mem{Base: row})
		LEAQ(Mem{Base: width, Disp: -1}, last)
		Label("lines")
		PREFETCHT0(Mem{Base: row, Index: last, Scale: 1})
		SUBQ(U8(64), last)
		JG(LabelRef("lines"))
		ADDQ(U8(4), rows)
	})
	Label("done")
	RET()
}
