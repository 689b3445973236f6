package recent

import (
	"crypto/sha256"
	"fmt"
	"testing"
)

func TestRemembersTheRecentAndInventsNothing(t *testing.T) {
	key := func(i int) [32]byte { return sha256.Sum256(fmt.Append(nil, i)) }
	s := New(8 << 10)
	for i := range 20_000 {
		if s.Add(key(i)) || !s.Add(key(i)) {
			t.Fatalf("key %d was there before it was added, or not after", i)
		}
	}
	count := func(from int) (n int) {
		for i := range 100 {
			if s.Has(key(from + i)) {
				n++
			}
		}
		return n
	}
	if oldest, newest := count(0), count(19_900); oldest > 0 || newest < 85 {
		t.Errorf("it holds %d of the oldest 100 and %d of the newest", oldest, newest)
	}
}
