package codes

import (
	"bytes"
	"fmt"
	"io"
	"sort"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/stream"
	"github.com/densehttp/dense/encoding/internal/twopass"
)

// Text is a message in ETDC, SCDC or TH, held in memory as it is coded. In
// these codes a byte shows whether a codeword starts or ends there, so any
// passage can be decoded without what precedes it. A Text is safe for
// concurrent use.
type Text struct {
	frames []textFrame
	size   int64
}

type textFrame struct {
	offset  int64
	payload []byte
	decoder *twopass.Decoder
}

// ReadText reads and checks one message, without decoding it.
func ReadText(r io.Reader) (*Text, error) {
	text, frames := new(Text), stream.NewReader(r, nil)
	for {
		frame, err := frames.Next()
		if err != nil {
			return nil, err
		}
		if frame.Size > 0 {
			decoder, ok := frames.Decoder().(*twopass.Decoder)
			if !ok || !decoder.Method.Synchronizes {
				return nil, fmt.Errorf("dense: only %s, %s and %s can be decoded from any codeword", ETDC, SCDC, TH)
			}
			text.frames = append(text.frames, textFrame{text.size, bytes.Clone(frame.Payload), decoder})
			text.size += int64(len(frame.Payload))
		}
		if frame.Last {
			return text, nil
		}
	}
}

// Len returns the length of the coded text: its codewords end to end, without
// vocabulary or framing.
func (t *Text) Len() int64 { return t.size }

// Passage decodes the coded text from one offset up to another. Each offset
// moves back to the start of its codeword, so the passages on either side of
// any offset join up exactly. Offsets outside 0 to Len count as those limits.
func (t *Text) Passage(from, to int64) ([]byte, error) {
	var passage []byte
	first := sort.Search(len(t.frames), func(i int) bool { return t.frames[i].offset > from })
	for _, frame := range t.frames[max(first-1, 0):] {
		if frame.offset >= to {
			break
		}
		part, ok := frame.decode(frame.align(from), frame.align(to))
		if !ok {
			return nil, encoding.ErrCorrupt
		}
		passage = append(passage, part...)
	}
	return passage, nil
}

// align returns the start of the frame's codeword that is nearest an offset.
func (f *textFrame) align(offset int64) int {
	at := max(offset, f.offset) - f.offset
	if at >= int64(len(f.payload)) {
		return len(f.payload)
	}
	return f.decoder.Code.Start(f.payload, int(at))
}

// decode returns the text of payload[from:to]. The word before it decides
// whether that opens with a space, so it is decoded too, and dropped.
func (f *textFrame) decode(from, to int) ([]byte, bool) {
	if from >= to {
		return nil, true
	}
	start, words := 0, f.decoder.Words()
	if from > 0 {
		start = f.decoder.Code.Start(f.payload, from-1)
	}
	ids, ok := f.decoder.Decode(nil, f.payload[start:to], 0)
	if !ok {
		return nil, false
	}
	size := 0
	for _, id := range ids {
		size += 1 + len(words.Token(id))
	}
	text, ok := words.Render(nil, ids, min(size, stream.MaxText))
	if ok && from > 0 {
		text = text[len(words.Token(ids[0])):]
	}
	return text, ok
}
