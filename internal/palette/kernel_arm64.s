#include "textflag.h"

// Go's assembler lacks most of these instructions, and cannot compute a
// register's name. Operands are numbers of V registers, the destination last.
// Lanes are 32 bits unless the comment says otherwise.
#define OP(code, m, n, d) WORD $((code) | ((m)<<16) | ((n)<<5) | (d))
#define ZERO(d)           OP(0x4f000400, 0, 0, d)
#define PLUS(m, n, d)     OP(0x4ea08400, m, n, d)
#define MINUS(m, n, d)    OP(0x6ea08400, m, n, d) // n - m
#define SHL(by, n, d)     OP(0x4f205400, by, n, d)
#define SMAX(m, n, d)     OP(0x4ea06400, m, n, d)
#define SMIN(m, n, d)     OP(0x4ea06c00, m, n, d)
#define MLA(m, n, d)      OP(0x4ea09400, m, n, d)
#define SCVTF(n, d)       OP(0x4e21d800, 0, n, d)
#define FMUL(m, n, d)     OP(0x6e20dc00, m, n, d)
#define FCVTNS(n, d)      OP(0x4e21a800, 0, n, d)
#define SXTLB(n, d)       OP(0x0f08a400, 0, n, d) // 8 bits to 16
#define SMLAL(m, n, d)    OP(0x0e608000, m, n, d) // 16 bits to 32, low half
#define SMLAL2(m, n, d)   OP(0x4e608000, m, n, d) // and high half
#define SMULL(m, n, d)    OP(0x0e20c000, m, n, d) // 8 bits to 16, low half
#define SMULL2(m, n, d)   OP(0x4e20c000, m, n, d) // and high half
#define ADDPH(m, n, d)    OP(0x4e60bc00, m, n, d) // 16 bits
#define SADALP(n, d)      OP(0x4e606800, 0, n, d) // 16 bits to 32
#define SDOT(m, n, d)     OP(0x4e809400, m, n, d) // 8 bits to 32

// SLOWDOT is SDOT for CPUs without it. No value is -128, so two products fit 16 bits.
#define SLOWDOT(m, n, d) SMULL(m, n, 26); SMULL2(m, n, 27); ADDPH(27, 26, 26); SADALP(26, d)

#define EACH(STEP) STEP(0); STEP(1); STEP(2); STEP(3); STEP(4); STEP(5); STEP(6); STEP(7)

// A row is one word of each of the 32 points, or one key of each, in V0 to V7.
#define LOADROW(from) VLD1.P 64(from), [V0.S4, V1.S4, V2.S4, V3.S4]; VLD1.P 64(from), [V4.S4, V5.S4, V6.S4, V7.S4]
#define STOREROW(to)  VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(to); VST1.P [V4.S4, V5.S4, V6.S4, V7.S4], 64(to)
#define UPDATEROW(STEP) LOADROW(R6); EACH(STEP); STOREROW(R7)

// V8 to V15 and V16 to V23 gather the dot products with the centres in V24 and V25.
#define CLEAR(i)    ZERO(8+i); ZERO(16+i)
#define MULTIPLY(i) DOT(24, i, 8+i); DOT(25, i, 16+i)
#define SQUARE(i)   DOT(i, i, 8+i)
#define FILL(i)     PLUS(29, 8+i, i)
#define SCALE(i)    SHL(9, 8+i, 8+i)
#define LENGTHEN(i) PLUS(8+i, i, i)

// FIRST makes keys with the terms in V29 and V30, keeps the least, and leaves the runner-up for SECOND.
#define FIRST(i) \
	SHL(10, 8+i, 8+i); MINUS(8+i, 29, 8+i);     \
	SHL(10, 16+i, 16+i); MINUS(16+i, 30, 16+i); \
	SMIN(8+i, 16+i, 26); SMAX(8+i, 16+i, 27);   \
	SMAX(26, i, 8+i); SMIN(26, i, i); SMIN(27, 8+i, 8+i)
#define SECOND(i) SMIN(8+i, i, i)

// SCAN takes all 32 points against two centres at a time, and adds the points'
// own squared lengths at the end. It wants the arguments in R0 to R5.
#define SCAN \
	VMOVI $128, V28.B16;               \
	MOVD  $0x7fffffff, R6;             \
	VDUP  R6, V29.S4;                  \
	EACH(CLEAR);                       \
	EACH(FILL);                        \
	MOVD  R5, R7;                      \
	STOREROW(R7);                      \
	STOREROW(R7);                      \
centres:                               \
	EACH(CLEAR);                       \
	MOVD  R0, R6;                      \
	MOVD  R4, R8;                      \
	ADD   R4, R1, R9;                  \
words:                                 \
	VLD1R.P 4(R1), [V24.S4];           \
	VLD1R.P 4(R9), [V25.S4];           \
	VEOR  V28.B16, V24.B16, V24.B16;   \
	VEOR  V28.B16, V25.B16, V25.B16;   \
	LOADROW(R6);                       \
	EACH(MULTIPLY);                    \
	SUBS  $4, R8;                      \
	BGT   words;                       \
	MOVD  R9, R1;                      \
	VLD1R.P 4(R2), [V29.S4];           \
	VLD1R.P 4(R2), [V30.S4];           \
	MOVD  R5, R6;                      \
	MOVD  R5, R7;                      \
	UPDATEROW(FIRST);                  \
	UPDATEROW(SECOND);                 \
	SUBS  $2, R3;                      \
	BGT   centres;                     \
	EACH(CLEAR);                       \
lengths:                               \
	LOADROW(R0);                       \
	EACH(SQUARE);                      \
	SUBS  $4, R4;                      \
	BGT   lengths;                     \
	EACH(SCALE);                       \
	MOVD  R5, R6;                      \
	MOVD  R5, R7;                      \
	UPDATEROW(LENGTHEN);               \
	UPDATEROW(LENGTHEN)

#define DOT(m, n, d) SDOT(m, n, d)

// func scanNEONDot(points *tile, centres []uint8, terms []int32, width int, found *nearest)
TEXT ·scanNEONDot(SB), NOSPLIT, $0-72
	MOVD points+0(FP), R0
	MOVD centres_base+8(FP), R1
	MOVD terms_base+32(FP), R2
	MOVD terms_len+40(FP), R3
	MOVD width+56(FP), R4
	MOVD found+64(FP), R5
	SCAN
	RET

#undef DOT
#define DOT(m, n, d) SLOWDOT(m, n, d)

// func scanNEON(points *tile, centres []uint8, terms []int32, width int, found *nearest)
TEXT ·scanNEON(SB), NOSPLIT, $0-72
	MOVD points+0(FP), R0
	MOVD centres_base+8(FP), R1
	MOVD terms_base+32(FP), R2
	MOVD terms_len+40(FP), R3
	MOVD width+56(FP), R4
	MOVD found+64(FP), R5
	SCAN
	RET

// func addNEON(sums []int32, point []uint8, factor int32)
TEXT ·addNEON(SB), NOSPLIT, $0-52
	MOVD sums_base+0(FP), R0
	MOVD point_base+24(FP), R1
	MOVD point_len+32(FP), R2
	MOVW factor+48(FP), R3
	VDUP R3, V3.H8

values:
	VLD1.P 8(R1), [V2.B8]
	VLD1   (R0), [V0.S4, V1.S4]
	SXTLB(2, 2)
	SMLAL(3, 2, 0)
	SMLAL2(3, 2, 1)
	VST1.P [V0.S4, V1.S4], 32(R0)
	SUBS   $8, R2
	BGT    values
	RET

// func meanNEON(centre []uint8, sums []int32, scale float32) int32
TEXT ·meanNEON(SB), NOSPLIT, $0-60
	MOVD  centre_base+0(FP), R0
	MOVD  centre_len+8(FP), R2
	MOVD  sums_base+24(FP), R1
	FMOVS scale+48(FP), F2
	VDUP  V2.S[0], V2.S4
	VMOVI $128, V3.B16
	ZERO(4)

values:
	VLD1.P 32(R1), [V0.S4, V1.S4]
	SCVTF(0, 0)
	SCVTF(1, 1)
	FMUL(2, 0, 0)
	FMUL(2, 1, 1)
	FCVTNS(0, 0)
	FCVTNS(1, 1)
	MLA(0, 0, 4)
	MLA(1, 1, 4)
	VUZP1  V1.H8, V0.H8, V0.H8
	VUZP1  V0.B16, V0.B16, V0.B16
	VEOR   V3.B8, V0.B8, V0.B8
	VST1.P [V0.B8], 8(R0)
	SUBS   $8, R2
	BGT    values
	VADDV  V4.S4, V4
	VMOV   V4.S[0], R3
	MOVW   R3, ret+56(FP)
	RET
