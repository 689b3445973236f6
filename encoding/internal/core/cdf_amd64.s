//go:build !purego

#include "textflag.h"

// SSE2 twins of findSymbolPortable and useSymbolPortable. Every amd64 has SSE2.

// The numbers of the 16 lanes, and then a mask of all lanes but the first.
DATA lanes<>+0(SB)/8, $0x0003000200010000
DATA lanes<>+8(SB)/8, $0x0007000600050004
DATA lanes<>+16(SB)/8, $0x000b000a00090008
DATA lanes<>+24(SB)/8, $0x000f000e000d000c
DATA lanes<>+32(SB)/8, $0xffffffffffff0000
DATA lanes<>+40(SB)/8, $0xffffffffffffffff
GLOBL lanes<>(SB), RODATA|NOPTR, $48

// EDGES loads the distributions at SI and DI into X0-X3, and puts the lower
// edges of their mean in X4-X5 and, with the end of the last symbol, on the stack.
#define EDGES \
	MOVOU (SI), X0              \
	MOVOU 16(SI), X1            \
	MOVOU (DI), X2              \
	MOVOU 16(DI), X3            \
	MOVO  X0, X4                \
	MOVO  X1, X5                \
	PADDW X2, X4                \
	PADDW X3, X5                \
	PSRLW $1, X4                \
	PSRLW $1, X5                \
	PAND  lanes<>+32(SB), X4    \
	PADDW lanes<>+0(SB), X4     \
	PADDW lanes<>+16(SB), X5    \
	MOVOU X4, (SP)              \
	MOVOU X5, 16(SP)            \
	MOVL  $0x8000, 32(SP)

// SHARE puts the lower edge of symbol AX in BX and its size in DX.
#define SHARE \
	MOVWLZX (SP)(AX*2), BX      \
	MOVWLZX 2(SP)(AX*2), DX     \
	SUBL    BX, DX

// LEARN teaches the distribution at D, held in LOW and HIGH, the symbol whose
// gains for rate 0 are at R9. R8 points to the lessons, of 16 bytes each.
#define LEARN(D, LOW, HIGH) \
	MOVBLZX (D), CX             \
	ANDL    $31, CX             \
	ADDL    CX, CX              \
	MOVQ    (R8)(CX*8), X6      \
	MOVQ    (R8)(CX*8), CX      \
	SHLL    $9, CX              \
	MOVOU   (R9)(CX*1), X4      \
	MOVOU   16(R9)(CX*1), X5    \
	PADDW   LOW, X4             \
	PADDW   HIGH, X5            \
	PSRLW   X6, LOW             \
	PSRLW   X6, HIGH            \
	PAND    lanes<>+32(SB), LOW \
	PSUBW   LOW, X4             \
	PSUBW   HIGH, X5            \
	MOVOU   X4, (D)             \
	MOVOU   X5, 16(D)

// TEACH teaches symbol AX to both.
#define TEACH \
	LEAQ ·lessons(SB), R8       \
	LEAQ ·gains(SB), R9         \
	SHLL $5, AX                 \
	ADDQ AX, R9                 \
	CMPQ SI, DI                 \
	JEQ  one                    \
	LEARN(DI, X2, X3)           \
one:                            \
	LEARN(SI, X0, X1)

// func findSymbol(a, b *cdf, target uint64) (s, from, size uint64)
TEXT ·findSymbol(SB), NOSPLIT, $40-48
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DI
	EDGES
	MOVQ       target+16(FP), X6
	PSHUFLW    $0, X6, X6
	PUNPCKLQDQ X6, X6
	PCMPGTW    X6, X4
	PCMPGTW    X6, X5
	PACKSSWB   X5, X4
	PMOVMSKB   X4, AX            // a bit for each edge above the target
	ORL        $0x10000, AX
	TZCNTL     AX, AX            // as BSF where it is missing, since AX is not 0
	DECL       AX
	SHARE
	MOVQ AX, s+24(FP)
	MOVQ BX, from+32(FP)
	MOVQ DX, size+40(FP)
	TEACH
	RET

// func useSymbol(a, b *cdf, s uint64) (from, size uint64)
TEXT ·useSymbol(SB), NOSPLIT, $40-40
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DI
	MOVQ s+16(FP), AX
	EDGES
	SHARE
	MOVQ BX, from+24(FP)
	MOVQ DX, size+32(FP)
	TEACH
	RET
