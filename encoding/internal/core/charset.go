package core

import (
	"encoding/binary"
	"unicode/utf8"
)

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
		if i+8 <= len(text) && binary.LittleEndian.Uint64(text[i:])&0x8080808080808080 == 0 {
			i += 8
			continue
		}
		from := i
		for i < len(text) && text[i] >= 0x80 {
			i++
		}
		if from < i && from > 0 && i < len(text) { // the frame's edges may cut a character
			stretches++
			length += i - from
			invalid += int(oneIf(!utf8.Valid(text[from:i])))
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
