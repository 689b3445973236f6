package encoding_test

import (
	"bytes"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/encoding"
)

// A browser of any release learns a page by encoding it, and must reach the
// server's state. So here the encoder's choices are fixed too, not just the format.
func TestGoldenMessagesFromTheBlankStateEncodeAlike(t *testing.T) {
	for _, path := range append(goldenFiles(t, "*.txt"), goldenFiles(t, "blank/*.txt")...) {
		name := strings.TrimSuffix(filepath.Base(path), ".txt")
		text, wire := readFile(t, path), readFile(t, filepath.Join(golden, "blank", name+".dense"))
		if !bytes.Equal(encode(t, encoding.NewBlankState(), text), wire) {
			t.Errorf("%s encodes differently", path)
		}
		mustDecodeTo(t, encoding.NewBlankState(), wire, text)
	}
}

func TestTheBlankStateIsNotTheInitialOne(t *testing.T) {
	text := []byte("<p>the first page</p>")
	wire := encode(t, encoding.NewBlankState(), text)
	if _, err := decode(nil, wire); !errors.Is(err, encoding.ErrWrongBase) {
		t.Errorf("from the initial state: %v", err)
	}

	used, restored := encoding.NewState(), encoding.NewState()
	encode(t, used, text)
	used.CopyFrom(encoding.NewBlankState())
	must(t, restored.UnmarshalBinary(save(t, encoding.NewBlankState())))
	for _, state := range []*encoding.State{encoding.NewBlankState().Fork(), used, restored} {
		mustDecodeTo(t, state, wire, text)
	}

	reset := encoding.NewBlankState()
	reset.Reset()
	mustDecodeTo(t, reset, encode(t, nil, text), text)
}
