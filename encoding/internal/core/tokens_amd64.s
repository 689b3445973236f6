//go:build !purego

#include "go_asm.h"
#include "funcdata.h"
#include "textflag.h"
#include "model_amd64.h"
#include "tokens_amd64.h"

// The variables of a token. The frame's first 24 bytes are for calls to Go.
#define ENTRY     24(SP) // in pairs, which does not move during a token
#define VERDICT   32(SP) // for an encoder's next decision: all bits for yes, none for no
#define FOLLOWERS 40(SP) // the entry's first and second
#define CONTINUED 44(SP)
#define FAVOURITE 48(SP)
#define ID        52(SP)
#define PLACE     56(SP)
#define OUTCOME   60(SP)
#define SINGLES   64(SP)
#define RANK      68(SP)

// tokenLoopAVX2 is tokenLoopPortable. Its labels are named for the Go functions that they stand for.
TEXT ·tokenLoopAVX2(SB), 0, $72-8
	NO_LOCAL_POINTERS
	MOVQ m+0(FP), R14
	RESTORE

next:
	MOVL AT, AX
	CMPL AX, END
	JCC  done
	CMPL MATCHED, $const_phraseDepth
	JCC  followPhrase

	CANDIDATES
	CMPB ENCODING, $0
	JNE  look

predict:
	WORD_OF(R12, R9)
	XORL    CX, CX
	CMPW    BX, word_next(R9)
	SETEQ   CX
	MOVWLZX FOLLOWERS, AX
	CMPL    AX, $1
	ADCL    CX, CX                        // whether the first is 0
	XORL    CONTINUED, AX
	CMPL    AX, $1
	ADCL    CX, CX                        // the agreement
	MOVBLZX REGISTER(registers_lately+7), AX
	SHRL    $5, AX
	LEAL    (CX)(AX*8), CX
	SHLL    $4, CX
	SURPRISE(R8)
	MOVL    MATCHED, AX
	LEAL    (R8)(AX*2), R8                // the state
	LEAL    const_weightAgreement(CX)(R8*1), CX
	MOVBLZX word_class(SI), DX
	SHLL    $4, DX
	ADDB    word_class(R9), DX
	SHLL    $4, DX
	LEAL    const_weightClass(DX)(R8*1), DX
	DECIDE(missed)

advance: // with the id in BX and its word at SI
	MOVL    FOLLOWERS, AX
	MOVL    AX, CX
	SHLL    $16, CX
	ORL     BX, CX
	CMPW    AX, BX
	CMOVLEQ AX, CX
	MOVQ    ENTRY, AX
	MOVL    CX, (AX)
	EMIT(emitted)
	MOVL    POINTER, CX
	MOVL    MATCHED, AX
	CMPL    BX, CONTINUED
	JNE     strayed
	INCL    CX
	ANDL    $(const_maxHistory-1), CX
	MOVL    CX, POINTER
	INCL    AX
	MOVL    AX, MATCHED
	RECORD(SHRQ, recorded)

findPhrase:
	MOVQ R12, AX
	PHRASE_HASH(AX, CX)
	MOVQ STORAGE(storage_phrases), SI
	ANDL $-const_maxHistory, AX
	MOVL HEAD, DX
	CMPL MATCHED, $(const_phraseOrder-1)
	JCC  keepPhrase
	MOVL (SI)(CX*4), DI
	XORL AX, DI
	CMPL DI, $const_maxHistory
	JCC  keepPhrase
	CMPL DI, DX
	JEQ  keepPhrase
	MOVL DI, POINTER
	MOVL $const_phraseOrder, MATCHED

keepPhrase:
	ORL  DX, AX
	MOVL AX, (SI)(CX*4)
	JMP  next

strayed:
	MOVL    REGISTER(registers_anchor), DX
	CMPL    AX, $const_phraseDepth
	CMOVLCC CX, DX
	MOVL    DX, REGISTER(registers_anchor)
	CMPL    AX, $1
	SBBL    $-1, CX
	ANDL    $(const_maxHistory-1), CX
	MOVL    CX, POINTER
	MOVL    $0, MATCHED
	ORQ     $1, REGISTER(registers_lately) // RECORD turns this bit to the top
	RECORD(RORQ, recordedSurprise)
	WORD_OF(R12, SI)
	CMPB    word_class(SI), $const_classMarkup
	JNE     findPhrase

	// resume
	MOVL         HEAD, AX
	CMPL         AX, REGISTER(registers_wrapped)
	CMOVLCS      REGISTER(registers_wrapped), AX
	MOVL         REGISTER(registers_anchor), DX
	LEAL         const_anchorReach(DX), CX
	CMPL         CX, AX
	JCC          findPhrase
	MOVQ         HISTORY, SI
	VMOVD        R12, X0
	VPBROADCASTW X0, Y0
	EQUAL_32(0, AX)
	EQUAL_32(64, CX)
	SHLQ         $32, CX
	ORQ          CX, AX
	JEQ          findPhrase
	TZCNTQ       AX, AX
	LEAL         1(DX)(AX*1), AX
	MOVL         AX, POINTER
	MOVL         $1, MATCHED
	JMP          findPhrase

look: // an encoder finds out whether the favourite comes next
	CALL  ·comesNextStep(SB)
	MOVQ  AX, VERDICT
	TESTL AX, AX
	JNE   predict
	SCAN(scanned)
	EXPECT
	MOVL  FAVOURITE, BX
	WORD_OF(BX, SI)
	CMPL  BX, ID
	JNE   predict
	TESTL BX, BX
	JEQ   predict
	MOVQ  $-1, VERDICT
	JMP   predict

followPhrase:
	MOVL $const_runDepth, AX
	SUBL MATCHED, AX
	MOVL AX, SINGLES

single:
	CMPL    SINGLES, $0
	JLE     run

singleAnyway:
	MOVL    POINTER, CX
	MOVQ    HISTORY, AX
	MOVWLZX (AX)(CX*2), BX
	WORD_OF(BX, SI)
	CMPB    ENCODING, $0
	JNE     lookInPhrase

weighPhrase:
	SURPRISE(R8)
	LZCNTL  MATCHED, CX                           // it is not 0
	NEGL    CX
	LEAL    (const_weightDepth+2*32)(R8)(CX*2), CX
	MOVBLZX word_class(SI), DX
	LEAL    const_weightPhrase(R8)(DX*2), DX
	DECIDE(broken)
	EMIT(emittedInPhrase)
	INCL    POINTER
	ANDL    $(const_maxHistory-1), POINTER
	MOVL    MATCHED, AX
	INCL    AX
	MOVL    $const_maxMatched, CX
	CMPL    AX, CX
	CMOVLHI CX, AX
	MOVL    AX, MATCHED
	RECORD(SHRQ, recordedInPhrase)
	DECL    SINGLES

inPhrase:
	MOVL AT, AX
	CMPL AX, END
	JCS  single

done:
	SAVE
	RET

lookInPhrase:
	CALL  ·comesNextStep(SB)
	MOVQ  AX, VERDICT
	TESTL AX, AX
	JNE   weighPhrase
	TESTL BX, BX
	JEQ   weighPhrase
	MOVL  BX, FAVOURITE
	SCAN(scannedInPhrase)
	MOVL  FAVOURITE, BX
	WORD_OF(BX, SI)
	CMPL  BX, ID
	JNE   weighPhrase
	MOVQ  $-1, VERDICT
	JMP   weighPhrase

run:
	GO(·goRun)
	MOVL  8(SP), AX
	MOVL  AX, SINGLES
	TESTL AX, AX
	JGT   singleAnyway
	JEQ   inPhrase
	MOVL  AT, AX
	CMPL  AX, END
	JCC   done
	JMP   refuted

broken:
	DECIDED_NO

refuted:
	CMPB ENCODING, $0
	JEQ  candidates
	SCAN(scannedRefuted)
	EXPECT

candidates:
	CANDIDATES
	JMP outcome

missed:
	DECIDED_NO

outcome: // with the favourite in BX and its word at SI
	INCL    REGISTER(registers_load)
	MOVBLZX word_class(SI), R8
	MOVWLZX FOLLOWERS, DI
	XORL    CONTINUED, DI
	XORL    BX, DI
	MOVL    FOLLOWERS, AX
	SHRL    $16, AX
	CMPL    DI, BX
	CMOVLEQ AX, DI                  // the runner-up
	WORD_OF(R12, R9)
	VMOVDQU word_next(R9), X5
	PLACE_OF(BX, DX)
	MOVL    DI, BX
	PLACE_OF(BX, CX)
	MOVL    CX, PLACE
	MOVL    $7, AX
	TESTL   BX, BX
	CMOVLEQ AX, CX
	MOVBLZX word_known(R9), AX
	LEAL    (DX)(AX*8), AX
	LEAL    (CX)(AX*8), AX          // the shape
	MOVL    AX, DI
	SHLL    $5, DI
	LEAQ    (CDFS+32*const_cdfOutcome)(R14)(DI*1), DI
	SHLL    $4, AX
	ORB     word_class(R9), AX
	CHILD(DI, const_contextShape, SI, shaped)
	TESTB   $(const_usesMask-1), (SI)
	JEQ     distributed
	MOVQ    SI, DI
	CMPB    word_known(R9), $const_successors
	JNE     distributed
	MOVWLZX R12, AX
	SHLL    $4, AX
	ORL     R8, AX
	CHILD(SI, const_contextWord, DI, distributed)

	CMPB    ENCODING, $0
	JEQ     codeOutcome
	MOVL    ID, R8
	PLACE_OF(R8, CX)
	WORD_OF(R8, AX)
	MOVBLZX word_class(AX), AX
	ADDL    $const_outcomeClass, AX
	INCL    CX
	CMPL    CX, $const_outcomeClass
	CMOVLNE CX, AX
	XORL    CX, CX
	CMPL    R8, BX
	CMOVLEQ CX, AX
	MOVL    CODER(coder_scanner+scanner_class), CX
	ADDL    $const_outcomeClass, CX
	TESTL   R8, R8
	CMOVLEQ CX, AX

codeOutcome:
	CALL ·symbolStep(SB)
	MOVL AX, OUTCOME
	CMPL AX, $const_outcomeClass
	JCC  byRank

	// The runner-up is at its place, or else a successor is.
	WORD_OF(R12, R9)
	MOVWLZX (word_next-2)(R9)(AX*2), CX
	SUBL    $1, AX
	CMOVLCC CX, BX
	CMOVLCS PLACE, AX
	MOVL    AX, PLACE
	EXPECT_IF_DECODING(follow)

	// Numbers seldom come again.
	WORD_OF(R12, R9)
	MOVBLZX word_known(R9), CX
	CMPL    OUTCOME, $(const_outcomeClass+const_classNumber)
	JCS     followAnyway
	CMPL    CX, $const_successors
	JCC     followed

followAnyway:
	VMOVDQU  word_next(R9), X5
	VPINSRW  $const_successors, BX, X5, X0
	MOVL     PLACE, AX
	XORL     DX, DX
	CMPL     AX, $const_successors
	SETEQ    DX                            // whether it is new
	CMPL     CX, $const_successors
	SBBL     DI, DI
	ANDL     DX, DI                        // and there is room for it
	TESTL    CX, CX
	CMOVLEQ  CX, DX
	ADDL     DX, AX
	ADDL     AX, AX
	LEAQ     ·followOrders(SB), DX
	VPSHUFB  (DX)(AX*8), X0, X0
	ADDL     word_known(R9), DI
	VPINSRD  $3, DI, X0, X0
	VMOVDQU  X0, word_next(R9)

followed:
	WORD_OF(BX, SI)
	JMP advance

byRank:
	MOVL    $const_successors, PLACE
	SUBL    $const_outcomeClass, AX
	WORD_OF(R12, R9)
	MOVBLZX word_class(R9), SI
	LEAL    (AX)(AX*8), AX                     // there are 9 classes
	ADDL    AX, SI
	SHLL    $5, SI
	LEAQ    (CDFS+32*const_cdfLevel)(R14)(SI*1), SI
	MOVQ    SI, DI
	CMPB    ENCODING, $0
	JEQ     codeLevel
	MOVL    $const_newWord, AX
	MOVL    ID, BX
	TESTL   BX, BX
	JEQ     codeLevel
	MOVQ    INDEX(index_rankOf), AX
	MOVWLZX (AX)(BX*2), BX                     // the rank
	LEAL    2(BX), CX
	LZCNTL  CX, CX
	MOVL    $30, AX
	SUBL    CX, AX
	MOVL    $(const_levels-1), CX
	CMPL    AX, CX
	CMOVLHI CX, AX

codeLevel:
	CALL ·symbolStep(SB)
	MOVL OUTCOME, SI
	SUBL $const_outcomeClass, SI // the class
	CMPL AX, $const_newWord
	JEQ  spell

	MOVL    AX, R9                                           // the level
	MOVL    $2, CX
	SHLXL   R9, CX, CX
	LEAL    -2(CX), R8                                       // its first rank
	MOVL    (Model_registers+registers_ranked)(R14)(SI*4), DI
	SUBL    R8, DI
	JLS     corrupt
	CMPL    R9, $(const_levels-1)
	CMOVLEQ DI, CX
	CMPL    DI, CX
	CMOVLHI CX, DI                                           // its size

	// uniform
	MOVQ    R10, AX
	XORL    DX, DX
	DIVQ    DI
	MOVQ    AX, R10
	SUBL    R8, BX
	CMPB    ENCODING, $0
	JNE     offsetKnown
	MOVQ    R11, AX
	NOTQ    AX
	XORL    DX, DX
	DIVQ    R10
	LEAL    -1(DI), BX
	CMPQ    AX, BX
	CMOVQCS AX, BX

offsetKnown:
	ADDL    BX, R8                                            // the rank
	IMULQ   R10, BX
	ADDQ    BX, R11
	SETTLE
	LEAL    (SI)(SI*2), AX
	MOVQ    (Model_storage+storage_ranks)(R14)(AX*8), DI
	MOVWLZX (DI)(R8*2), BX
	MOVL    BX, ID
	EXPECT_IF_DECODING(promote)

	// The levels on the way are from CX up to R9, and the word in hand is BX.
	MOVL    R8, RANK
	IMUL3L  $(4*const_levels), SI, SI
	LEAQ    (Model_registers+registers_victims)(R14)(SI*1), SI
	XORL    AX, AX
	MOVL    R9, CX
	SUBL    $const_rise, CX
	CMOVLCS AX, CX
	MOVQ    INDEX(index_rankOf), R8
	CMPL    CX, R9
	JCC     promoted

displace:
	MOVL    (SI)(CX*4), AX
	INCL    AX
	MOVL    AX, (SI)(CX*4)
	INCL    CX
	BZHIL   CX, AX, AX
	BTSL    CX, AX
	SUBL    $2, AX          // the place
	CMPB    ENCODING, $0
	JEQ     2(PC)
	MOVW    AX, (R8)(BX*2)
	MOVWLZX (DI)(AX*2), DX
	MOVW    BX, (DI)(AX*2)
	MOVL    DX, BX
	CMPL    CX, R9
	JCS     displace

promoted:
	MOVL RANK, AX
	MOVW BX, (DI)(AX*2)
	CMPB ENCODING, $0
	JEQ  2(PC)
	MOVW AX, (R8)(BX*2)
	MOVL ID, BX
	JMP  follow

spell:
	MOVL    SI, 8(SP)
	MOVWLZX REGISTER(registers_vacancy), BX
	EXPECT
	GO(·goSpell)
	MOVL    16(SP), BX
	JMP     follow

corrupt:
	MOVL $0, END
	XORL BX, BX
	JMP  follow
