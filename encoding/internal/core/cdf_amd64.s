//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The numbers of the 16 lanes, and then a mask of all lanes but the first.
DATA lanes<>+0(SB)/8, $0x0003000200010000
DATA lanes<>+8(SB)/8, $0x0007000600050004
DATA lanes<>+16(SB)/8, $0x000b000a00090008
DATA lanes<>+24(SB)/8, $0x000f000e000d000c
DATA lanes<>+32(SB)/8, $0xffffffffffff0000
DATA lanes<>+40(SB)/8, $0xffffffffffffffff
DATA lanes<>+48(SB)/8, $0xffffffffffffffff
DATA lanes<>+56(SB)/8, $0xffffffffffffffff
GLOBL lanes<>(SB), RODATA|NOPTR, $64

// LEARN makes Y, the distribution at D, what it is after the symbol whose gains
// for rate 0 are at R9. R8 points to the lessons, of 16 bytes each.
#define LEARN(D, Y) \
	MOVBLZX (D), CX            \
	ANDL    $const_usesMask, CX \
	ADDL    CX, CX             \
	VMOVQ   (R8)(CX*8), X4     \
	MOVL    (R8)(CX*8), CX     \
	SHLL    $9, CX             \
	VPSRLW  X4, Y, Y4          \
	VPAND   Y3, Y4, Y4         \
	VPADDW  (R9)(CX*1), Y, Y   \
	VPSUBW  Y4, Y, Y

// func symbol(r *rangeCoder, a, b *cdf, s uint32) uint32
TEXT ·symbol(SB), NOSPLIT, $0-36
	CMPB ·hasAVX2(SB), $0
	JEQ  portable
	MOVQ r+0(FP), BX
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DI

	// Y2 gets the lower edges of the mean, and so does the scratch, where the end of the last symbol follows.
	VMOVDQU (SI), Y0
	VMOVDQU (DI), Y1
	VMOVDQU lanes<>+32(SB), Y3
	VPADDW  Y0, Y1, Y2
	VPSRLW  $1, Y2, Y2
	VPAND   Y3, Y2, Y2
	VPADDW  lanes<>+0(SB), Y2, Y2
	VMOVDQU Y2, rangeCoder_edges(BX)
	MOVW    $0x8000, rangeCoder_edges+32(BX)

	MOVQ rangeCoder_low(BX), R10
	MOVQ rangeCoder_width(BX), R11
	SHRQ $const_cdfBits, R11       // the step
	MOVL s+24(FP), AX
	ANDL $15, AX
	CMPB rangeCoder_encoding(BX), $0
	JNE  known

	MOVQ         R10, AX
	NOTQ         AX
	XORL         DX, DX
	DIVQ         R11
	CMPQ         AX, $0x7FFF
	JHI          beyond

found:
	VMOVD        AX, X4
	VPBROADCASTW X4, Y4
	VPCMPGTW     Y4, Y2, Y4
	VPMOVMSKB    Y4, AX       // two bits for each edge above the target
	BTSQ         $32, AX
	TZCNTQ       AX, AX
	SHRL         $1, AX
	DECL         AX

known:
	MOVL    AX, ret+32(FP)
	MOVWLZX rangeCoder_edges(BX)(AX*2), CX
	MOVWLZX rangeCoder_edges+2(BX)(AX*2), DX
	SUBL    CX, DX
	IMULQ   R11, CX
	IMULQ   DX, R11
	ADDQ    CX, R10
	MOVQ    R10, rangeCoder_low(BX)
	MOVQ    R11, rangeCoder_width(BX)

	// Neither is stored until both have learned, so it does not matter if they are the same.
	LEAQ ·lessons(SB), R8
	LEAQ ·gains(SB), R9
	SHLL $5, AX
	ADDQ AX, R9
	LEARN(SI, Y0)
	LEARN(DI, Y1)
	VMOVDQU Y0, (SI)
	VMOVDQU Y1, (DI)
	VZEROUPPER

	SHRQ $32, R11
	JEQ  narrow
	RET

narrow:
	MOVL ret+32(FP), AX
	MOVL AX, s+24(FP)
	JMP  ·shiftAfterSymbol(SB)

beyond:
	MOVL $0x7FFF, AX
	JMP  found

portable:
	JMP ·symbolPortable(SB)

TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ a+0(FP), AX
	PREFETCHT0 (AX)
	MOVQ b+8(FP), AX
	PREFETCHT0 (AX)
	MOVQ c+16(FP), AX
	PREFETCHT0 (AX)
	RET
