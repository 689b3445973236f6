package core

import "encoding/binary"

// AppendHeader appends the header of a message that starts from m.
func (m *Model) AppendHeader(dst []byte) []byte {
	return binary.LittleEndian.AppendUint32(append(dst, Magic, Version), m.sum)
}

// AppendFrame appends one frame that holds text[:n], and learns from it unless
// told to store it. dst needs MaxFrame bytes of spare capacity.
func (m *Model) AppendFrame(dst []byte, text *Text, n int, store, last bool) []byte {
	plain := text[:n]
	kind, payload := kindStored, plain
	if len(plain) > 0 && !store && !looksRandom(plain) {
		// The payload is written past the room for the lengths, and then moved up.
		room := dst[:cap(dst)][len(dst)+2*maxLengthSize:][:len(plain)+len(plain)/2048+maxGrowth]
		c := coder{Model: m, plain: text, end: uint32(n)}
		c.payload, c.encoding, c.charset = room, true, guessCharset(plain)
		m.indexText()
		c.tokens()
		if n := c.finish(); n <= len(room) {
			kind, payload = kindCoded, room[:n]
		} else {
			kind = kindRestart // the model has learned what the receiver never will
		}
	}

	start := len(dst)
	dst = binary.AppendUvarint(dst, uint64(len(plain)<<3|kind<<1|int(oneIf(last))))
	if kind == kindCoded {
		dst = binary.AppendUvarint(dst, uint64(len(payload)))
	}
	dst = append(dst, payload...)
	sum := checksum(m.sum, dst[start:])
	switch kind {
	case kindCoded:
		sum = checksum(sum, plain)
	case kindRestart:
		m.Blank()
	}
	m.sum = sum
	return binary.LittleEndian.AppendUint32(dst, sum)
}

// maxGrowth is how many bytes a payload may exceed its text by, on top of 0.05%.
const maxGrowth = 12

// looksRandom reports whether coding would likely enlarge plain: whether, in
// samples from all over it, control characters are common and few bytes repeat.
func looksRandom(plain []byte) bool {
	const samples = 1024
	var seen [256]uint16
	n, controls, repeats := 0, 0, 0
	for i, step := 0, len(plain)/samples|1; i < len(plain); i += step {
		b := plain[i]
		repeats += int(seen[b])
		seen[b]++
		controls += int(oneIf(b < ' ' && b != '\n' && b != '\r' && b != '\t'))
		n++
	}
	// In random bytes one pair in 256 is equal, and in text one in 20.
	return controls*32 > n && repeats*48 < n*(n-1)/2
}

// Cut returns how much of a full buffer goes into a frame: up to the start of
// a word, if there is one near the end.
func Cut(plain []byte) int {
	for n := len(plain) - 1; n > max(len(plain)-256, 1); n-- {
		if byteKinds[plain[n-1]]&byteSeparator != 0 && plain[n-1] != ' ' && byteKinds[plain[n]]&byteSeparator == 0 {
			return n
		}
	}
	return len(plain)
}
