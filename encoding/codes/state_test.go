package codes_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
)

func newState(tb codetest.TB, code codes.Code) *codes.State {
	tb.Helper()
	state, err := codes.NewState(code)
	if err != nil {
		tb.Fatal(err)
	}
	return state
}

func save(tb codetest.TB, state *codes.State) []byte {
	tb.Helper()
	data, err := state.MarshalBinary()
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// exchange sends a message from one state to another, and returns it.
func exchange(tb codetest.TB, sender, receiver *codes.State, parts ...[]byte) []byte {
	tb.Helper()
	var message bytes.Buffer
	codetest.Send(tb, sender.NewWriter(&message), parts...)
	got, err := io.ReadAll(receiver.NewReader(bytes.NewReader(message.Bytes())))
	if err != nil || !bytes.Equal(got, bytes.Join(parts, nil)) {
		tb.Fatal("the message did not arrive:", err)
	}
	return message.Bytes()
}

// checkUsable checks that a state can send to a restored copy of itself.
func checkUsable(t *testing.T, code codes.Code, state *codes.State) {
	t.Helper()
	restored := newState(t, code)
	if err := restored.UnmarshalBinary(save(t, state)); err != nil {
		t.Fatal(err)
	}
	exchange(t, state, restored, sample...)
}

func TestEitherSideCanGoOnAsTheOther(t *testing.T) {
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		rapid.Check(t, func(t *rapid.T) {
			steady, a, b := newState(t, code), newState(t, code), newState(t, code)
			for range rapid.IntRange(1, 4).Draw(t, "messages") {
				prose := codetest.Prose(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(0, 800).Draw(t, "words"), 5000)
				parts := codetest.Cut(t, append(codetest.Text().Draw(t, "text"), prose...))
				var want bytes.Buffer
				codetest.Send(t, steady.NewWriter(&want), parts...)
				if got := exchange(t, a, b, parts...); !bytes.Equal(got, want.Bytes()) || !bytes.Equal(save(t, a), save(t, b)) {
					t.Fatal("the states have drifted apart")
				}
				switch rapid.SampledFrom([]string{"swap", "copy", "restore"}).Draw(t, "change") {
				case "swap":
					a, b = b, a
				case "copy":
					a = newState(t, codes.DPH)
					a.CopyFrom(b)
				case "restore":
					if err := a.UnmarshalBinary(save(t, b)); err != nil {
						t.Fatal(err)
					}
				}
			}
		})
	})
}

func TestLaterMessagesCostLess(t *testing.T) {
	text := codetest.Prose(1, 2000, 100_000)
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		sender, receiver := newState(t, code), newState(t, code)
		first, second := exchange(t, sender, receiver, text), exchange(t, sender, receiver, text)
		if len(second) > len(first)/2 {
			t.Errorf("%d bytes, then %d", len(first), len(second))
		}
		if got, err := decompress(first); err != nil || !bytes.Equal(got, text) {
			t.Errorf("the first message does not stand alone: %v", err)
		}
		if _, err := decompress(second); !errors.Is(err, encoding.ErrWrongBase) {
			t.Errorf("the second message alone: %v", err)
		}
	})
}

func TestStatesStayBounded(t *testing.T) {
	inputs := [][]byte{noise(900_000), bytes.Repeat([]byte("a,"), 600_000), codetest.Prose(1, 150_000, 1<<30)}
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		sender, receiver, restarts := newState(t, code), newState(t, code), 0
		for _, input := range inputs {
			for ; len(input) > 0; input = input[min(len(input), 100_000):] {
				message := exchange(t, sender, receiver, input[:min(len(input), 100_000)])
				restarts += countRestarts(t, message)
				if size := max(sender.Size(), receiver.Size(), len(save(t, sender))); size > sender.MaxSize() {
					t.Fatalf("%d bytes, over the bound of %d", size, sender.MaxSize())
				}
			}
			checkUsable(t, code, sender)
			receiver.CopyFrom(sender)
		}
		if restarts == 0 {
			t.Error("the input never filled the state")
		}
	})
}

func TestFreezeStopsAStateGrowing(t *testing.T) {
	text := codetest.Prose(1, 10_000, 1<<30)
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		var message bytes.Buffer
		sender, receiver := newState(t, code), newState(t, code)
		w := sender.NewWriter(&message)
		w.Write(text[:100])
		w.Flush()
		size := sender.Size()
		w.Freeze()
		codetest.Send(t, w, text[100:])
		if got, err := io.ReadAll(receiver.NewReader(&message)); err != nil || !bytes.Equal(got, text) || sender.Size() != size {
			t.Errorf("%d bytes arrived, with error %v; the state grew from %d to %d", len(got), err, size, sender.Size())
		}
		exchange(t, sender, receiver, sample...)
	})
}

func TestSpoiledAndWrongStates(t *testing.T) {
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		message := codetest.Compress(t, code, codes.Options{}, sample...)
		state := newState(t, code)
		exchange(t, newState(t, code), state, sample[0])
		if _, err := io.ReadAll(state.NewReader(bytes.NewReader(message))); !errors.Is(err, encoding.ErrWrongBase) {
			t.Errorf("against another state: %v", err)
		}
		checkUsable(t, code, state)

		abandoned := state.NewWriter(io.Discard)
		io.WriteString(abandoned, "half a mess")
		abandoned.Flush()
		_, saveErr := state.MarshalBinary()
		_, readErr := io.ReadAll(state.NewReader(bytes.NewReader(message)))
		for _, err := range []error{saveErr, readErr, state.NewWriter(io.Discard).Close()} {
			if !errors.Is(err, encoding.ErrUnfinished) {
				t.Errorf("after an abandoned message: %v", err)
			}
		}
		state.CopyFrom(newState(t, code))
		checkUsable(t, code, state)
	})
	if _, err := codes.NewState(codes.ETDC); err == nil {
		t.Error("a two-pass code has a State")
	}
}

func savedSample(tb codetest.TB, code codes.Code, words int) []byte {
	state := newState(tb, code)
	codetest.Send(tb, state.NewWriter(io.Discard), sample[0], codetest.Prose(1, words, 100_000))
	return save(tb, state)
}

func TestDamagedStatesAreRefused(t *testing.T) {
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		saved, state := savedSample(t, code, 20), newState(t, code)
		initial := save(t, state)
		for at := range saved {
			damaged := bytes.Clone(saved)
			damaged[at]++
			if !isTyped(state.UnmarshalBinary(damaged)) || !isTyped(state.UnmarshalBinary(saved[:at])) || !bytes.Equal(save(t, state), initial) {
				t.Fatalf("damage at %d went unnoticed, or changed the state", at)
			}
			checkForgedState(t, damaged)
		}
	})
}

func checkForgedState(t *testing.T, saved []byte) {
	t.Helper()
	for _, code := range codes.All() {
		if state, err := codes.NewState(code); err == nil && state.UnmarshalBinary(codetest.ResealState(saved)) == nil {
			checkUsable(t, code, state)
		}
	}
}

func FuzzState(f *testing.F) {
	for _, code := range codes.All() {
		if code.OnePass() {
			f.Add(savedSample(f, code, 5))
			f.Add(savedSample(f, code, 500))
		}
	}
	f.Fuzz(checkForgedState)
}
