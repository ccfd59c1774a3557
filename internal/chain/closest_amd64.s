#include "textflag.h"

// COST weighs the differences in one word of eight slots, and adds them up in pairs.
#define COST(at, last, weights, out) \
	VPSUBB     at(AX), last, out; \
	VPABSB     out, out;          \
	VPMADDUBSW weights, out, out

// func closestVector(w *window, last, weights *Item) uint32
TEXT ·closestVector(SB), NOSPLIT, $0-28
	MOVQ         w+0(FP), AX
	MOVQ         last+8(FP), BX
	MOVQ         weights+16(FP), CX
	VPBROADCASTD (BX), Y0
	VPBROADCASTD 4(BX), Y1
	VPBROADCASTD 8(BX), Y2
	VPBROADCASTD 12(BX), Y3
	VPBROADCASTD (CX), Y4
	VPBROADCASTD 4(CX), Y5
	VPBROADCASTD 8(CX), Y6
	VPBROADCASTD 12(CX), Y7
	MOVL         $0x00400040, DX // multiplying by 64 makes room for the tag
	VMOVD        DX, X8
	VPBROADCASTD X8, Y8
	VPCMPEQD     Y9, Y9, Y9
	MOVL         $8, DX

slots:
	COST(0, Y0, Y4, Y10)
	COST(256, Y1, Y5, Y11)
	COST(512, Y2, Y6, Y12)
	COST(768, Y3, Y7, Y13)
	VPADDW   Y11, Y10, Y10
	VPADDW   Y13, Y12, Y12
	VPADDW   Y12, Y10, Y10
	VPMADDWD Y8, Y10, Y10
	VPADDD   1024(AX), Y10, Y10
	VPMINUD  Y10, Y9, Y9
	ADDQ     $32, AX
	DECL     DX
	JNZ      slots

	VEXTRACTI128 $1, Y9, X10
	VPMINUD      X10, X9, X9
	VPSHUFD      $0x4e, X9, X10
	VPMINUD      X10, X9, X9
	VPSHUFD      $0xb1, X9, X10
	VPMINUD      X10, X9, X9
	VMOVD        X9, AX
	MOVL         AX, ret+24(FP)
	VZEROUPPER
	RET
