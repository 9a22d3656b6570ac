//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// func addSourcesAVX(inflow []float64, base, x *float64, sources []source)
//
// It takes 16 states at a time, and then 4. The last 4 may overlap those before.
TEXT ·addSourcesAVX(SB), NOSPLIT, $0-64
	MOVQ         inflow_base+0(FP), DI
	MOVQ         inflow_len+8(FP), CX
	MOVQ         base+24(FP), SI
	MOVQ         x+32(FP), BX
	MOVQ         sources_base+40(FP), R8
	MOVQ         sources_len+48(FP), R9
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
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	JMP     four

done:
	VZEROUPPER
	RET

// func interleaveAVX(to *[lanes]float64, from *[lanes]*float64, n int)
//
// It transposes four positions at a time. The last four may overlap those before.
TEXT ·interleaveAVX(SB), NOSPLIT, $0-24
	MOVQ to+0(FP), DI
	MOVQ from+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ (SI), R8
	MOVQ 8(SI), R9
	MOVQ 16(SI), R10
	MOVQ 24(SI), R11
	SHLQ $3, CX
	LEAQ -32(CX), DX
	XORQ AX, AX      // the position, in bytes of one lane

next:
	CMPQ        AX, DX
	CMOVQGT     DX, AX
	VMOVUPD     (R8)(AX*1), X0
	VMOVUPD     (R9)(AX*1), X1
	VMOVUPD     16(R8)(AX*1), X2
	VMOVUPD     16(R9)(AX*1), X3
	VINSERTF128 $1, (R10)(AX*1), Y0, Y0
	VINSERTF128 $1, (R11)(AX*1), Y1, Y1
	VINSERTF128 $1, 16(R10)(AX*1), Y2, Y2
	VINSERTF128 $1, 16(R11)(AX*1), Y3, Y3
	VUNPCKLPD   Y1, Y0, Y4
	VUNPCKHPD   Y1, Y0, Y5
	VUNPCKLPD   Y3, Y2, Y6
	VUNPCKHPD   Y3, Y2, Y7
	VMOVUPD     Y4, (DI)(AX*4)
	VMOVUPD     Y5, 32(DI)(AX*4)
	VMOVUPD     Y6, 64(DI)(AX*4)
	VMOVUPD     Y7, 96(DI)(AX*4)
	ADDQ        $32, AX
	CMPQ        AX, CX
	JLT         next
	VZEROUPPER
	RET

// func separateAVX(to *[lanes]*float64, from *[lanes]float64, n int)
TEXT ·separateAVX(SB), NOSPLIT, $0-24
	MOVQ to+0(FP), DI
	MOVQ from+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ (DI), R8
	MOVQ 8(DI), R9
	MOVQ 16(DI), R10
	MOVQ 24(DI), R11
	SHLQ $3, CX
	LEAQ -32(CX), DX
	XORQ AX, AX

next:
	CMPQ        AX, DX
	CMOVQGT     DX, AX
	VMOVUPD     (SI)(AX*4), X0
	VMOVUPD     32(SI)(AX*4), X1
	VMOVUPD     16(SI)(AX*4), X2
	VMOVUPD     48(SI)(AX*4), X3
	VINSERTF128 $1, 64(SI)(AX*4), Y0, Y0
	VINSERTF128 $1, 96(SI)(AX*4), Y1, Y1
	VINSERTF128 $1, 80(SI)(AX*4), Y2, Y2
	VINSERTF128 $1, 112(SI)(AX*4), Y3, Y3
	VUNPCKLPD   Y1, Y0, Y4
	VUNPCKHPD   Y1, Y0, Y5
	VUNPCKLPD   Y3, Y2, Y6
	VUNPCKHPD   Y3, Y2, Y7
	VMOVUPD     Y4, (R8)(AX*1)
	VMOVUPD     Y5, (R9)(AX*1)
	VMOVUPD     Y6, (R10)(AX*1)
	VMOVUPD     Y7, (R11)(AX*1)
	ADDQ        $32, AX
	CMPQ        AX, CX
	JLT         next
	VZEROUPPER
	RET

// func balanceAVX(own, inflow, stay *[lanes]float64, rows []row, edges []entry, lowest float64)
TEXT ·balanceAVX(SB), NOSPLIT, $0-80
	MOVQ         own+0(FP), DI
	MOVQ         inflow+8(FP), SI
	MOVQ         stay+16(FP), DX
	MOVQ         rows_base+24(FP), R8
	MOVQ         rows_len+32(FP), R9
	MOVQ         edges_base+48(FP), R10
	VBROADCASTSD lowest+72(FP), Y3

nextRow:
	MOVL    row_position(R8), AX
	MOVL    row_edges(R8), CX
	SHLQ    $5, AX
	VMOVUPD (SI)(AX*1), Y0
	TESTQ   CX, CX
	JZ      store

nextEdge:
	MOVL         entry_from(R10), BX
	VBROADCASTSD entry_rate(R10), Y1
	SHLQ         $5, BX
	VMULPD       (DI)(BX*1), Y1, Y1
	VADDPD       Y1, Y0, Y0
	ADDQ         $entry__size, R10
	DECQ         CX
	JNZ          nextEdge

store:
	VMULPD  (DX)(AX*1), Y0, Y0
	VMAXPD  Y0, Y3, Y0
	VMOVUPD Y0, (DI)(AX*1)
	ADDQ    $row__size, R8
	DECQ    R9
	JNZ     nextRow
	VZEROUPPER
	RET
