package core

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestSymbolCodersMatchTheirPortableTwins(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var fast, portable [8]cdf
	for i := range fast {
		fast[i].level()
		fast[i][1] = byte(random.Uint32()) // a tag, which must survive
	}
	portable = fast
	for _, encoding := range []bool{true, false} {
		payload := make([]byte, 1<<17)
		rand.NewChaCha8([32]byte{}).Read(payload)
		got, want := rangeCoder{payload: payload, encoding: encoding}, rangeCoder{payload: bytes.Clone(payload), encoding: encoding}
		got.start()
		want.start()
		for round := range 100_000 {
			a, b := random.IntN(len(fast)), random.IntN(len(fast))
			s := uint32(round / 1000 % 16) // many in a row push the lanes to their limits
			if symbol(&got, &fast[a], &fast[b], s) != symbolPortable(&want, &portable[a], &portable[b], s) ||
				got.low != want.low || got.width != want.width || fast != portable || !fast[a].valid() {
				t.Fatalf("round %d: got %x, want %x", round, fast[a], portable[a])
			}
		}
		if !bytes.Equal(got.payload, want.payload) {
			t.Error("the payloads differ")
		}
	}
}
