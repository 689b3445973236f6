package core

import "encoding/binary"

// AppendHeader appends the header of a message that starts from m.
func (m *Model) AppendHeader(dst []byte) []byte {
	return binary.LittleEndian.AppendUint32(append(dst, Magic, Version), m.sum)
}

// Wire is room for one frame.
type Wire [MaxFrame]byte

// EncodeFrame writes one frame that holds text[:n] and returns its size. It
// learns from the text unless told to store it.
func (m *Model) EncodeFrame(wire *Wire, text *Text, n int, store, last bool) int {
	plain := text[:n]
	kind, payload := kindStored, plain
	if n > 0 && !store && !looksRandom(plain) {
		// The payload is written past the room for the lengths, and then moved up.
		room := wire[2*maxLengthSize:][:n+n>>11+maxGrowth]
		if n := m.encode(room, text, uint32(n)); n <= len(room) {
			kind, payload = kindCoded, room[:n]
		} else {
			kind = kindRestart // the model has learned what the receiver never will
		}
	}

	size := wire.putLength(0, n<<3|kind<<1|int(oneIf(last)))
	if kind == kindCoded {
		size = wire.putLength(size, len(payload))
	}
	size += copy(wire[size:], payload)
	sum := checksum(m.sum, wire[:size])
	switch kind {
	case kindCoded:
		sum = checksum(sum, plain)
	case kindRestart:
		m.Blank()
	}
	m.sum = sum
	binary.LittleEndian.PutUint32(wire[size:], sum)
	return size + checkSize
}

// putLength writes a base-128 number at a position, and returns where it ends.
func (w *Wire) putLength(at, value int) int {
	for ; value >= 0x80; value >>= 7 {
		w[at] = byte(value) | 0x80
		at++
	}
	w[at] = byte(value)
	return at + 1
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
