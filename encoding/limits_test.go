package encoding_test

import (
	"bytes"
	"encoding/base64"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func TestIncompressibleInputBarelyGrows(t *testing.T) {
	sizes := []int{1000, 4096, 65535, 65536, 65537, 1 << 20}
	for n := range 300 {
		sizes = append(sizes, n)
	}
	for _, n := range sizes {
		noise := randomBytes(byte(n), n)
		// Without control characters it passes for text, and is found out only by coding it.
		printable := bytes.Clone(noise)
		for i, b := range printable {
			if b < ' ' {
				printable[i] = b + 0xA0
			}
		}
		for _, text := range [][]byte{noise, printable} {
			wire := encode(t, nil, text)
			if growth := len(wire) - n; growth >= n/1000+32 {
				t.Fatalf("%d bytes grew by %d", n, growth)
			}
			mustDecodeTo(t, nil, wire, text)
		}
	}
}

func TestNoiseDoesNotCostASessionItsMemory(t *testing.T) {
	state, page := encoding.NewState(), sitegen.New(sitegen.Options{}).Page(0)
	first := len(encode(t, state, page))
	for _, n := range []int{40, 300, 5000, 200_000} {
		encode(t, state, randomBytes(7, n))
	}
	if again := len(encode(t, state, page)); again > first/10 {
		t.Errorf("a page took %d bytes at first and %d after the noise", first, again)
	}
}

func TestBase64CostsLittleMoreThanItsBytes(t *testing.T) {
	const n = 300_000
	wire := encode(t, nil, []byte(base64.StdEncoding.EncodeToString(randomBytes(4, n))))
	if len(wire) > n*105/100 {
		t.Errorf("%d random bytes in base64 took %d", n, len(wire))
	}
}

// A guess at a secret must not come cheaper for having some of its characters right.
func TestPartlyRightGuessesCostTheSame(t *testing.T) {
	for secret, guesses := range map[string][2]string{
		"9f86d081884c7d65": {"9f86d081884c0000", "1b4f0e9851970000"},
		"Zx81KpQw7mNb":     {"Zx81KpQw7mAA", "Hd52TcYr3vAA"},
		"48213907":         {"48213900", "75648200"},
		"qzvbkwrtpxmhdsgn": {"qzvbkwrtpxmhaaaa", "gnrtkdwpzsbfaaaa"},
	} {
		state := encoding.NewState()
		encode(t, state, []byte(`<input name="token" value="`+secret+`">`))
		cost := func(guess string) int { return len(encode(t, state.Fork(), []byte("<p>No results for "+guess+"</p>"))) }
		// Where the coder's last byte falls can differ by one.
		if near, far := cost(guesses[0]), cost(guesses[1]); near < far-1 {
			t.Errorf("%s: a near guess costs %d bytes and a far one %d", secret, near, far)
		}
	}
}

func TestStateIsBoundedByAnyMessage(t *testing.T) {
	skipIfShort(t)
	// Fill the vocabulary with one class of word after another, and overrun the history.
	state, random := encoding.NewState(), rand.New(rand.NewPCG(1, 2))
	for _, alphabet := range []string{"0123456789", "aeiouybcdfg", "AEIOUYBCDFG", "abcdef0123", "éèàùâêîôû", "!#$%&()*+,", `<>"!#$%&()`} {
		letters := []rune(alphabet)
		var text []rune
		for range 160_000 {
			for range 6 {
				text = append(text, letters[random.IntN(len(letters))])
			}
			if letters[0] == '!' || letters[0] == '<' {
				text = append(text, 'x')
			} else {
				text = append(text, ' ')
			}
		}
		before := state.Fork()
		mustDecodeTo(t, before, encode(t, state, []byte(string(text))), []byte(string(text)))
		if size, saved := state.Size(), len(save(t, state)); size > encoding.MaxStateSize || saved > encoding.MaxStateSize {
			t.Fatalf("after %s the state holds %d bytes and saves as %d", alphabet, size, saved)
		}
	}
	must(t, encoding.NewState().UnmarshalBinary(save(t, state)))
}

func TestTenThousandPagesCompressAsWellAsThirty(t *testing.T) {
	skipIfShort(t)
	const pages, window, measured = 10_000, 30, 30
	site := sitegen.New(sitegen.Options{Kind: sitegen.API})
	old := encoding.NewState()
	var oldBytes, youngBytes int
	for n := range pages {
		size := len(encode(t, old, site.Page(n)))
		if n >= pages-measured {
			young := encoding.NewState()
			for before := n - window; before < n; before++ {
				encode(t, young, site.Page(before))
			}
			oldBytes, youngBytes = oldBytes+size, youngBytes+len(encode(t, young, site.Page(n)))
		}
	}
	t.Logf("the last pages cost %.3f times what they do in a young session; the state holds %d bytes", float64(oldBytes)/float64(youngBytes), old.Size())
	if oldBytes > youngBytes*11/10 || old.Size() > encoding.MaxStateSize {
		t.Fail()
	}
}

func TestCodingAllocatesNothingOnceWarm(t *testing.T) {
	skipIfShort(t)
	pages := sitegen.New(sitegen.Options{}).Visit(3)
	var wire bytes.Buffer
	sender, receiver := encoding.NewState(), encoding.NewState()
	enc, dec := encoding.NewEncoder(nil, sender), encoding.NewDecoder(nil, receiver)
	allocations := testing.AllocsPerRun(3, func() {
		sender.Reset()
		receiver.Reset()
		for _, page := range pages {
			enc.Reset(&wire, sender)
			enc.Write(page)
			must(t, enc.Close())
			dec.Reset(&wire, receiver)
			_, err := dec.WriteTo(io.Discard)
			must(t, err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a visit", allocations)
	}
}
