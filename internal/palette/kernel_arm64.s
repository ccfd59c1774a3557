#include "textflag.h"

// Go's assembler lacks most of these instructions, and cannot compute a
// register's name. Operands are numbers of V registers, the destination last.
// Lanes are 32 bits unless the comment says otherwise.
#define OP(code, m, n, d) WORD $((code) | ((m)<<16) | ((n)<<5) | (d))
#define ZERO(d)           OP(0x4f000400, 0, 0, d)
#define MINUS(m, n, d)    OP(0x6ea08400, m, n, d) // n - m
#define HALVE(n, d)       OP(0x6f3f0400, 0, n, d)
#define TIMES(m, n, d)    OP(0x4ea09c00, m, n, d)
#define BIT(m, n, d)      OP(0x6ea01c00, m, n, d) // n's bits where m has ones
#define COPY(n, d)        OP(0x4ea01c00, n, n, d)
#define SMAX(m, n, d)     OP(0x4ea06400, m, n, d)
#define SMIN(m, n, d)     OP(0x4ea06c00, m, n, d)
#define MLA(m, n, d)      OP(0x4ea09400, m, n, d)
#define SCVTF(n, d)       OP(0x4e21d800, 0, n, d)
#define FMUL(m, n, d)     OP(0x6e20dc00, m, n, d)
#define FCVTNS(n, d)      OP(0x4e21a800, 0, n, d)
#define FMIN(m, n, d)     OP(0x4ea0f400, m, n, d)
#define FMAX(m, n, d)     OP(0x4e20f400, m, n, d)
#define ABSB(n, d)        OP(0x0e20b800, 0, n, d) // 8 bits
#define UMAXVB(n, d)      OP(0x2e30a800, 0, n, d) // 8 bits, across the low half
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

// V8 to V15 and V16 to V23 gather the dot products with the centres in V24
// and V25. Each starts at minus half the point's squared length.
#define MOST(i)     COPY(29, i)
#define CLEAR(i)    ZERO(8+i)
#define SQUARE(i)   DOT(i, i, 8+i)
#define START(i)    HALVE(8+i, 8+i); ZERO(i); MINUS(8+i, i, i)
#define BEGIN(i)    COPY(i, 8+i); COPY(i, 16+i)
#define MULTIPLY(i) DOT(24, i, 8+i); DOT(25, i, 16+i)

// KEY wants a centre's term in V24 to V26, and the mask of an index in V30.
#define KEY(d)  MINUS(d, 24, d); TIMES(25, d, d); BIT(30, 26, d)
#define KEYA(i) KEY(8+i)
#define KEYB(i) KEY(16+i)

// FIRST keeps the least key, and leaves the runner-up for SECOND.
#define FIRST(i)  SMIN(8+i, 16+i, 26); SMAX(8+i, 16+i, 27); SMAX(26, i, 8+i); SMIN(26, i, i); SMIN(27, 8+i, 8+i)
#define SECOND(i) SMIN(8+i, i, i)

// SCAN takes all 32 points against two centres at a time. It wants the
// arguments in R0 to R5, and room for a row at R10.
#define SCAN \
	VMOVI     $128, V28.B16;                  \
	MOVD      $511, R6;                       \
	VDUP      R6, V30.S4;                     \
	MOVD      $0x7fffffff, R6;                \
	VDUP      R6, V29.S4;                     \
	EACH(MOST);                               \
	MOVD      R5, R7;                         \
	STOREROW(R7);                             \
	STOREROW(R7);                             \
	EACH(CLEAR);                              \
	MOVD      R0, R6;                         \
	MOVD      R4, R8;                         \
lengths:                                      \
	LOADROW(R6);                              \
	EACH(SQUARE);                             \
	SUBS      $4, R8;                         \
	BGT       lengths;                        \
	EACH(START);                              \
	MOVD      R10, R7;                        \
	STOREROW(R7);                             \
centres:                                      \
	MOVD      R10, R6;                        \
	LOADROW(R6);                              \
	EACH(BEGIN);                              \
	MOVD      R0, R6;                         \
	MOVD      R4, R8;                         \
	ADD       R4, R1, R9;                     \
words:                                        \
	VLD1R.P   4(R1), [V24.S4];                \
	VLD1R.P   4(R9), [V25.S4];                \
	VEOR      V28.B16, V24.B16, V24.B16;      \
	VEOR      V28.B16, V25.B16, V25.B16;      \
	LOADROW(R6);                              \
	EACH(MULTIPLY);                           \
	SUBS      $4, R8;                         \
	BGT       words;                          \
	MOVD      R9, R1;                         \
	VLD3R.P   12(R2), [V24.S4, V25.S4, V26.S4]; \
	EACH(KEYA);                               \
	VLD3R.P   12(R2), [V24.S4, V25.S4, V26.S4]; \
	EACH(KEYB);                               \
	MOVD      R5, R6;                         \
	MOVD      R5, R7;                         \
	UPDATEROW(FIRST);                         \
	UPDATEROW(SECOND);                        \
	SUBS      $2, R3;                         \
	BGT       centres

#define DOT(m, n, d) SDOT(m, n, d)

// func scanNEONDot(points *tile, centres []uint8, terms []term, width int, found *nearest)
TEXT ·scanNEONDot(SB), NOSPLIT, $128-72
	MOVD points+0(FP), R0
	MOVD centres_base+8(FP), R1
	MOVD terms_base+32(FP), R2
	MOVD terms_len+40(FP), R3
	MOVD width+56(FP), R4
	MOVD found+64(FP), R5
	MOVD $starts-128(SP), R10
	SCAN
	RET

#undef DOT
#define DOT(m, n, d) SLOWDOT(m, n, d)

// func scanNEON(points *tile, centres []uint8, terms []term, width int, found *nearest)
TEXT ·scanNEON(SB), NOSPLIT, $128-72
	MOVD points+0(FP), R0
	MOVD centres_base+8(FP), R1
	MOVD terms_base+32(FP), R2
	MOVD terms_len+40(FP), R3
	MOVD width+56(FP), R4
	MOVD found+64(FP), R5
	MOVD $starts-128(SP), R10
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

// func roundNEON(point []uint8, values []float32, scale float32) int32
TEXT ·roundNEON(SB), NOSPLIT, $0-60
	MOVD  point_base+0(FP), R0
	MOVD  point_len+8(FP), R2
	MOVD  values_base+24(FP), R1
	FMOVS scale+48(FP), F2
	VDUP  V2.S[0], V2.S4
	MOVW  $0x42fe0000, R3 // 127.0
	VDUP  R3, V5.S4
	ORRW  $0x80000000, R3
	VDUP  R3, V6.S4
	ZERO(4)

values:
	VLD1.P 32(R1), [V0.S4, V1.S4]
	FMUL(2, 0, 0)
	FMUL(2, 1, 1)
	FMIN(5, 0, 0)
	FMIN(5, 1, 1)
	FMAX(6, 0, 0)
	FMAX(6, 1, 1)
	FCVTNS(0, 0)
	FCVTNS(1, 1)
	VUZP1  V1.H8, V0.H8, V0.H8
	VUZP1  V0.B16, V0.B16, V0.B16
	VST1.P [V0.B8], 8(R0)
	ABSB(0, 0)
	VUMAX  V0.B8, V4.B8, V4.B8
	SUBS   $8, R2
	BGT    values
	UMAXVB(4, 4)
	VMOV   V4.B[0], R3
	MOVW   R3, ret+56(FP)
	RET

// func prefetch(data []uint8, width int, rows []uint32)
TEXT ·prefetch(SB), NOSPLIT, $0-56
	MOVD data_base+0(FP), R0
	MOVD width+24(FP), R1
	MOVD rows_base+32(FP), R2
	MOVD rows_len+40(FP), R3
	CBZ  R3, done

rows:
	MOVWU.P 4(R2), R4
	MADD    R1, R0, R4, R4
	SUB     $1, R1, R5
	PRFM    (R4), PLDL1KEEP

lines:
	ADD  R4, R5, R6
	PRFM (R6), PLDL1KEEP
	SUBS $64, R5
	BGT  lines
	SUBS $1, R3
	BGT  rows

done:
	RET
