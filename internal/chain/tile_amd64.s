//go:build !purego

#include "textflag.h"

// ROW adds one entry of a, times the row of b in Y8 and Y9, to a row of the tile.
#define ROW(entry, left, right) \
	VBROADCASTSD entry, Y10;      \
	VMULPD       Y8, Y10, Y11;    \
	VMULPD       Y9, Y10, Y12;    \
	VADDPD       Y11, left, left; \
	VADDPD       Y12, right, right

// func addProductAVX(c *float64, cStride int, a *float64, aStride int, b *float64, rows, strips int)
TEXT ·addProductAVX(SB), NOSPLIT, $0-56
	MOVQ c+0(FP), DI
	MOVQ cStride+8(FP), R8
	MOVQ aStride+24(FP), R10
	MOVQ b+32(FP), BX
	MOVQ strips+48(FP), DX
	SHLQ $3, R8              // one row of c, in bytes
	LEAQ (R8)(R8*2), R9      // three rows
	SHLQ $3, R10             // the same for a
	LEAQ (R10)(R10*2), R11

strip:
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	VMOVUPD (DI)(R8*1), Y2
	VMOVUPD 32(DI)(R8*1), Y3
	VMOVUPD (DI)(R8*2), Y4
	VMOVUPD 32(DI)(R8*2), Y5
	VMOVUPD (DI)(R9*1), Y6
	VMOVUPD 32(DI)(R9*1), Y7
	MOVQ    a+16(FP), SI
	MOVQ    rows+40(FP), CX

term:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	ROW((SI), Y0, Y1)
	ROW((SI)(R10*1), Y2, Y3)
	ROW((SI)(R10*2), Y4, Y5)
	ROW((SI)(R11*1), Y6, Y7)
	ADDQ    $8, SI
	ADDQ    $64, BX
	DECQ    CX
	JNZ     term

	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, (DI)(R8*1)
	VMOVUPD Y3, 32(DI)(R8*1)
	VMOVUPD Y4, (DI)(R8*2)
	VMOVUPD Y5, 32(DI)(R8*2)
	VMOVUPD Y6, (DI)(R9*1)
	VMOVUPD Y7, 32(DI)(R9*1)
	ADDQ    $64, DI
	DECQ    DX
	JNZ     strip

	VZEROUPPER
	RET
