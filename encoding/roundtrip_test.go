package encoding_test

import (
	"bytes"
	"encoding/base64"
	"io"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func TestSessionsRoundTripHoweverTheyAreFlushed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sender, receiver, reference := encoding.NewState(), encoding.NewState(), newSpec(t)
		var text []byte
		for range rapid.IntRange(1, 4).Draw(t, "messages") {
			// Each message keeps part of the last, as pages do.
			kept := cut(t, text)
			text = bytes.Join([][]byte{kept[0], texts.Draw(t, "text"), kept[len(kept)-1]}, nil)
			wire := encode(t, sender, cut(t, text)...)
			mustDecodeTo(t, receiver, wire, text)
			mustSpecDecodeTo(t, reference, wire, text)
		}
		if !bytes.Equal(save(t, sender), save(t, receiver)) {
			t.Fatal("sender and receiver hold different states")
		}
	})
}

func TestOutputDoesNotDependOnWrites(t *testing.T) {
	page := sitegen.New(sitegen.Options{}).Page(0)
	want := encode(t, nil, page)
	for _, size := range []int{1, 7, 4096, 65535, 65536, 65537} {
		var wire bytes.Buffer
		enc := encoding.NewEncoder(&wire, nil)
		_, err := io.CopyBuffer(enc, struct{ io.Reader }{bytes.NewReader(page)}, make([]byte, size))
		must(t, err)
		must(t, enc.Close())
		if !bytes.Equal(wire.Bytes(), want) {
			t.Errorf("writes of %d bytes give another message", size)
		}
	}
}

func TestOddInputsRoundTrip(t *testing.T) {
	inputs := map[string][]byte{
		"empty":             nil,
		"one repeated byte": bytes.Repeat([]byte{'a'}, 300_000),
		"NUL":               make([]byte, 300_000),
		"spaces":            bytes.Repeat([]byte{' '}, 70_000),
		"a full frame":      newWords(65536),
		"all new words":     newWords(600_000), // more than the vocabulary holds
		"base64":            []byte(base64.StdEncoding.EncodeToString(randomBytes(1, 300_000))),
		"text and noise":    bytes.Join([][]byte{newWords(50_000), randomBytes(2, 100_000), newWords(50_000)}, nil),
	}
	for name, text := range inputs {
		t.Run(name, func(t *testing.T) {
			wire := encode(t, nil, text)
			mustDecodeTo(t, nil, wire, text)
			mustSpecDecodeTo(t, newSpec(t), wire, text)
		})
	}
}

func TestHeavySitesRoundTrip(t *testing.T) {
	skipIfShort(t)
	for _, opts := range sitegen.Cases() {
		t.Run(opts.Name, func(t *testing.T) {
			sender, receiver, reference := encoding.NewState(), encoding.NewState(), newSpec(t)
			for _, page := range sitegen.New(opts).Visit(3) {
				wire := encode(t, sender, page)
				mustDecodeTo(t, receiver, wire, page)
				mustSpecDecodeTo(t, reference, wire, page)
			}
		})
	}
}

func TestFlushDeliversEverythingWritten(t *testing.T) {
	var wire bytes.Buffer
	enc, dec := encoding.NewEncoder(&wire, nil), encoding.NewDecoder(&wire, nil)
	for _, event := range []string{"data: spl", "it word ", "and \xe6\x97", "\xa5 character\n\n"} {
		_, err := io.WriteString(enc, event)
		must(t, err)
		must(t, enc.Flush())
		got := make([]byte, 100)
		n, err := dec.Read(got)
		if err != nil || string(got[:n]) != event {
			t.Fatalf("read %q, %v; want %q", got[:n], err, event)
		}
	}
}

func TestDecoderIsAWellBehavedReader(t *testing.T) {
	text := newWords(70_000)
	wire := encode(t, nil, text[:10], text[10:])
	must(t, iotest.TestReader(encoding.NewDecoder(iotest.OneByteReader(bytes.NewReader(wire)), nil), text))

	source := bytes.NewBuffer(append(wire, "next"...))
	var got bytes.Buffer
	_, err := encoding.NewDecoder(source, nil).WriteTo(&got)
	must(t, err)
	if !bytes.Equal(got.Bytes(), text) || source.String() != "next" {
		t.Errorf("WriteTo gave %d bytes and left %q unread", got.Len(), source)
	}
}

func TestFreezeStopsTheStateGrowing(t *testing.T) {
	sender, text := encoding.NewState(), newWords(400_000)
	var wire bytes.Buffer
	enc := encoding.NewEncoder(&wire, sender)
	enc.Write(text[:1000])
	must(t, enc.Flush())
	size := sender.Size()
	enc.Freeze()
	enc.Write(text[1000:])
	must(t, enc.Close())
	if sender.Size() != size {
		t.Errorf("the state grew from %d to %d bytes", size, sender.Size())
	}
	receiver := encoding.NewState()
	mustDecodeTo(t, receiver, wire.Bytes(), text)
	mustDecodeTo(t, receiver, encode(t, sender, text[:2000]), text[:2000])
}
