package core

import "encoding/binary"

// charset is the encoder's guess at what a frame's high bytes mean. A wrong
// guess costs only compression.
type charset uint8

const (
	unicode    charset = iota // UTF-8
	singleByte                // windows-1251, Latin-1, ...: high bytes are letters
	doubleByte                // GBK, EUC-KR, Shift JIS, ...: a high byte starts a pair
)

// guessCharset looks at the first stretches of high bytes.
func guessCharset(text []byte) charset {
	const enough = 48
	var stretches, invalid, unpaired, length int
	for i := 0; i < len(text) && stretches < enough; {
		if native {
			i += asciiBlocks(text[i:])
		}
		for i < len(text) && text[i] < 0x80 {
			i++
		}
		from := i
		for i < len(text) && text[i] >= 0x80 {
			i++
		}
		if from < i && from > 0 && i < len(text) { // the frame's edges may cut a character
			stretches++
			length += i - from
			invalid += int(oneIf(!validUTF8(text[from:i])))
			unpaired += int(oneIf((i-from)%2 == 1 && text[i] < '@'))
		}
		i++
	}
	switch {
	case invalid*2 <= stretches:
		return unicode
	case unpaired*8 <= stretches && length >= 2*stretches:
		return doubleByte
	}
	return singleByte
}

// asciiBlocks returns how much of text's start is whole blocks of ASCII.
func asciiBlocks(text []byte) (n int) {
	for ; n+32 <= len(text); n += 32 {
		b := (*[32]byte)(text[n : n+32])
		if (binary.LittleEndian.Uint64(b[:])|binary.LittleEndian.Uint64(b[8:])|
			binary.LittleEndian.Uint64(b[16:])|binary.LittleEndian.Uint64(b[24:]))&0x8080808080808080 != 0 {
			break
		}
	}
	return n
}

// validUTF8 is utf8.Valid for bytes beyond ASCII, without its table.
func validUTF8(text []byte) bool {
	var owed, low, high uint // continuation bytes to come, and the range of the next
	for _, c := range text {
		b := uint(c)
		if owed > 0 {
			if b < low || b > high {
				return false
			}
			owed, low, high = owed-1, 0x80, 0xBF
			continue
		}
		if b < 0xC2 || b > 0xF4 {
			return false
		}
		owed, low, high = uint(1+oneIf(b >= 0xE0)+oneIf(b >= 0xF0)), 0x80, 0xBF
		switch b {
		case 0xE0:
			low = 0xA0
		case 0xED:
			high = 0x9F
		case 0xF0:
			low = 0x90
		case 0xF4:
			high = 0x8F
		}
	}
	return owed == 0
}
