//go:build !purego

#include "textflag.h"

// func balanceAVX(own []float64, inflow, stay, x *float64, sources []source, lowest float64)
//
// It takes 16 states at a time, and then 4. The last 4 may overlap those before, which is harmless
// since no source is the block itself.
TEXT ·balanceAVX(SB), NOSPLIT, $0-80
	MOVQ         own_base+0(FP), DI
	MOVQ         own_len+8(FP), CX
	MOVQ         inflow+24(FP), SI
	MOVQ         stay+32(FP), DX
	MOVQ         x+40(FP), BX
	MOVQ         sources_base+48(FP), R8
	MOVQ         sources_len+56(FP), R9
	VBROADCASTSD lowest+72(FP), Y9
	SHLQ         $4, R9
	ADDQ         R8, R9                  // the end of the sources
	XORQ         AX, AX                  // the position in the block

sixteen:
	LEAQ    16(AX), R10
	CMPQ    R10, CX
	JGT     four
	VMOVUPD (SI)(AX*8), Y0
	VMOVUPD 32(SI)(AX*8), Y1
	VMOVUPD 64(SI)(AX*8), Y2
	VMOVUPD 96(SI)(AX*8), Y3
	LEAQ    (BX)(AX*8), R12
	MOVQ    R8, R10
	JMP     testSixteen

addSixteen:
	MOVQ         (R10), R11
	VBROADCASTSD 8(R10), Y4
	VMULPD       (R12)(R11*8), Y4, Y5
	VMULPD       32(R12)(R11*8), Y4, Y6
	VMULPD       64(R12)(R11*8), Y4, Y7
	VMULPD       96(R12)(R11*8), Y4, Y8
	VADDPD       Y5, Y0, Y0
	VADDPD       Y6, Y1, Y1
	VADDPD       Y7, Y2, Y2
	VADDPD       Y8, Y3, Y3
	ADDQ         $16, R10

testSixteen:
	CMPQ    R10, R9
	JNE     addSixteen
	VMULPD  (DX)(AX*8), Y0, Y0
	VMULPD  32(DX)(AX*8), Y1, Y1
	VMULPD  64(DX)(AX*8), Y2, Y2
	VMULPD  96(DX)(AX*8), Y3, Y3
	VMAXPD  Y0, Y9, Y0
	VMAXPD  Y1, Y9, Y1
	VMAXPD  Y2, Y9, Y2
	VMAXPD  Y3, Y9, Y3
	VMOVUPD Y0, (DI)(AX*8)
	VMOVUPD Y1, 32(DI)(AX*8)
	VMOVUPD Y2, 64(DI)(AX*8)
	VMOVUPD Y3, 96(DI)(AX*8)
	ADDQ    $16, AX
	JMP     sixteen

four:
	CMPQ    AX, CX
	JEQ     done
	LEAQ    -4(CX), R10
	CMPQ    AX, R10
	CMOVQGT R10, AX
	VMOVUPD (SI)(AX*8), Y0
	LEAQ    (BX)(AX*8), R12
	MOVQ    R8, R10
	JMP     testFour

addFour:
	MOVQ         (R10), R11
	VBROADCASTSD 8(R10), Y4
	VMULPD       (R12)(R11*8), Y4, Y5
	VADDPD       Y5, Y0, Y0
	ADDQ         $16, R10

testFour:
	CMPQ    R10, R9
	JNE     addFour
	VMULPD  (DX)(AX*8), Y0, Y0
	VMAXPD  Y0, Y9, Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	JMP     four

done:
	VZEROUPPER
	RET
