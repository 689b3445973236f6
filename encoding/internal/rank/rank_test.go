package rank

import (
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding/internal/wire"
)

func TestRankingStaysSortedAndIsRestored(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var r Ranking
		var counts []uint32
		for _, item := range rapid.SliceOfN(rapid.Uint32Range(0, 12), 1, 200).Draw(t, "items") {
			for r.Len() <= item {
				r.Add()
				counts = append(counts, 0)
			}
			counts[item]++
			if rank := r.Promote(r.Rank(item)); r.Item(rank) != item {
				t.Fatalf("item %d is not at rank %d", item, rank)
			}
		}
		for rank, item := range Sort(counts) {
			if at := uint32(rank); r.Count(at) != counts[item] || counts[r.Item(at)] != counts[item] || r.Rank(r.Item(at)) != at {
				t.Fatalf("rank %d of %v, for counts %v", rank, r.order, counts)
			}
		}
		var restored Ranking
		src := wire.NewReader(r.Save(nil))
		if restored.Load(src, len(counts), 1000); !src.Done() || !reflect.DeepEqual(restored, r) {
			t.Fatalf("%v was restored as %v", r, restored)
		}
	})
}
