// This program writes the simplifier's amd64 kernels. Each rounds exactly as
// its portable twin does: the same operations in the same order, none fused.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/splatbuild/splatbuild/tools/kernels/emit"
)

const lanes = 8

func main() {
	price()
	blend()
	Generate()
}

// apply returns the result of a three-operand instruction on a and b, in that order. a must be a register.
func apply(instruction func(...Op), a, b Op) Op {
	result := YMM()
	instruction(b, a, result)
	return result
}

func add(a Op, more ...Op) Op {
	for _, b := range more {
		a = apply(VADDPS, a, b)
	}
	return a
}

func sub(a, b Op) Op { return apply(VSUBPS, a, b) }
func mul(a, b Op) Op { return apply(VMULPS, a, b) }
func div(a, b Op) Op { return apply(VDIVPS, a, b) }

func load(from Mem) Op {
	v := YMM()
	VMOVUPS(from, v)
	return v
}

// blend covers a length that is no multiple of eight with a last vector that overlaps the one before.
func blend() {
	TEXT("blendAVX2", NOSPLIT, "func(sum, a, b []float32, p, q float32)")
	sum, a, b, p, q := emit.Base("sum"), emit.Base("a"), emit.Base("b"), emit.Argument("p"), emit.Argument("q")
	at := func(base, n Register) Mem { return Mem{Base: base, Index: n, Scale: 4} }
	next := func(n Register) Op { return add(add(mul(p, at(a, n)), mul(q, at(b, n))), at(sum, n)) }
	last := emit.Length("sum")
	SUBQ(U8(lanes), last)
	tail := next(last)
	emit.CountUp("values", last, lanes, func(n Register) { VMOVUPS(next(n), at(sum, n)) })
	VMOVUPS(tail, at(sum, last))
	emit.Finish()
}
