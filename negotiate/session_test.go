package negotiate

import (
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

const id = "0123456789abcdefXYZ-_w"

// The grammar of docs/protocol.md, written independently of the parsers.
var (
	offerGrammar = regexp.MustCompile(`^d1(\.[\w-]{22}\.[\w-]{6})?(;c=[\w-]{1,16})?$`)
	replyGrammar = regexp.MustCompile(`^(([\w-]{22}|[\w-]{6})\.([\w-]{6})?|\.)(;c=[\w-]{1,16})?$`)
)

func TestFieldsAsSpecified(t *testing.T) {
	for value, want := range map[string]Offer{
		"d1":                          {},
		"d1;c=detdc":                  {Code: "detdc"},
		"d1." + id + ".AAAAAB":        {ID: id, State: "AAAAAB"},
		"d1." + id + ".AAAAAB;c=dv2v": {ID: id, State: "AAAAAB", Code: "dv2v"},
	} {
		if got, ok := ParseOffer(value); !ok || got != want || want.String() != value {
			t.Errorf("%q is read as %#v, %v and written as %q", value, got, ok, want)
		}
	}
	for value, want := range map[string]Reply{
		".":                    {},
		".;c=dletdc":           {Code: "dletdc"},
		id + ".AAAAAB":         {ID: id, Child: "AAAAAB"},
		"AAAAAB.":              {Base: "AAAAAB"},
		"AAAAAB.AAAAAC;c=dv2v": {Base: "AAAAAB", Child: "AAAAAC", Code: "dv2v"},
	} {
		if got, ok := ParseReply(value); !ok || got != want || want.String() != value {
			t.Errorf("%q is read as %#v, %v and written as %q", value, got, ok, want)
		}
	}
}

func TestAnswers(t *testing.T) {
	offer := Offer{ID: id, State: "AAAAAB", Code: "detdc"}
	for reply, want := range map[Reply]bool{
		{}:                              true,
		{ID: id, Child: "AAAAAC"}:       true,
		{Base: "AAAAAB", Code: "detdc"}: true,
		{Base: "AAAAAC"}:                false,
		{Code: "dv2v"}:                  false,
	} {
		if reply.Answers(offer) != want {
			t.Errorf("%q answers %q: %v", reply, offer, !want)
		}
	}
}

func checkField(t interface{ Fatalf(string, ...any) }, value string) {
	offer, ok := ParseOffer(value)
	if ok != offerGrammar.MatchString(value) || (ok && offer.String() != value) || (!ok && offer != Offer{}) {
		t.Fatalf("ParseOffer(%q) = %#v, %v", value, offer, ok)
	}
	reply, ok := ParseReply(value)
	if ok != replyGrammar.MatchString(value) || (ok && reply.String() != value) || (!ok && reply != Reply{}) {
		t.Fatalf("ParseReply(%q) = %#v, %v", value, reply, ok)
	}
}

func TestParsersFollowTheGrammar(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.StringMatching(rapid.SampledFrom([]*regexp.Regexp{offerGrammar, replyGrammar}).Draw(t, "grammar").String()).Draw(t, "value")
		checkField(t, value)
		at := rapid.IntRange(0, len(value)-1).Draw(t, "at")
		checkField(t, value[:at]+string(rapid.SliceOfN(rapid.Byte(), 0, 2).Draw(t, "damage"))+value[at+1:])
	})
}

func FuzzSessionFields(f *testing.F) {
	for _, value := range []string{
		"", End, "true", "d2", "D1", "d1.", "d1." + id, "d1;c=", "d1;c=a;c=b", "d1;c=" + strings.Repeat("a", 17),
		"d1." + id + ".AAAAAB;c=dv2v", ".AAAAAB", id + ".", "AAAAAB.AAAAAC",
	} {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) { checkField(t, value) })
}
