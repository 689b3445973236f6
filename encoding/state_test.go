package encoding_test

import (
	"bytes"
	"errors"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func TestCopiesOfAStateEncodeAlike(t *testing.T) {
	recycled := encoding.NewState()
	encode(t, recycled, newWords(500_000))
	rapid.Check(t, func(t *rapid.T) {
		first, second := texts.Draw(t, "first"), texts.Draw(t, "second")
		original, replayed, restored := encoding.NewState(), encoding.NewState(), encoding.NewState()
		mustDecodeTo(t, replayed, encode(t, original, first), first)
		must(t, restored.UnmarshalBinary(save(t, original)))
		recycled.CopyFrom(original)
		copies := map[string]*encoding.State{"forked": original.Fork(), "replayed": replayed, "restored": restored, "recycled": recycled}

		second = append(second, first...)
		want, saved := encode(t, original, second), save(t, original)
		for name, state := range copies {
			if !bytes.Equal(encode(t, state, second), want) || !bytes.Equal(save(t, state), saved) {
				t.Fatalf("the %s state differs", name)
			}
		}
	})
}

func TestForksAreIndependent(t *testing.T) {
	pages := sitegen.New(sitegen.Options{Kind: sitegen.API}).Visit(9)
	sender, receiver := encoding.NewState(), encoding.NewState()
	mustDecodeTo(t, receiver, encode(t, sender, pages[0]), pages[0])
	before := save(t, sender)

	wires := make([][]byte, len(pages))
	var wg sync.WaitGroup
	for i, page := range pages {
		wg.Go(func() { wires[i] = encode(t, sender.Fork(), page) })
	}
	wg.Wait()
	for i, page := range pages {
		mustDecodeTo(t, receiver.Fork(), wires[i], page)
	}
	if !bytes.Equal(save(t, sender), before) {
		t.Error("a fork changed its parent")
	}
}

func TestDamagedSavedStatesChangeNothing(t *testing.T) {
	state := encoding.NewState()
	encode(t, state, []byte("something learned"))
	saved := save(t, state)
	changed := func(at int, b byte) []byte {
		damaged := bytes.Clone(saved)
		damaged[at] ^= b
		return damaged
	}
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"empty":         {nil, encoding.ErrCorrupt},
		"cut short":     {saved[:len(saved)-1], encoding.ErrCorrupt},
		"extended":      {append(bytes.Clone(saved), 0), encoding.ErrCorrupt},
		"flipped":       {changed(len(saved)/2, 1), encoding.ErrCorrupt},
		"a message":     {encode(t, nil, []byte("text")), encoding.ErrCorrupt},
		"later version": {changed(2, 3), encoding.ErrVersion},
	} {
		if err := state.UnmarshalBinary(c.data); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
		if !bytes.Equal(save(t, state), saved) {
			t.Fatalf("%s: the state changed", name)
		}
	}
}
