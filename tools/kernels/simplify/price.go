package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/splatbuild/splatbuild/tools/kernels/emit"
)

// The values of a blob, in their order in memory.
const (
	x = iota
	y
	z
	mass
	xx
	yy
	zz
	xy
	xz
	yz
	red
	green
	blue
	area
	blur
	stark
	fields
)

// These repeat the constants of package simplify.
const (
	contrastWeight = 0.5
	needleWidth    = 0.01
)

// columns holds eight blobs on the stack, one vector for each field.
type columns [fields]Mem

// price is simplify's cost, for eight pairs at a time.
func price() {
	TEXT("priceAVX2", 0, "func(costs []float32, blobs [][16]float32, pairs [][2]uint32)")
	costs, blobs, pairs := emit.Base("costs"), emit.Base("blobs"), emit.Base("pairs")
	one, needle, weight := emit.Number(1), spill(emit.Number(needleWidth)), spill(emit.Number(contrastWeight))
	unsigned, highest := spill(emit.Bits(1<<31-1, YMM())), spill(emit.Number(math.MaxFloat32))
	emit.CountUp("pairs", emit.Length("costs"), lanes, func(n Register) {
		first := Mem{Base: pairs, Index: n, Scale: 8}
		a, b := gather(blobs, first), gather(blobs, first.Offset(4))

		Comment("The merged blob.")
		total := add(load(a[mass]), b[mass])
		share := div(load(b[mass]), total)
		rest := sub(one, share)
		both := mul(share, rest)
		mix := func(field int) Op { return add(mul(rest, a[field]), mul(share, b[field])) }
		apart := func(field int) Op { return sub(load(b[field]), a[field]) }
		square := func(v Op) Op { return mul(v, v) }
		dx, dy, dz := apart(x), apart(y), apart(z)
		spread := func(field int, p, q Op) Op { return add(mix(field), mul(mul(both, p), q)) }
		skew := add(square(spread(xy, dx, dy)), square(spread(xz, dx, dz)))
		skew = add(skew, square(spread(yz, dy, dz)))
		pixel := mix(blur)
		vx, vy, vz := add(spread(xx, dx, dx), pixel), add(spread(yy, dy, dy), pixel), add(spread(zz, dz, dz), pixel)
		plane := add(vx, vy)
		trace := add(plane, vz)
		merged := sub(add(add(mul(vx, vy), mul(vz, plane)), mul(mul(trace, needle), trace)), skew)
		VSQRTPS(merged, merged)

		Comment("Its cost.")
		growth := sub(one, div(mix(area), merged))
		contrast := add(square(apart(red)), square(apart(green)), square(apart(blue)))
		change := add(mul(growth, mix(stark)), mul(mul(both, weight), contrast))
		cost := mul(div(apply(VPMAXUD, total, merged), pixel), change)
		VMOVUPS(apply(VPMINUD, apply(VANDPS, cost, unsigned), highest), Mem{Base: costs, Index: n, Scale: 4})
	})
	emit.Finish()
}

// gather transposes the blobs on one side of eight pairs.
func gather(blobs Register, index Mem) (c columns) {
	const blobShift, pairSize, quad = 6, 8, 4
	var rows [lanes]Mem
	for lane := range rows {
		offset := GP64()
		MOVL(index.Offset(pairSize*lane), offset.As32())
		SHLQ(U8(blobShift), offset)
		rows[lane] = Mem{Base: blobs, Index: offset, Scale: 1}
	}
	for field := 0; field < fields; field += quad {
		var r [quad]Op
		for lane := range r {
			v := YMM()
			VBROADCASTF128(rows[lane].Offset(4*field), v)
			VINSERTF128(U8(1), rows[lane+quad].Offset(4*field), v, v)
			r[lane] = v
		}
		for half, unpack := range []func(...Op){VUNPCKLPS, VUNPCKHPS} {
			first, second := apply(unpack, r[0], r[1]), apply(unpack, r[2], r[3])
			for k, join := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
				c[field+2*half+k] = spill(apply(join, first, second))
			}
		}
	}
	return c
}

// spill moves a vector to the stack, as registers are short.
func spill(v Op) Mem {
	local := AllocLocal(4 * lanes)
	VMOVUPS(v, local)
	return local
}
