package session

import (
	"bytes"
	"os"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func TestGoldenNotes(t *testing.T) {
	id, owner := idKey("AAAAAAAAAAAAAAAAAAAAAA"), ownerKey("example.com")
	for name, c := range map[string]struct {
		log  key
		note note
	}{
		"pointer": {id, note{ID: id, Key: goldenKey, Seal: [16]byte([]byte("sixteen  letters"))}},
		"logout":  {owner, note{Kind: noteEnd, Through: 3, Time: 1 << 60}},
	} {
		stored, err := os.ReadFile("testdata/v2/" + name + ".note")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := parseNote(c.log, stored); err != nil || got != c.note || !bytes.Equal(c.note.marshal(c.log), stored) {
			t.Errorf("%s: read %+v, %v, and wrote %x", name, got, err, c.note.marshal(c.log))
		}
		for i := range stored {
			damaged := bytes.Clone(stored)
			damaged[i] ^= 1
			for _, b := range [][]byte{damaged, stored[:i]} {
				if _, err := parseNote(c.log, b); err == nil {
					t.Errorf("%s: accepted %x", name, b)
				}
			}
		}
	}
}

// Packing works in place, so it must not overtake what it has yet to read, even
// where a state does not compress.
func TestEveryCodePacks(t *testing.T) {
	var b bench
	for _, name := range append(sessioncode.Names(), "", "b") {
		code := sessioncode.Lookup(name)
		for i, text := range [][]byte{nil, sitegen.Noise(0, 1<<20), sitegen.Noise(0, 1<<20), sitegen.EndlessPage(0, 300<<10)} {
			state := code.New()
			w := state.NewWriter(new(bytes.Buffer))
			if _, err := w.Write(text); err != nil || w.Close() != nil {
				t.Fatal("encoding failed:", err)
			}
			want, _ := state.MarshalBinary()
			packed, err := b.pack("a name", state, i%2 == 1)
			packed = bytes.Clone(packed)
			if got, err2 := b.unpack("a name", bytes.NewReader(packed), code.MaxSize); err != nil || !bytes.Equal(got, want) {
				t.Errorf("code %q: %d bytes came back as %d; errors %v, %v", name, len(want), len(got), err, err2)
			}
			if _, err := b.unpack("others", bytes.NewReader(packed), code.MaxSize); err == nil {
				t.Errorf("code %q: accepted another node's state", name)
			}
			if _, err := b.unpack("a name", bytes.NewReader(packed[:len(packed)-1]), code.MaxSize); err == nil {
				t.Errorf("code %q: accepted when cut short", name)
			}
		}
	}
}
