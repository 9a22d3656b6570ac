//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// ROW adds one entry of a, times the two vectors of b, to a row of the tile.
#define ROW(entry, spare, b0, b1, c0, c1) \
	VBROADCASTSD entry, spare;  \
	VFMADD231PD  b0, spare, c0; \
	VFMADD231PD  b1, spare, c1

// func addProductAVX(c *float64, cStride int, a *float64, aStride int, b *float64, rows, strips int, flush, wide bool)
TEXT ·addProductAVX(SB), NOSPLIT, $8-58
	CMPB    flush+56(FP), $0
	JEQ     begin
	STMXCSR 0(SP)
	MOVL    0(SP), AX
	ORL     $0x8040, AX      // subnormal results and operands count as 0
	MOVL    AX, 4(SP)
	LDMXCSR 4(SP)

begin:
	MOVQ c+0(FP), DI
	MOVQ cStride+8(FP), R8
	MOVQ aStride+24(FP), R10
	MOVQ b+32(FP), BX
	MOVQ rows+40(FP), R12
	MOVQ strips+48(FP), DX
	SHLQ $3, R8              // one row of c, in bytes
	LEAQ (R8)(R8*2), R9      // three rows
	SHLQ $3, R10             // the same for a
	LEAQ (R10)(R10*2), R11
	SHLQ $6, R12             // one strip of b

next:
	MOVQ       a+16(FP), SI
	MOVQ       rows+40(FP), CX
	PREFETCHT0 192(DI)
	PREFETCHT0 192(DI)(R8*1)
	PREFETCHT0 192(DI)(R8*2)
	PREFETCHT0 192(DI)(R9*1)
	CMPB       wide+57(FP), $0
	JEQ        strip
	CMPQ       DX, $1
	JEQ        strip

	// AVX-512 takes two strips at once.
	PREFETCHT0 256(DI)
	PREFETCHT0 256(DI)(R8*1)
	PREFETCHT0 256(DI)(R8*2)
	PREFETCHT0 256(DI)(R9*1)
	VMOVUPD    (DI), Z0
	VMOVUPD    64(DI), Z1
	VMOVUPD    (DI)(R8*1), Z2
	VMOVUPD    64(DI)(R8*1), Z3
	VMOVUPD    (DI)(R8*2), Z4
	VMOVUPD    64(DI)(R8*2), Z5
	VMOVUPD    (DI)(R9*1), Z6
	VMOVUPD    64(DI)(R9*1), Z7

pairTerm:
	VMOVUPD (BX), Z8
	VMOVUPD (BX)(R12*1), Z9
	ROW((SI), Z10, Z8, Z9, Z0, Z1)
	ROW((SI)(R10*1), Z10, Z8, Z9, Z2, Z3)
	ROW((SI)(R10*2), Z10, Z8, Z9, Z4, Z5)
	ROW((SI)(R11*1), Z10, Z8, Z9, Z6, Z7)
	ADDQ    $8, SI
	ADDQ    $64, BX
	DECQ    CX
	JNZ     pairTerm

	VMOVUPD Z0, (DI)
	VMOVUPD Z1, 64(DI)
	VMOVUPD Z2, (DI)(R8*1)
	VMOVUPD Z3, 64(DI)(R8*1)
	VMOVUPD Z4, (DI)(R8*2)
	VMOVUPD Z5, 64(DI)(R8*2)
	VMOVUPD Z6, (DI)(R9*1)
	VMOVUPD Z7, 64(DI)(R9*1)
	ADDQ    R12, BX
	ADDQ    $128, DI
	SUBQ    $2, DX
	JNZ     next
	JMP     end

strip:
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	VMOVUPD (DI)(R8*1), Y2
	VMOVUPD 32(DI)(R8*1), Y3
	VMOVUPD (DI)(R8*2), Y4
	VMOVUPD 32(DI)(R8*2), Y5
	VMOVUPD (DI)(R9*1), Y6
	VMOVUPD 32(DI)(R9*1), Y7

term:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	ROW((SI), Y10, Y8, Y9, Y0, Y1)
	ROW((SI)(R10*1), Y10, Y8, Y9, Y2, Y3)
	ROW((SI)(R10*2), Y10, Y8, Y9, Y4, Y5)
	ROW((SI)(R11*1), Y10, Y8, Y9, Y6, Y7)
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
	JNZ     next

end:
	CMPB    flush+56(FP), $0
	JEQ     done
	LDMXCSR 0(SP)

done:
	VZEROUPPER
	RET

// These three must equal the constants of the same names.
DATA lowest<>(SB)/8, $1e-280
GLOBL lowest<>(SB), RODATA, $8
DATA visible<>(SB)/8, $1e-200
GLOBL visible<>(SB), RODATA, $8
DATA underflow<>(SB)/8, $0x0010000000000000
GLOBL underflow<>(SB), RODATA, $8
DATA singles<>+0(SB)/4, $0x3f800000 // 1
DATA singles<>+4(SB)/4, $0xbf800000 // −1
DATA singles<>+8(SB)/4, $0x3f000000 // 1/2
GLOBL singles<>(SB), RODATA, $12

// The two forms of balance, and flow, share these registers. DX is the band and CX the diagonal.
#define BALANCE_BEGIN \
	MOVQ inflows_start(AX), R9;     \
	MOVQ inflows_diagonals(AX), SI; \
	MOVQ inflows_masks(AX), R10;    \
	MOVQ inflows_rates(AX), R11;    \
	MOVQ inflows_stay(AX), R12;     \
	MOVQ (R9)(DX*8), CX

// DIAGONAL puts its source in AX, its code in R14 and its mask in BX. The bands to
// come mostly read on from the same source.
#define DIAGONAL \
	MOVL       diagonal_from(SI)(CX*8), AX;  \
	MOVL       diagonal_code(SI)(CX*8), R14; \
	MOVBLZX    (R10)(CX*1), BX;              \
	PREFETCHT0 512(DI)(AX*8)

// BAND_END puts the offset of the band in AX, and asks for what later bands need.
#define BAND_END \
	MOVQ       DX, AX;          \
	SHLQ       $6, AX;          \
	PREFETCHT0 1024(R12)(AX*1); \
	PREFETCHT0 1024(DI)(AX*1);  \
	PREFETCHT0 512(R10)(CX*1);  \
	PREFETCHT0 2048(SI)(CX*8);  \
	PREFETCHT0 2112(SI)(CX*8);  \
	PREFETCHT0 2176(SI)(CX*8)

// func balanceAVX(in *inflows, x *float64, factors *[1 << lanes][lanes]float64, band, end int)
TEXT ·balanceAVX(SB), NOSPLIT, $0-40
	MOVQ         in+0(FP), AX
	MOVQ         x+8(FP), DI
	MOVQ         factors+16(FP), R8
	MOVQ         band+24(FP), DX
	VBROADCASTSD lowest<>(SB), Y7
	BALANCE_BEGIN

band:
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	MOVQ   8(R9)(DX*8), R13
	CMPQ   CX, R13
	JGE    store

diagonal:
	DIAGONAL
	VBROADCASTSD (R11)(R14*8), Y2
	SHLQ         $6, BX
	VMULPD       (R8)(BX*1), Y2, Y3
	VMULPD       32(R8)(BX*1), Y2, Y4
	VMULPD       (DI)(AX*8), Y3, Y3
	VMULPD       32(DI)(AX*8), Y4, Y4
	VADDPD       Y3, Y0, Y0
	VADDPD       Y4, Y1, Y1
	INCQ         CX
	CMPQ         CX, R13
	JLT          diagonal

store:
	BAND_END
	VMULPD  (R12)(AX*1), Y0, Y0
	VMULPD  32(R12)(AX*1), Y1, Y1
	VMAXPD  Y0, Y7, Y0
	VMAXPD  Y1, Y7, Y1
	VMOVUPD Y0, 64(DI)(AX*1)
	VMOVUPD Y1, 96(DI)(AX*1)
	INCQ    DX
	CMPQ    DX, end+32(FP)
	JLT     band

	VZEROUPPER
	RET

// func flowAVX(in *inflows, next, x *float64, patterns *[lanes]float64, band, end int)
TEXT ·flowAVX(SB), NOSPLIT, $0-48
	MOVQ         in+0(FP), AX
	MOVQ         x+16(FP), DI
	MOVQ         patterns+24(FP), R8
	MOVQ         band+32(FP), DX
	VBROADCASTSD underflow<>(SB), Y7
	BALANCE_BEGIN

band:
	MOVQ    DX, AX
	SHLQ    $6, AX
	VMOVUPD (R12)(AX*1), Y0
	VMOVUPD 32(R12)(AX*1), Y1
	VMULPD  64(DI)(AX*1), Y0, Y0
	VMULPD  96(DI)(AX*1), Y1, Y1
	MOVQ    8(R9)(DX*8), R13
	CMPQ    CX, R13
	JGE     store

diagonal:
	MOVL    diagonal_from(SI)(CX*8), AX
	MOVL    diagonal_code(SI)(CX*8), BX
	SHLQ    $6, BX
	VMOVUPD (R8)(BX*1), Y3
	VMOVUPD 32(R8)(BX*1), Y4
	VMULPD  (DI)(AX*8), Y3, Y3
	VMULPD  32(DI)(AX*8), Y4, Y4
	VADDPD  Y3, Y0, Y0
	VADDPD  Y4, Y1, Y1
	INCQ    CX
	CMPQ    CX, R13
	JLT     diagonal

store:
	MOVQ    DX, AX
	SHLQ    $6, AX
	ADDQ    next+8(FP), AX
	VCMPPD  $1, Y7, Y0, Y2   // less than underflow
	VCMPPD  $1, Y7, Y1, Y3
	VANDNPD Y0, Y2, Y0
	VANDNPD Y1, Y3, Y1
	VMOVUPD Y0, 64(AX)
	VMOVUPD Y1, 96(AX)
	INCQ    DX
	CMPQ    DX, end+40(FP)
	JLT     band

	VZEROUPPER
	RET

// func balanceAVX512(in *inflows, x *float64, band, end int)
TEXT ·balanceAVX512(SB), NOSPLIT, $0-32
	MOVQ         in+0(FP), AX
	MOVQ         x+8(FP), DI
	MOVQ         band+16(FP), DX
	VBROADCASTSD lowest<>(SB), Z7
	BALANCE_BEGIN

band:
	VXORPD Y0, Y0, Y0
	MOVQ   8(R9)(DX*8), R13
	CMPQ   CX, R13
	JGE    store

diagonal:
	DIAGONAL
	VBROADCASTSD (R11)(R14*8), Z2
	KMOVW        BX, K1
	VMULPD       (DI)(AX*8), Z2, Z2
	VADDPD       Z2, Z0, K1, Z0
	INCQ         CX
	CMPQ         CX, R13
	JLT          diagonal

store:
	BAND_END
	VMULPD  (R12)(AX*1), Z0, Z0
	VMAXPD  Z0, Z7, Z0
	VMOVUPD Z0, 64(DI)(AX*1)
	INCQ    DX
	CMPQ    DX, end+24(FP)
	JLT     band

	VZEROUPPER
	RET

// TERM sets out to one weight times four entries of the history.
#define TERM(k, entries, out) \
	VBROADCASTSS (mixture_weights+4*k)(AX), out; \
	VMULPS       entries, out, out

// func blendAVX(m *mixture, x, result *float64, past *float32, n int, b *blended)
TEXT ·blendAVX(SB), NOSPLIT, $0-48
	MOVQ         m+0(FP), AX
	MOVQ         x+8(FP), DI
	MOVQ         result+16(FP), SI
	MOVQ         past+24(FP), BX
	MOVQ         n+32(FP), CX
	MOVQ         mixture_stride(AX), R8
	SHLQ         $2, R8                    // one slot of the history, in bytes
	LEAQ         (R8)(R8*2), R9            // three slots
	LEAQ         (BX)(R8*4), DX            // the fifth slot
	MOVQ         mixture_newest(AX), R10
	IMULQ        R8, R10
	MOVQ         mixture_oldest(AX), R11
	IMULQ        R8, R11
	VBROADCASTSD visible<>(SB), Y15
	VBROADCASTSD lowest<>(SB), Y14
	VBROADCASTSD mixture_unit(AX), Y13
	VBROADCASTSS mixture_drift(AX), X12
	VBROADCASTSS singles<>+0(SB), X11
	VBROADCASTSS singles<>+4(SB), X10
	VXORPD       Y9, Y9, Y9                // total
	VXORPS       X8, X8, X8                // residual
	VXORPS       X7, X7, X7                // correction

four:
	PREFETCHT0 1024(DI)
	PREFETCHT0 1024(SI)
	VMOVUPD    (SI), Y0
	VSUBPD     (DI), Y0, Y1
	VADDPD     (DI), Y0, Y2
	VADDPD     Y1, Y1, Y1
	VADDPD     Y15, Y2, Y2
	VDIVPD     Y2, Y1, Y1
	VCVTPD2PSY Y1, X1
	VADDPS     (BX)(R10*1), X1, X2
	VMOVUPS    X2, (BX)(R10*1)
	VMULPS     X1, X1, X1
	VMAXPS     X8, X1, X8

	TERM(0, (BX), X1)
	TERM(1, (BX)(R8*1), X2)
	TERM(2, (BX)(R8*2), X3)
	TERM(3, (BX)(R9*1), X4)
	VADDPS X2, X1, X1
	VADDPS X4, X3, X3
	VADDPS X3, X1, X1
	VSUBPS X12, X1, X1
	CMPQ   mixture_depth(AX), $const_deep
	JNE    mixed
	TERM(4, (DX), X2)
	TERM(5, (DX)(R8*1), X3)
	TERM(6, (DX)(R8*2), X4)
	TERM(7, (DX)(R9*1), X5)
	VADDPS X3, X2, X2
	VADDPS X5, X4, X4
	VADDPS X4, X2, X2
	VADDPS X2, X1, X1

mixed:
	VCMPPD       $1, Y15, Y0, Y2      // not visible
	VEXTRACTF128 $1, Y2, X3
	VSHUFPS      $0x88, X3, X2, X2
	VANDNPS      X1, X2, X1
	VMAXPS       X1, X10, X1
	VMINPS       X1, X11, X1
	VMOVUPS      X1, (BX)(R11*1)
	VMULPS       X1, X1, X2
	VMAXPS       X7, X2, X7

	VBROADCASTSS singles<>+8(SB), X2
	VMULPS       X1, X2, X2
	VADDPS       X11, X2, X2
	VMULPS       X1, X2, X2
	VCVTPS2PD    X2, Y2
	VMULPD       Y13, Y0, Y0
	VMULPD       Y0, Y2, Y2
	VADDPD       Y2, Y0, Y0
	VMAXPD       Y0, Y14, Y0
	VMOVUPD      Y0, (DI)
	VMOVUPD      Y0, (SI)
	VADDPD       Y0, Y9, Y9

	ADDQ $32, DI
	ADDQ $32, SI
	ADDQ $16, BX
	ADDQ $16, DX
	SUBQ $4, CX
	JNZ  four

	MOVQ    b+40(FP), AX
	VMOVUPD Y9, blended_total(AX)
	VMOVUPS X8, blended_residual(AX)
	VMOVUPS X7, blended_correction(AX)
	VZEROUPPER
	RET
