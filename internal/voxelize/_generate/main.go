// This program writes the amd64 kernel that adds a splat to a tile. Run it with
// go generate in the folder above. It is a module of its own so that users need
// not fetch avo.
package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These repeat the constants of package voxelize.
const (
	lanes            = 8
	tileEdge         = 32
	layerStride      = tileEdge*tileEdge + 80
	exp1, exp2, exp3 = 0.69328293, 0.24221097, 0.05500893
	rounder          = 1.5 * (1 << 23)
)

func main() {
	TEXT("addAVX2", NOSPLIT, "func(density []float32, terms *[3][3][40]float32, nx, ny, nz int, level, cutoff float32)")
	density, terms := Load(Param("density").Base(), GP64()), Load(Param("terms"), GP64())
	nx, ny, nz := Load(Param("nx"), GP64()), Load(Param("ny"), GP64()), Load(Param("nz"), GP64())
	term := func(axis, form int, n Register) Mem {
		return Mem{Base: terms, Disp: 4 * (tileEdge + lanes) * (3*axis + form), Index: n, Scale: 4}
	}
	level, cutoff := argument("level"), argument("cutoff")
	round, one, c1, c2, c3 := constant(rounder), constant(1), constant(exp1), constant(exp2), constant(exp3)

	loop("layers", nz, 1, func(k Register) {
		loop("columns", nx, lanes, func(i Register) {
			var starts [3]VecVirtual
			for form := range starts {
				starts[form] = YMM()
				VBROADCASTSS(term(2, form, k), starts[form])
				VADDPS(term(0, form, i), starts[form], starts[form])
			}
			row := GP64()
			LEAQ(Mem{Base: density, Index: i, Scale: 4}, row)
			loop("rows", ny, 1, func(j Register) {
				t, from := YMM(), level
				for form, start := range starts {
					d := YMM()
					VBROADCASTSS(term(1, form, j), d)
					VADDPS(start, d, d)
					VMULPS(d, d, d)
					VSUBPS(d, from, t)
					from = t
				}
				const greaterOrEqual = 0x1D
				counts, shifted, power := YMM(), YMM(), YMM()
				VCMPPS(U8(greaterOrEqual), cutoff, t, counts)
				VADDPS(round, t, shifted)
				VSUBPS(round, shifted, power)
				VSUBPS(power, t, t)
				VMULPS(c3, t, power)
				for _, c := range []VecVirtual{c2, c1} {
					VADDPS(c, power, power)
					VMULPS(t, power, power)
				}
				VADDPS(one, power, power)
				VPSLLD(U8(23), shifted, shifted)
				VPADDD(shifted, power, power)
				VANDPS(counts, power, power)
				VADDPS(Mem{Base: row}, power, power)
				VMOVUPS(power, Mem{Base: row})
				ADDQ(U32(4*tileEdge), row)
			})
		})
		ADDQ(U32(4*layerStride), density)
	})
	VZEROUPPER()
	RET()
	Generate()
}

// loop runs body at least once, with a counter that goes from 0 up to count.
func loop(label string, count Register, step uint8, body func(n Register)) {
	n := GP64()
	XORQ(n, n)
	Label(label)
	body(n)
	ADDQ(U8(step), n)
	CMPQ(n, count)
	JLT(LabelRef(label))
}

// argument fills a vector with a float32 argument.
func argument(name string) VecVirtual {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	v := YMM()
	VBROADCASTSS(address.Addr, v)
	return v
}

// constant fills a vector with a number.
func constant(value float32) VecVirtual {
	r, v := GP32(), YMM()
	MOVL(U32(math.Float32bits(value)), r)
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}
