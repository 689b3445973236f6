package word

import (
	"slices"
	"strings"
	"testing"
)

func TestSpacelessTokens(t *testing.T) {
	long := strings.Repeat("x", MaxLen)
	for text, want := range map[string][]string{
		"":                   nil,
		"the rose, the rose": {"the", "rose", ", ", "the", "rose"},
		" a  b ":             {" ", "a", "  ", "b", " "},
		"snake_case é\x00":   {"snake_case", "é", "\x00"},
		long + "y z":         {long, "y", "z"},
		long + " z":          {long, " ", "z"},
	} {
		var s Scratch
		var v Vocabulary
		ids := v.Intern(nil, []byte(text), s.Spaceless([]byte(text)))
		var got []string
		for _, id := range ids {
			got = append(got, string(v.Token(id)))
		}
		if back, ok := v.Render(nil, ids, len(text)); !slices.Equal(got, want) || !ok || string(back) != text {
			t.Errorf("%q: tokens %q, which render as %q", text, got, back)
		}
		if _, ok := v.Render(nil, ids, max(0, len(text)-1)); ok != (text == "") {
			t.Errorf("%q: rendered past its limit", text)
		}
	}
}
