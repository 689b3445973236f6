package stream

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/word"
)

// Writer writes one message.
type Writer struct {
	w       io.Writer
	scheme  *Scheme
	session *Session // for a one-pass code
	block   block    // for a two-pass code

	frameSize int
	pending   []byte // text that waits to fill a frame
	scratch   word.Scratch
	payload   []byte
	frame     []byte
	sum       uint32
	begun     bool
	frozen    bool
	err       error
}

// block is the text that a two-pass code has counted and not yet written.
type block struct {
	encoder       BlockEncoder
	texts         [][]byte // a frame's each
	size          int
	limit, memory int
}

// NewOnePassWriter returns a Writer that advances session.
func NewOnePassWriter(w io.Writer, session *Session) *Writer {
	return &Writer{w: w, scheme: session.Scheme, session: session, frameSize: FrameSize(session.Memory)}
}

// NewTwoPassWriter returns a Writer whose blocks end after blockSize bytes of
// text, or when their model passes memory bytes.
func NewTwoPassWriter(w io.Writer, scheme *Scheme, blockSize, memory int) *Writer {
	return &Writer{
		w: w, scheme: scheme, block: block{limit: blockSize, memory: memory},
		frameSize: min(FrameSize(memory), blockSize),
	}
}

// MaxGrowth bounds what one byte of text adds to the footprint of any model.
const MaxGrowth = 96

// FrameSize returns the most text that goes into a frame under a memory limit.
// The limit is checked between frames, so a small one takes small frames.
func FrameSize(memory int) int { return min(MaxText, memory/(2*MaxGrowth)) }

// Write adds p to the message.
func (w *Writer) Write(p []byte) (int, error) {
	written := 0
	for w.err == nil && written < len(p) {
		if len(w.pending) == w.frameSize {
			w.take(cut(w.pending), false)
			continue
		}
		n := min(len(p)-written, w.frameSize-len(w.pending))
		w.pending = append(w.pending, p[written:written+n]...)
		written += n
	}
	return written, w.err
}

// cut returns how much of a full buffer goes into a frame. Whole lines let a
// search pass over the frame, and whole words keep scraps out of the vocabulary.
func cut(text []byte) int {
	if i := bytes.LastIndexByte(text, '\n'); i >= 0 {
		return i + 1
	}
	for n := len(text); n > max(0, len(text)-word.MaxLen); n-- {
		if !word.IsWordByte(text[n-1]) {
			return n
		}
	}
	return len(text)
}

// Flush writes out all that is pending. For a two-pass code that ends the block.
func (w *Writer) Flush() error {
	if w.err == nil && len(w.pending) > 0 {
		w.take(len(w.pending), false)
	}
	if w.err == nil && w.block.size > 0 {
		w.writeBlock(false)
	}
	return w.err
}

// Freeze makes a one-pass code store the rest of the message.
func (w *Writer) Freeze() { w.frozen = true }

// Close ends the message.
func (w *Writer) Close() error {
	if w.err == encoding.ErrClosed { //nolint:errorlint // a writer's error that wraps it is a failure
		return nil
	}
	if w.err == nil {
		w.take(len(w.pending), true)
	}
	if w.err != nil {
		return w.err
	}
	if w.session != nil {
		w.session.Sum, w.session.Busy = w.sum, false
	}
	*w = Writer{err: encoding.ErrClosed}
	return nil
}

// take makes a frame of the first n pending bytes.
func (w *Writer) take(n int, last bool) {
	if w.session != nil {
		w.encode(w.pending[:n], last)
	} else {
		w.count(w.pending[:n], last)
	}
	w.pending = slices.Delete(w.pending, 0, n)
}

func (w *Writer) encode(text []byte, last bool) {
	s := w.session
	if !w.begun && s.Busy {
		w.err = encoding.ErrUnfinished
		return
	}
	s.Busy = true
	flags := textFlags(text, last)
	if w.frozen {
		w.writeFrame(flags|flagStored, len(text), text)
		return
	}
	if s.Model.Full(s.Memory) {
		s.Model, flags = s.Scheme.NewModel(), flags|flagRestart
	}
	ids := s.Model.Words().Intern(w.scratch.IDs[:0], text, w.scratch.Spaceless(text))
	w.scratch.IDs, w.payload = ids, s.Model.Encode(w.payload[:0], ids)
	w.writeFrame(flags, len(text), w.payload)
}

func (w *Writer) count(text []byte, last bool) {
	b := &w.block
	if len(text) > 0 {
		if b.size > 0 && (b.size+len(text) > b.limit || b.encoder.Full(b.memory)) {
			w.writeBlock(false)
		}
		if b.size == 0 {
			b.encoder = w.scheme.NewEncoder()
		}
		b.encoder.Count(text, &w.scratch)
		b.texts, b.size = append(b.texts, bytes.Clone(text)), b.size+len(text)
	}
	switch {
	case last && b.size > 0:
		w.writeBlock(true)
	case last:
		w.writeFrame(flagLast, 0, nil)
	}
}

func (w *Writer) writeBlock(last bool) {
	b := &w.block
	flags := byte(flagModel | flagRestart)
	for part := range slices.Chunk(b.encoder.Model(), MaxText) {
		w.writeFrame(flags, 0, part)
		flags = flagModel
	}
	for i := 0; i < len(b.texts) && w.err == nil; i++ {
		text := b.texts[i]
		w.payload = b.encoder.Encode(w.payload[:0], text, &w.scratch)
		w.writeFrame(textFlags(text, last && i == len(b.texts)-1), len(text), w.payload)
	}
	b.encoder, b.texts, b.size = nil, nil, 0
}

func textFlags(text []byte, last bool) (flags byte) {
	if last {
		flags |= flagLast
	}
	if endsLine(text) {
		flags |= flagLineEnd
	}
	return flags
}

// writeFrame writes a frame, and the header before the first, in one Write.
func (w *Writer) writeFrame(flags byte, size int, payload []byte) {
	if w.err != nil {
		return
	}
	frame := w.frame[:0]
	if !w.begun {
		if w.session != nil {
			w.sum = w.session.Sum
		}
		frame, w.sum, w.begun = appendHeader(frame, w.scheme, w.sum), 0, true
	}
	frame = append(appendFrameHead(frame, flags, size, len(payload)), payload...)
	w.sum = Checksum(w.sum, frame)
	w.frame = binary.LittleEndian.AppendUint32(frame, w.sum)
	var n int
	if n, w.err = w.w.Write(w.frame); w.err == nil && n < len(w.frame) {
		w.err = io.ErrShortWrite
	}
}
