//go:build !purego

#include "textflag.h"

// TERM loads the factor of the term at AX into Y8 and its offset into BX.
#define TERM \
	VBROADCASTSD (AX), Y8; \
	MOVQ         8(AX), BX

// ADD4 adds four of the term's products, at a distance in bytes, to a sum.
#define ADD4(distance, sum) \
	VMULPD distance(SI)(BX*8), Y8, Y9; \
	VADDPD Y9, sum, sum

// NEXT goes to a label while terms remain.
#define NEXT(label) \
	ADDQ $16, AX; \
	CMPQ AX, R9;  \
	JB   label

// ADVANCE moves on by a number of columns.
#define ADVANCE(columns) \
	ADDQ $(8*columns), DI; \
	ADDQ $(8*columns), SI; \
	SUBQ $columns, CX

// func combineAVX(dst, src []float64, terms []term)
TEXT ·combineAVX(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src_base+24(FP), SI
	MOVQ terms_base+48(FP), R8
	MOVQ terms_len+56(FP), R9
	SHLQ $4, R9
	ADDQ R8, R9               // the end of the terms

by24:
	CMPQ    CX, $24
	JB      by4
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	VMOVUPD 64(DI), Y2
	VMOVUPD 96(DI), Y3
	VMOVUPD 128(DI), Y4
	VMOVUPD 160(DI), Y5
	MOVQ    R8, AX

terms24:
	TERM
	ADD4(0, Y0)
	ADD4(32, Y1)
	ADD4(64, Y2)
	ADD4(96, Y3)
	ADD4(128, Y4)
	ADD4(160, Y5)
	NEXT(terms24)
	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, 64(DI)
	VMOVUPD Y3, 96(DI)
	VMOVUPD Y4, 128(DI)
	VMOVUPD Y5, 160(DI)
	ADVANCE(24)
	JMP     by24

by4:
	CMPQ    CX, $4
	JB      by1
	VMOVUPD (DI), Y0
	MOVQ    R8, AX

terms4:
	TERM
	ADD4(0, Y0)
	NEXT(terms4)
	VMOVUPD Y0, (DI)
	ADVANCE(4)
	JMP     by4

by1:
	TESTQ  CX, CX
	JZ     done
	VMOVSD (DI), X0
	MOVQ   R8, AX

terms1:
	TERM
	VMULSD (SI)(BX*8), X8, X9
	VADDSD X9, X0, X0
	NEXT(terms1)
	VMOVSD X0, (DI)
	ADVANCE(1)
	JMP    by1

done:
	VZEROUPPER
	RET
