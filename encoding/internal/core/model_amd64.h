// What the assembly files share. Throughout, these hold:
//
//	R14  the model
//	R13  its words
//	R12  recent
//	R11  low
//	R10  width
//
// All else of the model stays in memory.

#define RANGE(field)    (Model_coder+coder_rangeCoder+field)(R14)
#define CODER(field)    (Model_coder+field)(R14)
#define REGISTER(field) (Model_registers+field)(R14)
#define STORAGE(field)  (Model_storage+field)(R14)
#define INDEX(field)    (Model_index+field)(R14)

#define ENCODING RANGE(rangeCoder_encoding)
#define AT       CODER(coder_at)
#define END      CODER(coder_end)
#define SPACED   CODER(coder_spaced)
#define PLAIN    CODER(coder_plain)
#define HEAD     REGISTER(registers_head)
#define POINTER  REGISTER(registers_pointer)
#define MATCHED  REGISTER(registers_matched)
#define MASK     REGISTER(registers_tableMask)
#define HISTORY  STORAGE(storage_history)

// WORD_OF points to the word of an id.
#define WORD_OF(id, to) \
	MOVWLZX id, to \
	SHLL    $5, to \
	ADDQ    R13, to

// HASH is hash.
#define HASH(x) \
	IMULQ ·goldenNumber(SB), x \
	SHRQ  $32, x

// SETTLE is rangeCoder.settle. It overwrites CX and DX.
#define SETTLE \
	MOVQ R10, CX \
	SHRQ $32, CX \
	JNE  2(PC)   \
	CALL ·shiftStep(SB)
