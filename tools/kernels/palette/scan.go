package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/splatbuild/splatbuild/tools/kernels/emit"
)

const scanSignature = "func(points *[12][32]uint32, centres []uint8, terms [][3]int32, width int, found *[2][32]int32)"

type scanArguments struct{ points, centres, terms, count, width, found Register }

func beginScan(name string) scanArguments {
	TEXT(name, 0, scanSignature)
	return scanArguments{
		Load(Param("points"), GP64()), emit.Base("centres"), emit.Base("terms"), emit.Length("terms"),
		Load(Param("width"), GP64()), Load(Param("found"), GP64()),
	}
}

// scanAVX512 takes all 32 points against four centres at a time.
func scanAVX512() {
	const halves = 2
	a := beginScan("scanAVX512")

	Comment("Each dot product starts less half the point's squared length, and less 128 times", "its sum, because centres are stored plus 128.")
	var starts, lengths, first, second [halves]VecVirtual
	offset := emit.Bits(0x80808080, ZMM())
	for h := range halves {
		starts[h], lengths[h] = ZMM(), ZMM()
		first[h], second[h] = emit.Bits(math.MaxInt32, ZMM()), emit.Bits(math.MaxInt32, ZMM())
		VPXORD(starts[h], starts[h], starts[h])
		VPXORD(lengths[h], lengths[h], lengths[h])
	}
	word := emit.Duplicate(a.points)
	emit.CountDown("measure", a.width, 4, func() {
		for h := range halves {
			signed, unsigned := ZMM(), ZMM()
			VMOVDQU32(Mem{Base: word, Disp: 64 * h}, signed)
			VPXORD(signed, offset, unsigned)
			VPDPBUSD(signed, offset, starts[h])
			VPDPBUSD(signed, unsigned, lengths[h])
		}
		ADDQ(U32(wordRow), word)
	})
	VPXORD(offset, offset, offset)
	for h := range halves {
		VPSUBD(starts[h], offset, starts[h])
		VPADDD(starts[h], lengths[h], lengths[h])
		VPSRLD(U8(1), lengths[h], lengths[h])
		VPSUBD(lengths[h], starts[h], starts[h])
	}
	indexMask := emit.Bits(1<<indexBits-1, ZMM())

	triple := GP64()
	LEAQ(Mem{Base: a.width, Index: a.width, Scale: 2}, triple)
	rows := [4]Mem{
		{Base: a.centres},
		{Base: a.centres, Index: a.width, Scale: 1},
		{Base: a.centres, Index: a.width, Scale: 2},
		{Base: a.centres, Index: triple, Scale: 1},
	}
	emit.CountDown("centres", a.count, uint8(len(rows)), func() {
		var dots [len(rows)][halves]VecVirtual
		for c := range dots {
			for h := range halves {
				dots[c][h] = ZMM()
				VMOVDQA32(starts[h], dots[c][h])
			}
		}
		MOVQ(a.points, word)
		emit.CountDown("words", a.width, 8, func() {
			for w := range 2 {
				values := [halves]VecVirtual{ZMM(), ZMM()}
				for h := range halves {
					VMOVDQU32(Mem{Base: word, Disp: w*wordRow + 64*h}, values[h])
				}
				for c, row := range rows {
					centre := ZMM()
					VPBROADCASTD(row.Offset(4*w), centre)
					for h := range halves {
						VPDPBUSD(values[h], centre, dots[c][h])
					}
				}
			}
			ADDQ(U32(2*wordRow), word)
			ADDQ(U8(8), a.centres)
		})
		for c := range dots {
			term := broadcastTerm(a.terms, c, ZMM)
			for h := range halves {
				keys := dots[c][h]
				VPSUBD(keys, term.half, keys)
				VPMULLD(term.weight, keys, keys)
				VPTERNLOGD(U8(0b11011000), indexMask, term.index, keys)
				rank(keys, first[h], second[h], ZMM())
			}
		}
		ADDQ(triple, a.centres)
		ADDQ(U8(termSize*len(rows)), a.terms)
	})

	for r, keys := range [][halves]VecVirtual{first, second} {
		for h := range halves {
			VMOVDQU32(keys[h], Mem{Base: a.found, Disp: r*wordRow + 64*h})
		}
	}
	emit.Finish()
}

// scanAVX2 takes all 32 points against two centres at a time. It widens both
// to 16 bits, since the 8-bit multiplication of AVX2 would saturate.
func scanAVX2() {
	const quarters = 4
	a := beginScan("scanAVX2")
	const (
		centresAt = maxWidth / 2 * wordRow
		startsAt  = centresAt + 2*2*maxWidth
	)
	frame := GP64()
	LEAQ(AllocLocal(startsAt+wordRow+32).Offset(31), frame)
	ANDQ(I8(-32), frame)
	local := func(at, quarter int) Mem { return Mem{Base: frame, Disp: at + 32*quarter} }

	Comment("Split each word of the points into two pairs of 16-bit values.")
	spread := GLOBL("spreadPairs", RODATA|NOPTR)
	for i := range 16 {
		low := uint32(i%4*4 + i/8*2)
		DATA(4*i, U32(0x00800080|low<<8|(low+1)<<24))
	}
	var lengths [quarters]VecVirtual
	for q := range quarters {
		lengths[q] = YMM()
		VPXOR(lengths[q], lengths[q], lengths[q])
	}
	pair := emit.Duplicate(frame)
	emit.CountDown("widen", a.width, 4, func() {
		for q := range quarters {
			for p := range 2 {
				v := YMM()
				VMOVDQU(Mem{Base: a.points, Disp: 32 * q}, v)
				VPSHUFB(spread.Offset(32*p), v, v)
				VPSRAW(U8(8), v, v)
				VMOVDQA(v, Mem{Base: pair, Disp: p*wordRow + 32*q})
				VPMADDWD(v, v, v)
				VPADDD(v, lengths[q], lengths[q])
			}
		}
		ADDQ(U32(wordRow), a.points)
		ADDQ(U32(2*wordRow), pair)
	})
	most := emit.Bits(math.MaxInt32, YMM())
	for q := range quarters {
		start := YMM()
		VPXOR(start, start, start)
		VPSRLD(U8(1), lengths[q], lengths[q])
		VPSUBD(lengths[q], start, start)
		VMOVDQA(start, local(startsAt, q))
		VMOVDQU(most, Mem{Base: a.found, Disp: 32 * q})
		VMOVDQU(most, Mem{Base: a.found, Disp: wordRow + 32*q})
	}

	offset, indexMask := emit.Bits(0x00800080, YMM()), emit.Bits(1<<indexBits-1, YMM())
	emit.CountDown("centres", a.count, 2, func() {
		wide := GP64()
		LEAQ(local(centresAt, 0), wide)
		emit.CountDown("widenCentres", a.width, 8, func() {
			v := YMM()
			VPMOVZXBW(Mem{Base: a.centres}, v)
			VPSUBW(offset, v, v)
			VMOVDQA(v, Mem{Base: wide})
			ADDQ(U8(16), a.centres)
			ADDQ(U8(32), wide)
		})
		rows := [2]Mem{{Base: wide}, {Base: wide, Index: a.width, Scale: 2}}
		var dots [len(rows)][quarters]VecVirtual
		for c := range dots {
			for q := range quarters {
				dots[c][q] = YMM()
				VMOVDQA(local(startsAt, q), dots[c][q])
			}
		}
		LEAQ(local(centresAt, 0), wide)
		MOVQ(frame, pair)
		emit.CountDown("pairs", a.width, 8, func() {
			for p := range 4 {
				centres := [len(rows)]VecVirtual{YMM(), YMM()}
				for c, row := range rows {
					VPBROADCASTD(row.Offset(4*p), centres[c])
				}
				for q := range quarters {
					values := YMM()
					VMOVDQA(Mem{Base: pair, Disp: p*wordRow + 32*q}, values)
					for c := range rows {
						products := YMM()
						VPMADDWD(values, centres[c], products)
						VPADDD(products, dots[c][q], dots[c][q])
					}
				}
			}
			ADDQ(U32(4*wordRow), pair)
			ADDQ(U8(16), wide)
		})
		for c := range rows {
			term := broadcastTerm(a.terms, c, YMM)
			for _, keys := range dots[c] {
				VPSUBD(keys, term.half, keys)
				VPMULLD(term.weight, keys, keys)
				VPANDN(keys, indexMask, keys)
				VPOR(term.index, keys, keys)
			}
		}
		for q := range quarters {
			first, second, found := YMM(), YMM(), Mem{Base: a.found, Disp: 32 * q}
			VMOVDQU(found, first)
			VMOVDQU(found.Offset(wordRow), second)
			for c := range rows {
				rank(dots[c][q], first, second, YMM())
			}
			VMOVDQU(first, found)
			VMOVDQU(second, found.Offset(wordRow))
		}
		ADDQ(U8(termSize*len(rows)), a.terms)
	})
	emit.Finish()
}

// term is a centre's term, each field in all the lanes of a vector.
type term struct{ half, weight, index VecVirtual }

func broadcastTerm(terms Register, centre int, vector func() VecVirtual) term {
	t := term{vector(), vector(), vector()}
	for i, field := range []VecVirtual{t.half, t.weight, t.index} {
		VPBROADCASTD(Mem{Base: terms, Disp: termSize*centre + 4*i}, field)
	}
	return t
}

// rank merges keys into the least two so far.
func rank(keys, first, second, spare VecVirtual) {
	VPMAXSD(keys, first, spare)
	VPMINSD(keys, first, first)
	VPMINSD(spare, second, second)
}
