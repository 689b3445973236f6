//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "model_amd64.h"

// comesNextStep is comesNext for the word at SI. It sets all of AX for yes and
// none for no, and overwrites CX, DX, DI, R8, R9 and X0.
TEXT ·comesNextStep(SB), NOSPLIT|NOFRAME, $0
	MOVL      AT, DI
	MOVQ      PLAIN, R8
	MOVBLZX   word_flags(SI), DX
	ANDL      SPACED, DX          // the gap
	LEAL      (DI)(DX*1), CX
	VMOVDQU   (R8)(CX*1), X0
	VPCMPEQB  (SI), X0, X0
	VPMOVMSKB X0, AX
	NOTL      AX
	MOVBLZX   word_length(SI), R9
	BZHIL     R9, AX, AX
	JNE       no
	ADDL      R9, CX              // where it ends
	CMPB      (R8)(DI*1), $' '
	SETEQ     AX
	ANDL      SPACED, AX          // the space
	CMPL      AX, DX
	JCS       no
	CMPL      CX, END
	JCC       no
	ADDL      AX, DI
	CMPL      CX, DI
	JLS       no
	MOVBLZX   (R8)(CX*1), AX
	LEAQ      ·byteKinds(SB), R8
	MOVBLZX   (R8)(AX*1), AX
	MOVBLZX   word_class(SI), CX
	LEAQ      ·enders(SB), R8
	ANDB      (R8)(CX*1), AX
	ANDL      $const_maxLength, R9
	ORL       R9, AX
	JEQ       no
	MOVQ      $-1, AX
	RET

no:
	XORL AX, AX
	RET

#define BYTES(offset, byte) \
	DATA ranges<>+offset(SB)/8, $(byte*0x0101010101010101) \
	DATA ranges<>+(offset+8)(SB)/8, $(byte*0x0101010101010101)

// The first moves a range of bytes to the top of the signed ones, and the second is the byte just below it there.
BYTES(0, 0x46) // digits
BYTES(16, 0x75)
BYTES(32, 0x05) // lower-case letters
BYTES(48, 0x65)
BYTES(64, 0x20) // the bit of case
GLOBL ranges<>(SB), RODATA|NOPTR, $80

// scanStep is a shortcut past scan for a known ASCII token. It leaves its id in
// AX, or 0 for anything else, and overwrites BX, CX, DX, SI, DI, R8, R9 and X0 to X2.
TEXT ·scanStep(SB), NOSPLIT|NOFRAME, $0
	MOVL AT, SI
	LEAL (1+const_maxLength)(SI), AX
	CMPL AX, END
	JCC  other
	ADDQ PLAIN, SI

	// A space before a word may be an implied one. DX gets 1 if one is offered and not taken.
	MOVBLZX 1(SI), AX
	LEAQ    ·byteKinds(SB), CX
	TESTB   $(const_byteAlphanumeric|const_byteHigh), (CX)(AX*1)
	SETNE   AX
	CMPB    (SI), $' '
	SETEQ   CX
	MOVL    SPACED, DX
	ANDL    DX, AX
	ANDL    CX, AX
	XORL    AX, DX
	ADDQ    AX, SI

	VMOVDQU   (SI), X0
	VPADDB    ranges<>+0(SB), X0, X1
	VPCMPGTB  ranges<>+16(SB), X1, X1
	VPOR      ranges<>+64(SB), X0, X2
	VPADDB    ranges<>+32(SB), X2, X2
	VPCMPGTB  ranges<>+48(SB), X2, X2
	VPOR      X1, X2, X1
	VPMOVMSKB X1, AX                  // letters and digits
	VPMOVMSKB X0, CX                  // bytes beyond ASCII
	MOVL      AX, BX
	ANDL      $1, BX                  // whether the token is a word, which is flagLeads
	TESTL     BX, DX
	JNE       other

	// It ends at the first byte of another kind.
	MOVL   BX, DX
	NEGL   DX
	XORL   DX, AX
	ORL    CX, AX
	ORL    $(1<<const_maxLength), AX
	TZCNTL AX, DI
	CMPB   (SI)(DI*1), $0
	JLT    other

	// The rest is Model.slot, with the key in R8 and R9, and the length and the flag in BX as a word holds them.
	LEAQ  ·textMasks(SB), AX
	LEAL  (DI)(DI*1), CX
	MOVQ  (SI), R8
	MOVQ  8(SI), R9
	ANDQ  (AX)(CX*8), R8
	ANDQ  8(AX)(CX*8), R9
	SHLL  $16, BX
	ORL   DI, BX
	SHLL  $8, BX
	MOVQ  R8, AX
	XORQ  ·textSeed+0(SB), AX
	MOVQ  R9, DX
	XORQ  ·textSeed+8(SB), DX
	ADDQ  DI, DX
	MULQ  DX
	XORQ  AX, DX
	HASH(DX)
	SHRL  $8, DX
	MOVQ  INDEX(index_byText+8), DI
	DECL  DI

probe:
	ANDL    DI, DX
	MOVQ    INDEX(index_byText), SI
	MOVWLZX (SI)(DX*2), AX
	INCL    DX
	TESTL   AX, AX
	JEQ     done
	WORD_OF(AX, SI)
	CMPQ    R8, (SI)
	JNE     probe
	CMPQ    R9, 8(SI)
	JNE     probe
	MOVL    word_known(SI), CX
	ANDL    $(const_flagLeads<<24|0xFF00), CX
	CMPL    CX, BX
	JNE     probe

done:
	RET

other:
	XORL AX, AX
	RET
