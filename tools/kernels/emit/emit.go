// Package emit holds the instruction sequences that the kernel generators share.
//
// The generators are a module of their own so that users need not fetch avo.
// `go generate ./...` at the top of the project runs them.
package emit

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Base loads where a slice argument starts.
func Base(name string) Register { return Load(Param(name).Base(), GP64()) }

// Length loads a slice argument's length.
func Length(name string) Register { return Load(Param(name).Len(), GP64()) }

// Duplicate copies a register.
func Duplicate(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// Bits fills v with a 32-bit value.
func Bits(value uint32, v VecVirtual) VecVirtual {
	r := GP32()
	MOVL(U32(value), r)
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

// Number fills eight lanes with a number.
func Number(value float32) VecVirtual { return Bits(math.Float32bits(value), YMM()) }

// Broadcast fills eight lanes with 32 bits from memory.
func Broadcast(from Mem) VecVirtual {
	v := YMM()
	VBROADCASTSS(from, v)
	return v
}

// Argument fills eight lanes with a 32-bit argument.
func Argument(name string) VecVirtual {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return Broadcast(address.Addr)
}

// CountUp runs body at least once, with a counter that goes from 0 up to count.
func CountUp(label string, count Register, step uint8, body func(n Register)) {
	n := GP64()
	XORQ(n, n)
	Label(label)
	body(n)
	ADDQ(U8(step), n)
	CMPQ(n, count)
	JLT(LabelRef(label))
}

// Finish ends a kernel that has used the wide registers.
func Finish() {
	VZEROUPPER()
	RET()
}

// ReturnAcross returns the four 32-bit lanes of v, combined.
func ReturnAcross(combine func(...Op), v VecVirtual) {
	for _, swap := range []uint8{0b01001110, 0b10110001} {
		swapped := XMM()
		VPSHUFD(U8(swap), v, swapped)
		combine(swapped, v, v)
	}
	result := GP32()
	VMOVD(v, result)
	Store(result, ReturnIndex(0))
	Finish()
}

// CountDown repeats body, taking step from a copy of count, until that is used up.
func CountDown(label string, count Register, step uint8, body func()) {
	left := Duplicate(count)
	Label(label)
	body()
	SUBQ(U8(step), left)
	JG(LabelRef(label))
}
