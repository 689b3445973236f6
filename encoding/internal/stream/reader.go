package stream

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/core"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/wire"
)

// Reader reads the frames of one message, and nothing past its end. It keeps
// the Decoder that they need, which the caller must advance over each frame of
// a one-pass code, with Text or otherwise.
type Reader struct {
	// Limit is the most text that the message may hold, if above 0.
	Limit int64

	r       io.Reader
	session *Session // nil if the message stands alone
	scheme  *Scheme
	decoder Decoder
	model   []byte // the parts of a block's model so far
	buf     []byte
	ids     []uint32
	sum     uint32
	total   int64
}

// NewReader returns a Reader of a message that was encoded against session,
// or against the initial state of its code if that is nil.
func NewReader(r io.Reader, session *Session) *Reader { return &Reader{r: r, session: session} }

// Decoder returns the Decoder of the latest frame. It is another one after a restart.
func (r *Reader) Decoder() Decoder { return r.decoder }

// Release ends the use of r and of its Decoder, so that their memory can be reused.
func (r *Reader) Release() {
	if light, ok := r.decoder.(*onepass.Light); ok {
		light.Release()
	}
	r.decoder = nil
}

// Scheme reads the header if need be, and returns the message's code.
func (r *Reader) Scheme() (*Scheme, error) {
	if r.scheme != nil {
		return r.scheme, nil
	}
	if r.session != nil && r.session.Busy {
		return nil, encoding.ErrUnfinished
	}
	r.buf = r.buf[:0]
	if err := r.fill(1); err != nil {
		return nil, err
	}
	if r.buf[0] != core.Magic {
		return nil, encoding.ErrCorrupt
	}
	if err := r.fill(headerSize - 1); err != nil {
		return nil, err
	}
	scheme, base := byID(r.buf[1]), binary.LittleEndian.Uint32(r.buf[3:])
	switch s := r.session; {
	case r.buf[1] < firstID:
		return nil, fmt.Errorf("%w: it is not in one of the published codes", encoding.ErrCorrupt)
	case scheme == nil || r.buf[2] != Version:
		return nil, encoding.ErrVersion
	case s == nil && base != 0, s != nil && (base != s.Sum || scheme != s.Scheme):
		return nil, encoding.ErrWrongBase
	case s != nil:
		s.Busy, r.decoder = true, s.Model
	}
	r.scheme, r.sum = scheme, Checksum(0, r.buf)
	if r.decoder == nil {
		r.restart()
	}
	return scheme, nil
}

func (r *Reader) restart() {
	switch {
	case r.session != nil:
		r.session.Model = r.scheme.NewModel()
		r.decoder = r.session.Model
	case r.scheme.NewReceiver != nil:
		r.decoder = r.scheme.NewReceiver()
	case r.scheme.NewModel != nil:
		r.decoder = r.scheme.NewModel()
	default:
		r.decoder, r.model = nil, r.model[:0]
	}
}

// Next returns the next frame of text, whose Payload is valid until the next
// call. It must not be called after an error or the last frame.
func (r *Reader) Next() (Frame, error) {
	if _, err := r.Scheme(); err != nil {
		return Frame{}, err
	}
	for {
		flags, f, err := r.readFrame()
		if err != nil {
			return Frame{}, err
		}
		if flags&flagRestart != 0 {
			r.restart()
		}
		if flags&flagModel == 0 {
			return f, r.admit(f)
		}
		if r.decoder != nil || flags&^flagRestart != flagModel || f.Size != 0 || len(r.model) > MaxMemory {
			return Frame{}, encoding.ErrCorrupt
		}
		r.model = append(wire.Grow(r.model, len(f.Payload)), f.Payload...)
	}
}

// admit checks that a frame may be decoded, and makes sure of its Decoder.
func (r *Reader) admit(f Frame) error {
	if r.total += int64(f.Size); r.Limit > 0 && r.total > r.Limit {
		return encoding.ErrTooLarge
	}
	memory := MaxMemory
	if r.session != nil {
		memory = r.session.Memory
	}
	ok := f.Size <= FrameSize(memory)
	switch receiver, onePass := r.decoder.(onepass.Receiver); {
	case f.Size == 0:
		ok = f.Last && len(f.Payload) == 0
	case f.Stored:
		ok = ok && onePass && len(f.Payload) == f.Size
	case onePass:
		ok = ok && !receiver.Full(memory)
	case r.decoder == nil:
		r.decoder, ok = r.scheme.NewDecoder(r.model)
	}
	if !ok {
		return encoding.ErrCorrupt
	}
	return nil
}

func (r *Reader) readFrame() (flags byte, f Frame, err error) {
	r.buf = r.buf[:0]
	if err := r.fill(1); err != nil {
		return 0, f, err
	}
	if flags = r.buf[0]; flags >= flagsEnd {
		return 0, f, encoding.ErrCorrupt
	}
	if f.Size, err = r.readLength(MaxText); err != nil {
		return 0, f, err
	}
	limit := maxExpansion * f.Size
	if flags&flagModel != 0 {
		limit = MaxText
	}
	n, err := r.readLength(limit)
	if err != nil {
		return 0, f, err
	}
	if err := r.fill(n + checkSize); err != nil {
		return 0, f, err
	}
	end := len(r.buf) - checkSize
	if r.sum = Checksum(r.sum, r.buf[:end]); r.sum != binary.LittleEndian.Uint32(r.buf[end:]) {
		return 0, f, encoding.ErrCorrupt
	}
	f.Payload, f.Last, f.LineEnd = r.buf[end-n:end], flags&flagLast != 0, flags&flagLineEnd != 0
	f.Stored = flags&flagStored != 0
	return flags, f, nil
}

func (r *Reader) readLength(limit int) (int, error) {
	const maxDigits = 3
	for start := len(r.buf); len(r.buf) < start+maxDigits; {
		if err := r.fill(1); err != nil {
			return 0, err
		}
		if n, size := binary.Uvarint(r.buf[start:]); size > 0 {
			if n > uint64(limit) {
				break
			}
			return int(n), nil
		}
	}
	return 0, encoding.ErrCorrupt
}

// fill appends the next n bytes to r.buf.
func (r *Reader) fill(n int) error {
	start := len(r.buf)
	r.buf = slices.Grow(r.buf, n)[:start+n]
	_, err := io.ReadFull(r.r, r.buf[start:])
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return encoding.ErrTruncated
	}
	return err
}

// Text decodes the latest frame into buf, and returns the text.
func (r *Reader) Text(buf []byte, f Frame) ([]byte, error) {
	text, ok := r.decode(buf[:0], f)
	if !ok || len(text) != f.Size || endsLine(text) != f.LineEnd {
		return nil, encoding.ErrCorrupt
	}
	if f.Last && r.session != nil {
		r.session.Sum, r.session.Busy = r.sum, false
	}
	return text, nil
}

func (r *Reader) decode(dst []byte, f Frame) (text []byte, ok bool) {
	if f.Stored {
		return append(dst, f.Payload...), true
	}
	switch d := r.decoder.(type) {
	case WordDecoder:
		if r.ids, ok = d.Decode(r.ids[:0], f.Payload, f.Size); !ok {
			return nil, false
		}
		return d.Words().Render(dst, r.ids, f.Size)
	case TextDecoder:
		return d.DecodeText(dst, f.Payload, f.Size)
	}
	return dst, true // an empty message of a two-pass code has no model
}

// EachMessage calls read for each message in src, as a file may hold several
// end to end. published says whether the message is in a published code rather
// than in the default one. read must consume exactly the message.
func EachMessage(src io.Reader, read func(r io.Reader, published bool) error) error {
	r := bufio.NewReader(src)
	for first := true; ; first = false {
		head, err := r.Peek(2)
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return err
		case len(head) == 0 && !first:
			return nil
		case len(head) > 0 && head[0] != core.Magic && !first:
			return fmt.Errorf("%w: other bytes follow its end", encoding.ErrCorrupt)
		}
		if err := read(r, len(head) == 2 && head[1] >= firstID); err != nil {
			return err
		}
	}
}
