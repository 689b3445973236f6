// The macros of tokens_amd64.s. Those that need a label take its name, and end in it.

#define CDFS      (Model_statistics+statistics_cdfs)
#define WEIGHT(i) (Model_statistics+statistics_weights)(R14)(i*2)

#define SAVE \
	MOVQ R12, CODER(coder_recent)     \
	MOVQ R11, RANGE(rangeCoder_low)   \
	MOVQ R10, RANGE(rangeCoder_width) \
	VZEROUPPER

#define RESTORE \
	MOVQ STORAGE(storage_words), R13 \
	MOVQ CODER(coder_recent), R12    \
	MOVQ RANGE(rangeCoder_low), R11  \
	MOVQ RANGE(rangeCoder_width), R10

// GO calls a function whose first argument is the model, which may grow.
#define GO(function) \
	SAVE              \
	MOVQ R14, 0(SP)   \
	CALL function(SB) \
	MOVQ m+0(FP), R14 \
	RESTORE

// PAIR_HASH and PHRASE_HASH turn tokens into their hash, and put their place in the table in slot.
#define PAIR_HASH(x, slot) \
	MOVL x, x                \
	HASH(x)                  \
	MOVL MASK, slot          \
	ANDL x, slot             \
	ANDL $-2, slot           \
	LEAQ (slot)(slot*2), slot \
	ADDQ STORAGE(storage_pairs), slot

#define PHRASE_HASH(x, slot) \
	HASH(x)         \
	MOVL x, slot    \
	SHRL $16, slot  \
	XORL slot, x    \
	MOVL MASK, slot \
	ANDL x, slot

// CANDIDATES is the start of predict. It leaves the favourite in BX and its word at SI.
#define CANDIDATES \
	MOVL    R12, AX             \
	PAIR_HASH(AX, SI)           \
	MOVQ    SI, ENTRY           \
	SHRL    $16, AX             \
	XORL    DX, DX              \
	CMPW    AX, pair_check(SI)  \
	CMOVLEQ (SI), DX            \
	MOVW    AX, pair_check(SI)  \
	MOVL    DX, FOLLOWERS       \
	MOVL    POINTER, CX         \
	MOVQ    HISTORY, AX         \
	MOVWLZX (AX)(CX*2), BX      \
	MOVL    BX, CONTINUED       \
	CMPL    MATCHED, $0         \
	JNE     3(PC)               \
	ANDL    $0xFFFF, DX         \
	CMOVLNE DX, BX              \
	MOVL    BX, FAVOURITE       \
	WORD_OF(BX, SI)

// SURPRISE is Model.surprise at the pointer. It overwrites AX and DI.
#define SURPRISE(to) \
	MOVL  POINTER, AX                    \
	MOVL  AX, to                         \
	SHRL  $6, to                         \
	MOVQ  STORAGE(storage_surprises), DI \
	SHRXQ AX, (DI)(to*8), to             \
	ANDL  $1, to

// DECIDE codes whether the id in BX comes next, by its token's weight and those
// numbered CX and DX. For a no it jumps to a label, where DECIDED_NO must follow.
// Both keep only BX and SI. The target is below the split if adding that to low overflows.
#define DECIDE(no) \
	MOVL    R12, AX                           \
	SHLL    $16, AX                           \
	ORL     BX, AX                            \
	IMULQ   ·goldenNumber(SB), AX             \
	SHRQ    $(64-const_tokenWeightBits), AX   \
	MOVWQSX WEIGHT(AX), R8                    \
	MOVWQSX WEIGHT(CX), R9                    \
	MOVWQSX WEIGHT(DX), DI                    \
	ADDQ    R9, R8                            \
	ADDQ    DI, R8                            \
	SARQ    $const_oddsShift, R8              \
	LEAQ    ·probabilities(SB), R9            \
	MOVWLZX const_oddsReach(R9)(R8*2), R8     \
	MOVQ    R10, R9                           \
	SHRQ    $16, R9                           \
	IMULQ   R8, R9                            \
	NEGL    R8                                \
	MOVQ    R11, DI                           \
	CMPB    ENCODING, $0                      \
	CMOVQNE VERDICT, DI                       \
	ADDQ    R9, DI                            \
	JCC     no                                \
	MOVQ    R9, R10                           \
	ADDL    $const_certain, R8                \
	LEARN

#define DECIDED_NO \
	ADDQ R9, R11 \
	SUBQ R9, R10 \
	LEARN

// LEARN is decision.learn for the miss in R8, and then settles.
#define LEARN \
	LEAL (1<<5)(R8), R9 \
	SARL $6, R9         \
	ADDW R9, WEIGHT(AX) \
	ADDL $(1<<7), R8    \
	SARL $8, R8         \
	ADDW R8, WEIGHT(CX) \
	ADDW R8, WEIGHT(DX) \
	SETTLE

// EMIT is emit for the word at SI.
#define EMIT(emitted) \
	MOVL    AT, AX              \
	MOVBLZX word_flags(SI), CX  \
	MOVL    SPACED, DX          \
	ANDL    CX, DX              \
	ADDL    AX, DX              \
	SHRL    $1, CX              \
	ANDL    $1, CX              \
	MOVL    CX, SPACED          \
	MOVBLZX word_length(SI), CX \
	ADDL    DX, CX              \
	MOVL    CX, AT              \
	CMPB    ENCODING, $0        \
	JNE     emitted             \
	MOVQ    PLAIN, CX           \
	MOVB    $' ', (CX)(AX*1)    \
	VMOVDQU (SI), X0            \
	VMOVDQU X0, (CX)(DX*1)      \
emitted:

// RECORD is record for the id in BX, and then endBlock if it is due. shift is
// SHRQ for a token that was predicted, and otherwise RORQ after setting the lowest bit.
#define RECORD(shift, recorded) \
	shift $1, REGISTER(registers_lately) \
	SHLQ  $16, R12                       \
	ORQ   BX, R12                        \
	MOVL  HEAD, AX                       \
	MOVQ  HISTORY, CX                    \
	MOVW  BX, (CX)(AX*2)                 \
	INCL  AX                             \
	MOVL  AX, HEAD                       \
	TESTL $(const_blockSize-1), AX       \
	JNE   recorded                       \
	GO(·goEndBlock)                      \
recorded:

// SCAN puts the next token in ID and BX.
#define SCAN(scanned) \
	CALL  ·scanStep(SB) \
	TESTL AX, AX        \
	JNE   scanned       \
	GO(·goScan)         \
	MOVL  8(SP), AX     \
scanned:                \
	MOVL  AX, ID        \
	MOVL  AX, BX

// EXPECT is expect for the id in BX. It overwrites AX, CX and DX.
#define EXPECT \
	MOVQ       R12, AX                      \
	SHLQ       $16, AX                      \
	ORQ        BX, AX                       \
	MOVL       AX, DX                       \
	PHRASE_HASH(AX, CX)                     \
	MOVQ       STORAGE(storage_phrases), AX \
	PREFETCHT0 (AX)(CX*4)                   \
	PAIR_HASH(DX, CX)                       \
	PREFETCHT0 (CX)                         \
	WORD_OF(BX, AX)                         \
	PREFETCHT0 (AX)

#define EXPECT_IF_DECODING(expected) \
	CMPB ENCODING, $0 \
	JNE  expected     \
	EXPECT            \
expected:

// PLACE_OF is placeOf among the successors in X5.
#define PLACE_OF(id, to) \
	VMOVD        id, X0                          \
	VPBROADCASTW X0, X0                          \
	VPCMPEQW     X5, X0, X0                      \
	VPMOVMSKB    X0, to                          \
	ORL          $(1<<(2*const_successors)), to  \
	TZCNTL       to, to                          \
	SHRL         $1, to

// CHILD is child for the context in AX. It overwrites AX and CX.
#define CHILD(parent, kind, to, found) \
	LEAL    kind(AX*8), AX                  \
	HASH(AX)                                \
	MOVL    AX, to                          \
	SHRL    $(32-const_hashedBits), to      \
	SHLL    $5, to                          \
	LEAQ    CDFS(R14)(to*1), to             \
	ANDL    $const_tagMask, AX              \
	ORL     $0x8000, AX                     \
	MOVWLZX (to), CX                        \
	ANDL    $const_tagMask, CX              \
	CMPL    AX, CX                          \
	JEQ     found                           \
	VMOVDQU (parent), Y0                    \
	VPINSRW $0, AX, X0, X1                  \
	VPBLENDD $1, Y1, Y0, Y0                 \
	VMOVDQU Y0, (to)                        \
found:

// EQUAL_32 sets a bit for each of 32 ids that equals those in Y0. They start some bytes past position DX of the history at SI.
#define EQUAL_32(offset, to) \
	VPCMPEQW  offset(SI)(DX*2), Y0, Y1      \
	VPCMPEQW  (offset+32)(SI)(DX*2), Y0, Y2 \
	VPACKSSWB Y2, Y1, Y1                    \
	VPERMQ    $0xD8, Y1, Y1                 \
	VPMOVMSKB Y1, to
