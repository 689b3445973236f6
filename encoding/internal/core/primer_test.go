package core

import (
	"bytes"
	"flag"
	"os"
	"testing"
)

var update = flag.Bool("update", false, "rewrite primer.dense from primer.txt, which makes a new format")

func TestPrimerDecodesToItsText(t *testing.T) {
	text, err := os.ReadFile("primer.txt")
	if err != nil {
		t.Fatal(err)
	}
	if *update {
		var m Model
		m.Blank()
		primer = frameOf(&m, text)
		if err := os.WriteFile("primer.dense", primer, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var m Model
	out := new(Text)
	if status := m.Prime(primer, out); status != OK {
		t.Fatalf("status %d", status)
	}
	if !bytes.Equal(out[:len(text)], text) {
		t.Error("primer.dense is not primer.txt")
	}
}

func frameOf(m *Model, text []byte) []byte {
	var plain Text
	var wire Wire
	return wire[:m.EncodeFrame(&wire, &plain, copy(plain[:], text), false, true)]
}
