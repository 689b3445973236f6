package core

import (
	"testing"
	"unicode/utf8"
)

func TestValidUTF8AgreesWithTheStandardLibrary(t *testing.T) {
	edges := []byte{0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC0, 0xC1, 0xC2, 0xDF, 0xE0, 0xE1, 0xED, 0xEF, 0xF0, 0xF1, 0xF4, 0xF5, 0xFF}
	var check func(text []byte)
	check = func(text []byte) {
		if validUTF8(text) != utf8.Valid(text) {
			t.Fatalf("%x: got %v", text, validUTF8(text))
		}
		for i := 0; len(text) < 4 && i < len(edges); i++ {
			check(append(text, edges[i]))
		}
	}
	check(nil)
}
