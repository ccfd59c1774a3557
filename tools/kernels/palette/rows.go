package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/splatbuild/splatbuild/tools/kernels/emit"
)

func addAVX2() {
	TEXT("addAVX2", NOSPLIT, "func(sums []int32, point []uint8, factor int32)")
	sums, point, factor := emit.Base("sums"), emit.Base("point"), YMM()
	VMOVD(Load(Param("factor"), GP32()), factor.AsX())
	VPBROADCASTD(factor.AsX(), factor)
	emit.CountDown("values", emit.Length("point"), 8, func() {
		v := YMM()
		VPMOVSXBD(Mem{Base: point}, v)
		VPMULLD(factor, v, v)
		VPADDD(Mem{Base: sums}, v, v)
		VMOVDQU(v, Mem{Base: sums})
		ADDQ(U8(8), point)
		ADDQ(U8(32), sums)
	})
	emit.Finish()
}

func meanAVX2() {
	TEXT("meanAVX2", NOSPLIT, "func(centre []uint8, sums []int32, scale float32) int32")
	centre, sums, scale := emit.Base("centre"), emit.Base("sums"), YMM()
	VBROADCASTSS(Load(Param("scale"), XMM()), scale)
	offset, total, spare := emit.Bits(0x80808080, XMM()), XMM(), XMM()
	VPXOR(total, total, total)
	emit.CountDown("values", emit.Length("centre"), 8, func() {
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
	emit.ReturnAcross(VPADDD, total)
}

func roundAVX2() {
	TEXT("roundAVX2", NOSPLIT, "func(point []uint8, values []float32, scale float32) int32")
	point, values, scale := emit.Base("point"), emit.Base("values"), YMM()
	VBROADCASTSS(Load(Param("scale"), XMM()), scale)
	top, bottom := emit.Bits(math.Float32bits(127), YMM()), emit.Bits(math.Float32bits(-127), YMM())
	peak, spare := XMM(), XMM()
	VPXOR(peak, peak, peak)
	emit.CountDown("values", emit.Length("point"), 8, func() {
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
	emit.ReturnAcross(VPMAXSD, peak)
}

func prefetch() {
	TEXT("prefetch", NOSPLIT, "func(data []uint8, width int, rows []uint32)")
	data, width, rows, count := emit.Base("data"), Load(Param("width"), GP64()), emit.Base("rows"), emit.Length("rows")
	TESTQ(count, count)
	JZ(LabelRef("done"))
	emit.CountDown("rows", count, 1, func() {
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
