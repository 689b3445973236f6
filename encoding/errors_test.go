package encoding_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"github.com/densehttp/dense/encoding"
)

func isTyped(err error) bool {
	for _, typed := range []error{encoding.ErrCorrupt, encoding.ErrTruncated, encoding.ErrVersion, encoding.ErrWrongBase} {
		if errors.Is(err, typed) {
			return true
		}
	}
	return false
}

func threeFrames(t *testing.T) (wire, text []byte) {
	parts := [][]byte{[]byte("<p>The first frame is coded, "), randomBytes(3, 40), []byte(" and so is the 3rd.</p>")}
	return encode(t, nil, parts...), bytes.Join(parts, nil)
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	wire, text := threeFrames(t)
	for bit := range 8 * len(wire) {
		damaged := bytes.Clone(wire)
		damaged[bit/8] ^= 1 << (bit % 8)
		got, err := decode(nil, damaged)
		if !isTyped(err) || !bytes.HasPrefix(text, got) {
			t.Fatalf("bit %d: got %q, %v", bit, got, err)
		}
	}
}

func TestEveryTruncationIsCaught(t *testing.T) {
	wire, text := threeFrames(t)
	for n := range len(wire) {
		got, err := decode(nil, wire[:n])
		if !errors.Is(err, encoding.ErrTruncated) || !errors.Is(err, io.ErrUnexpectedEOF) || !bytes.HasPrefix(text, got) {
			t.Fatalf("%d of %d bytes: got %q, %v", n, len(wire), got, err)
		}
	}
}

func TestWrongBaseLeavesTheStateUsable(t *testing.T) {
	sender, receiver := encoding.NewState(), encoding.NewState()
	first, second := encode(t, sender, []byte("one")), encode(t, sender, []byte("two"))
	if got, err := decode(receiver, second); !errors.Is(err, encoding.ErrWrongBase) || len(got) > 0 {
		t.Fatalf("got %q, %v", got, err)
	}
	mustDecodeTo(t, receiver, first, []byte("one"))
	mustDecodeTo(t, receiver, second, []byte("two"))
}

func TestLimitStopsATinyMessageWithHugeOutput(t *testing.T) {
	const size = 4 << 20
	wire := encode(t, nil, bytes.Repeat([]byte{'a'}, size))
	for limit, want := range map[int64]error{100_000: encoding.ErrTooLarge, size - 1: encoding.ErrTooLarge, size: nil} {
		dec := encoding.NewDecoder(bytes.NewReader(wire), nil)
		dec.SetLimit(limit)
		if n, err := dec.WriteTo(io.Discard); !errors.Is(err, want) || n > limit {
			t.Errorf("limit %d: got %d bytes and %v, want %v", limit, n, err, want)
		}
	}
}

func TestAnAbandonedMessageSpoilsItsState(t *testing.T) {
	state := encoding.NewState()
	enc := encoding.NewEncoder(io.Discard, state)
	enc.Write([]byte("never closed"))
	must(t, enc.Flush())

	if err := encoding.NewEncoder(io.Discard, state).Close(); !errors.Is(err, encoding.ErrUnfinished) {
		t.Errorf("encoding: %v", err)
	}
	if _, err := decode(state.Fork(), encode(t, nil)); !errors.Is(err, encoding.ErrUnfinished) {
		t.Errorf("decoding: %v", err)
	}
	if _, err := state.MarshalBinary(); !errors.Is(err, encoding.ErrUnfinished) {
		t.Errorf("saving: %v", err)
	}
	state.Reset()
	mustDecodeTo(t, nil, encode(t, state, []byte("afresh")), []byte("afresh"))
}

func TestWriteAfterClose(t *testing.T) {
	enc := encoding.NewEncoder(io.Discard, nil)
	must(t, enc.Close())
	must(t, enc.Close())
	if _, err := enc.Write([]byte("x")); !errors.Is(err, encoding.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestTransportErrorsPassThrough(t *testing.T) {
	broken := errors.New("broken")
	reader, writer := io.Pipe()
	reader.CloseWithError(broken)
	if err := encoding.NewEncoder(writer, nil).Close(); !errors.Is(err, broken) {
		t.Errorf("encoding: %v", err)
	}
	if _, err := io.ReadAll(encoding.NewDecoder(iotest.ErrReader(broken), nil)); !errors.Is(err, broken) {
		t.Errorf("decoding: %v", err)
	}
}
