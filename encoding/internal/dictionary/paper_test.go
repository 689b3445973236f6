package dictionary

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// The examples of section 4.1.
func TestSharedPrefixesAndSuffixes(t *testing.T) {
	a := chooseAffixes(bytes.Fields([]byte("singing singer welcome become coming going")))
	for w, want := range map[string]string{
		"singing": "sing||ing", "singer": "sing|er|", "welcome": "|wel|come", "become": "|be|come", "going": "|go|ing",
	} {
		prefix, letters, suffix := a.split([]byte(w))
		back, _ := a.read(nil, a.spell(nil, []byte(w)), 0)
		if got := fmt.Sprintf("%s|%s|%s", prefix, letters, suffix); got != want || string(back) != w {
			t.Errorf("%s is %s and reads as %s; want %s", w, got, back, want)
		}
	}
}

// Section 4.1.2: the row is written only when it changes, and the commonest
// words are in every row.
func TestRowsAndColumns(t *testing.T) {
	var got []byte
	row := uint32(0)
	for _, index := range []uint32{130, 356, 5, 357, 130} {
		got = appendIndex(got, index, &row)
	}
	if want := []byte{130, changeRow, 0x81, 230, 5, 231, changeRow, 0x80, 130}; !bytes.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}

// The example of section 4.2.4.
func TestGramCodes(t *testing.T) {
	var model []byte
	for _, list := range []string{"aabbth", "aaabbbcccdddthe", "0000111122223333444455556666777788889999AAAABBBBCCCCDDDDFFFFtion"} {
		model = wire.AppendBytes(model, []byte(list))
	}
	g, ok := NewNGrams(model)
	payload := []byte{0b01000101, 0b10000010, 0b10100000, 0b00000100, 0b11000000, 0b00001111}
	text, decoded := g.DecodeText(nil, payload, 100)
	if !ok || !decoded || string(text) != "Eththetion" || !bytes.Equal(g.Encode(nil, text, nil), payload) {
		t.Errorf("got %q", text)
	}
}

// Section 4.3: only words of more than two letters are indexed.
func TestFlatIndexes(t *testing.T) {
	f, text, s := new(Flat), []byte("the rose is the é"), new(word.Scratch)
	f.Count(text, s)
	f.Model()
	if got, want := f.Encode(nil, text, s), "\x80\x01 \x80\x00 is \x80\x01 \x80\x02"; string(got) != want {
		t.Errorf("%q, want %q", got, want)
	}
}
