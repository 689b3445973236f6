//go:build !purego

package core

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/densehttp/dense/internal/testkit/sitegen"
)

// twins are a model that the assembly advances and one that Go does.
type twins struct{ fast, portable Model }

// both runs a step on each, and checks that they give the same bytes and end in the same state.
func (m *twins) both(t *testing.T, step func(*Model) []byte) []byte {
	t.Helper()
	if !accelerated {
		t.Skip("this processor runs only the Go code")
	}
	got := step(&m.fast)
	accelerated = false
	defer func() { accelerated = true }()
	if want := step(&m.portable); !bytes.Equal(got, want) || !bytes.Equal(snapshotOf(&m.fast), snapshotOf(&m.portable)) {
		t.Fatalf("the assembly gives %.60q and Go %.60q, or their states differ", got, want)
	}
	return got
}

func (m *twins) copyFrom(src *Model) {
	m.fast.CopyFrom(src)
	m.portable.CopyFrom(src)
}

// mustAgree sends a text from one pair to the other.
func mustAgree(t *testing.T, senders, receivers *twins, text []byte) {
	t.Helper()
	wire := senders.both(t, func(m *Model) []byte { return frameOf(m, text) })
	f, _ := ParseFrame(wire)
	receivers.both(t, func(m *Model) []byte {
		var out Text
		if m.DecodeFrame(f, wire, &out) != OK {
			t.Fatal("the frame does not decode")
		}
		return out[:f.Plain]
	})
}

func TestAssemblyAgreesOnPages(t *testing.T) {
	var senders, receivers twins
	senders.copyFrom(Empty())
	receivers.copyFrom(Empty())
	for _, opts := range sitegen.Cases() {
		for _, page := range sitegen.New(opts).Visit(2) {
			mustAgree(t, &senders, &receivers, page[max(len(page)-MaxPlain, 0):])
		}
	}
}

// FuzzAssembly takes its input as a payload, and then as a text to encode in the state that this leaves.
func FuzzAssembly(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for size := range 150 {
		input := make([]byte, size*size/8)
		alphabet := []byte("  ab0Z<>\x00\xe6\x97\xff.`{/:@[")[size%9:]
		for i := range input {
			if input[i] = byte(random.Uint32()); size%3 > 0 {
				input[i] = alphabet[random.IntN(2+size%8)]
			}
		}
		f.Add(input, uint16(size*size))
	}
	var senders, receivers twins
	f.Fuzz(func(t *testing.T, input []byte, n uint16) {
		senders.copyFrom(Initial())
		senders.both(t, func(m *Model) []byte {
			var out Text
			m.decode(input, &out, uint32(n)+1)
			return out[:min(m.at, MaxPlain)]
		})
		if senders.fast.end == 0 {
			senders.copyFrom(Initial())
		}
		receivers.copyFrom(&senders.fast)
		mustAgree(t, &senders, &receivers, bytes.Repeat(input, 3))
	})
}
