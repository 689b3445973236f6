//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "model_amd64.h"

// shiftStep is rangeCoder.shift. It overwrites CX and DX.
TEXT ·shiftStep(SB), NOSPLIT|NOFRAME, $0
	SHLQ $32, R10
	MOVQ RANGE(rangeCoder_moved), CX
	CMPB ENCODING, $0
	JNE  write
	LEAQ 4(CX), DX
	MOVQ DX, RANGE(rangeCoder_moved)
	CMPQ DX, RANGE(rangeCoder_payload+8)
	JGT  tail
	ADDQ RANGE(rangeCoder_payload), CX
	MOVL (CX), CX
	BSWAPL CX
	NOTL CX
	SHLQ $32, R11
	ORQ  CX, R11
	RET

tail:
	SHLQ $8, R11
	ORQ  $0xFF, R11
	CMPQ CX, RANGE(rangeCoder_payload+8)
	JGE  past
	MOVQ RANGE(rangeCoder_payload), DX
	XORB (DX)(CX*1), R11

past:
	INCQ CX
	CMPQ CX, RANGE(rangeCoder_moved)
	JLT  tail
	RET

write:
	CMPQ    R11, RANGE(rangeCoder_shifted)
	JCC     carried
	CMPQ    CX, RANGE(rangeCoder_payload+8)
	CMOVQGT RANGE(rangeCoder_payload+8), CX
	MOVQ    RANGE(rangeCoder_payload), DX

carry:
	DECQ CX
	JLT  carried
	INCB (DX)(CX*1)
	JEQ  carry

carried:
	ADDQ   $4, RANGE(rangeCoder_moved)
	MOVQ   RANGE(rangeCoder_moved), CX
	CMPQ   CX, RANGE(rangeCoder_payload+8)
	JGT    written
	ADDQ   RANGE(rangeCoder_payload), CX
	MOVQ   R11, DX
	BSWAPQ DX
	MOVL   DX, -4(CX)

written:
	SHLQ $32, R11
	MOVQ R11, RANGE(rangeCoder_shifted)
	RET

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

#define EDGES (Model_coder+coder_rangeCoder+rangeCoder_edges)

// TEACH makes Y, the distribution at D, what it is after the symbol whose gains
// for rate 0 are at R9. R8 points to the lessons, of 16 bytes each.
#define TEACH(D, Y) \
	MOVBLZX (D), CX             \
	ANDL    $const_usesMask, CX \
	ADDL    CX, CX              \
	VMOVQ   (R8)(CX*8), X4      \
	MOVL    (R8)(CX*8), CX      \
	SHLL    $9, CX              \
	VPSRLW  X4, Y, Y4           \
	VPAND   Y3, Y4, Y4          \
	VPADDW  (R9)(CX*1), Y, Y    \
	VPSUBW  Y4, Y, Y

// symbolStep is symbolPortable for the distributions at SI and DI and the symbol
// in AX. It overwrites CX, DX, R8, R9 and Y0 to Y4.
TEXT ·symbolStep(SB), NOSPLIT|NOFRAME, $0
	// Y2 gets the lower edges of the mean. So does the scratch, where the end of the last symbol follows.
	VMOVDQU (SI), Y0
	VMOVDQU (DI), Y1
	VMOVDQU lanes<>+32(SB), Y3
	VPADDW  Y0, Y1, Y2
	VPSRLW  $1, Y2, Y2
	VPAND   Y3, Y2, Y2
	VPADDW  lanes<>+0(SB), Y2, Y2
	VMOVDQU Y2, EDGES(R14)
	MOVL    $0x8000, (EDGES+32)(R14)
	SHRQ    $const_cdfBits, R10      // the step
	ANDL    $15, AX
	CMPB    ENCODING, $0
	JNE     known

	MOVQ R11, AX
	NOTQ AX
	XORL DX, DX
	DIVQ R10
	CMPQ AX, $0x7FFF
	JHI  beyond

within:
	VMOVD        AX, X4
	VPBROADCASTW X4, Y4
	VPCMPGTW     Y4, Y2, Y4
	VPMOVMSKB    Y4, AX     // two bits for each edge above the target
	TZCNTL       AX, AX
	SHRL         $1, AX
	DECL         AX

known:
	MOVWLZX EDGES(R14)(AX*2), CX
	MOVWLZX (EDGES+2)(R14)(AX*2), DX
	SUBL    CX, DX
	IMULQ   R10, CX
	IMULQ   DX, R10
	ADDQ    CX, R11

	// Neither is stored until both have learned, so it does not matter if they are the same.
	LEAQ    ·lessons(SB), R8
	LEAQ    ·gains(SB), R9
	MOVL    AX, CX
	SHLL    $5, CX
	ADDQ    CX, R9
	TEACH(SI, Y0)
	TEACH(DI, Y1)
	VMOVDQU Y0, (SI)
	VMOVDQU Y1, (DI)
	MOVQ    R10, CX
	SHRQ    $32, CX
	JEQ     narrow
	RET

narrow:
	JMP ·shiftStep(SB)

beyond:
	MOVL $0x7FFF, AX
	JMP  within

// func symbol(m *Model, a, b *cdf, s uint32) uint32
TEXT ·symbol(SB), NOSPLIT|NOFRAME, $0-36
	CMPB ·accelerated(SB), $0
	JEQ  portable
	MOVQ m+0(FP), R14
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DI
	MOVL s+24(FP), AX
	MOVQ RANGE(rangeCoder_low), R11
	MOVQ RANGE(rangeCoder_width), R10
	CALL ·symbolStep(SB)
	MOVQ R11, RANGE(rangeCoder_low)
	MOVQ R10, RANGE(rangeCoder_width)
	MOVL AX, ret+32(FP)
	VZEROUPPER
	RET

portable:
	JMP ·symbolPortable(SB)

// func prefetch(a *uint32, b *pair, c *word)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ       a+0(FP), AX
	PREFETCHT0 (AX)
	MOVQ       b+8(FP), AX
	PREFETCHT0 (AX)
	MOVQ       c+16(FP), AX
	PREFETCHT0 (AX)
	RET
