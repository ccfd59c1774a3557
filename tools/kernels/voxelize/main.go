// This program writes the amd64 kernel that adds a splat to a tile.
package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/splatbuild/splatbuild/tools/kernels/emit"
)

// But for lanes, these repeat the constants of package voxelize.
const (
	lanes            = 8
	tileEdge         = 32
	layerStride      = tileEdge*tileEdge + 80
	exp1, exp2, exp3 = 0.69328293, 0.24221097, 0.05500893
	rounder          = 1.5 * (1 << 23)
)

// far, as a term, puts a lane that is past the box out of any splat's reach.
const far = 1e15

func main() {
	steps := GLOBL("steps", RODATA|NOPTR) // 0, 1, 2 and so on
	for n := range tileEdge {
		DATA(4*n, U32(math.Float32bits(float32(n))))
	}
	TEXT("addAVX2", NOSPLIT, "func(density []float32, forms *[3][3]float32, first *[3]float32, count *[3]int, terms *[3][3][32]float32, alpha, cutoff float32)")
	density, terms, counts := emit.Base("density"), Load(Param("terms"), GP64()), Load(Param("count"), GP64())
	term := func(axis, form int, n Register) Mem {
		return Mem{Base: terms, Disp: 4 * tileEdge * (3*axis + form), Index: n, Scale: 4}
	}
	var count [3]Register
	for axis := range count {
		count[axis] = GP64()
		MOVQ(Mem{Base: counts, Disp: 8 * axis}, count[axis])
	}
	zero := emit.Number(0)

	Comment("The terms of each axis.")
	forms, first, table := Load(Param("forms"), GP64()), Load(Param("first"), GP64()), GP64()
	LEAQ(steps, table)
	one := emit.Number(1)
	for axis, label := range []string{"x", "y", "z"} {
		emit.CountUp(label, count[axis], lanes, func(n Register) {
			low, d := emit.Broadcast(Mem{Base: first, Disp: 4 * axis}), YMM()
			VADDPS(Mem{Base: table, Index: n, Scale: 4}, low, low)
			VADDPS(one, low, d)
			VMINPS(zero, d, d)
			VMAXPS(low, d, d)
			for form := range 3 {
				value := emit.Broadcast(Mem{Base: forms, Disp: 4 * (3*form + axis)})
				VMULPS(d, value, value)
				if axis == 0 && form == 0 {
					// How far each lane is past the last voxel, or 0.
					last, past := GP64(), YMM()
					LEAQ(Mem{Base: count[0], Disp: -1}, last)
					VMOVUPS(Mem{Base: table, Index: n, Scale: 4}, past)
					VSUBPS(emit.Broadcast(Mem{Base: table, Index: last, Scale: 4}), past, past)
					VMAXPS(zero, past, past)
					VMULPS(emit.Number(far), past, past)
					VADDPS(past, value, value)
				}
				VMOVUPS(value, term(axis, form, n))
			}
		})
	}

	Comment("The sums.")
	cutoff, round, c0 := emit.Argument("cutoff"), emit.Number(rounder), emit.Argument("alpha")
	c1, c2, c3 := emit.Number(exp1), emit.Number(exp2), emit.Number(exp3)
	for _, c := range []VecVirtual{c1, c2, c3} {
		VMULPS(c0, c, c)
	}
	emit.CountUp("layers", count[2], 1, func(k Register) {
		emit.CountUp("columns", count[0], lanes, func(i Register) {
			var starts [3]VecVirtual
			for form := range starts {
				starts[form] = emit.Broadcast(term(2, form, k))
				VADDPS(term(0, form, i), starts[form], starts[form])
			}
			row := GP64()
			LEAQ(Mem{Base: density, Index: i, Scale: 4}, row)
			emit.CountUp("rows", count[1], 1, func(j Register) {
				t, from := YMM(), zero
				for form, start := range starts {
					d := emit.Broadcast(term(1, form, j))
					VADDPS(start, d, d)
					VMULPS(d, d, d)
					VSUBPS(d, from, t)
					from = t
				}
				const greaterOrEqual = 0x1D
				counted, shifted, power := YMM(), YMM(), YMM()
				VCMPPS(U8(greaterOrEqual), cutoff, t, counted)
				VADDPS(round, t, shifted)
				VSUBPS(round, shifted, power)
				VSUBPS(power, t, t)
				VMULPS(c3, t, power)
				for _, c := range []VecVirtual{c2, c1} {
					VADDPS(c, power, power)
					VMULPS(t, power, power)
				}
				VADDPS(c0, power, power)
				VPSLLD(U8(23), shifted, shifted)
				VPADDD(shifted, power, power)
				VANDPS(counted, power, power)
				VADDPS(Mem{Base: row}, power, power)
				VMOVUPS(power, Mem{Base: row})
				ADDQ(U32(4*tileEdge), row)
			})
		})
		ADDQ(U32(4*layerStride), density)
	})
	emit.Finish()
	Generate()
}
