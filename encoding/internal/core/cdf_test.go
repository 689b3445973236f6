package core

import (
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
	for round := range 200_000 {
		a, b := random.IntN(len(fast)), random.IntN(len(fast))
		var got, want [3]uint64
		if round/500%2 == 0 {
			target := random.Uint64N(1 << cdfBits)
			got[0], got[1], got[2] = findSymbol(&fast[a], &fast[b], target)
			want[0], want[1], want[2] = findSymbolPortable(&portable[a], &portable[b], target)
			if target < got[1] || target >= got[1]+got[2] {
				t.Fatalf("round %d: the share %v misses its target %d", round, got, target)
			}
		} else {
			s := uint64(round / 1000 % 16) // many in a row push the lanes to their limits
			got[1], got[2] = useSymbol(&fast[a], &fast[b], s)
			want[1], want[2] = useSymbolPortable(&portable[a], &portable[b], s)
		}
		if got != want || fast != portable || !fast[a].valid() {
			t.Fatalf("round %d: got %v and %x, want %v and %x", round, got, fast[a], want, portable[a])
		}
	}
}
