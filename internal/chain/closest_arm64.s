#include "textflag.h"

// Go's assembler lacks these instructions. Operands are numbers of V registers, the destination last.
#define OP(code, m, n, d) WORD $((code) | ((m)<<16) | ((n)<<5) | (d))
#define ABS(n, d)         OP(0x4e20b800, 0, n, d) // 8 bits
#define UMLAL(m, n, d)    OP(0x2e208000, m, n, d) // 8 bits to 16, low half
#define UMLAL2(m, n, d)   OP(0x6e208000, m, n, d) // and high half
#define UADDLP(n, d)      OP(0x6e602800, 0, n, d) // 16 bits to 32
#define UMINV(n, d)       OP(0x6eb1a800, 0, n, d) // 32 bits

// COST adds the weighted differences in one word of four slots to V10 and V11.
#define COST(at, last, weights) \
	FMOVQ at(R0), F12;            \
	VSUB  last, V12.B16, V12.B16; \
	ABS(12, 12);                  \
	UMLAL(weights, 12, 10);       \
	UMLAL2(weights, 12, 11)

// func closestVector(w *window, last, weights *Item) uint32
TEXT ·closestVector(SB), NOSPLIT, $0-28
	MOVD  w+0(FP), R0
	MOVD  last+8(FP), R1
	MOVD  weights+16(FP), R2
	VLD4R (R1), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD4R (R2), [V4.S4, V5.S4, V6.S4, V7.S4]
	VMOVI $255, V9.B16
	MOVD  $16, R3

slots:
	VMOVI $0, V10.B16
	VMOVI $0, V11.B16
	COST(0, V0.B16, 4)
	COST(256, V1.B16, 5)
	COST(512, V2.B16, 6)
	COST(768, V3.B16, 7)
	VADDP V11.H8, V10.H8, V10.H8
	UADDLP(10, 10)
	VSHL  $6, V10.S4, V10.S4
	FMOVQ 1024(R0), F12
	VADD  V12.S4, V10.S4, V10.S4
	VUMIN V10.S4, V9.S4, V9.S4
	ADD   $16, R0
	SUBS  $1, R3
	BGT   slots

	UMINV(9, 9)
	VMOV V9.S[0], R3
	MOVW R3, ret+24(FP)
	RET
