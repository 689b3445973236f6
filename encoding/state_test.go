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

func TestSavingLoadingAndCopyingReuseMemory(t *testing.T) {
	large, small := encoding.NewState(), encoding.NewBlankState()
	encode(t, large, newWords(100_000))
	encode(t, small, []byte("a few words"))
	working, buffer := large.Fork(), append([]byte("kept"), save(t, large)...)
	allocations := testing.AllocsPerRun(3, func() {
		for _, state := range [...]*encoding.State{large, small} {
			working.CopyFrom(state)
			buffer, _ = working.AppendBinary(buffer[:4])
			working.Reset()
			must(t, working.UnmarshalBinary(buffer[4:]))
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
	if string(buffer[:4]) != "kept" || !bytes.Equal(encode(t, working, newWords(9000)), encode(t, small, newWords(9000))) {
		t.Error("the buffer's start or the state has changed")
	}
}
