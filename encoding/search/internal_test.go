package search

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
	"github.com/densehttp/dense/encoding/internal/stream"
)

// Decoding first gives the same results, so only a look inside can tell that a
// code is searched as it is.
func TestEachCodeIsSearchedByItsOwnMethod(t *testing.T) {
	query, err := Compile([]string{"marigold"}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	text := append(codetest.Prose(1, 60_000, 3000), "a marigold\n"...)
	for method, list := range map[string][]codes.Code{
		"*search.staticHorspool": {codes.ETDC, codes.SCDC, codes.TH},
		"*search.lightHorspool":  {codes.DLETDC},
		"*search.allBytes":       {codes.PH, codes.DPH, codes.DETDC, codes.DSCDC},
		"*search.phraseTracker":  {codes.DV2V},
		"search.quickSearch":     {codes.DictNGrams, codes.DictFlat},
		"<nil>":                  {codes.DictWords},
	} {
		for _, code := range list {
			message := codetest.Compress(t, code, codes.Options{}, []byte("\n"), text)
			frames, s := stream.NewReader(bytes.NewReader(message), nil), &scan{query: query}
			if _, err := frames.Next(); err != nil {
				t.Fatal(err)
			}
			if got := fmt.Sprintf("%T", s.searcherFor(frames.Decoder())); got != method {
				t.Errorf("%s is searched by %s", code, got)
			}
			// With case ignored, the plain matcher leaves a trace of what it was given.
			folding := *query
			folding.options.IgnoreCase = code != codes.DictNGrams
			s = &scan{query: &folding}
			if err := s.run(bytes.NewReader(message), (*scan).compressed); err != nil || s.matches != 1 {
				t.Errorf("%s: %d matches, %v", code, s.matches, err)
			}
			if spelled := cap(s.folded) > 1000; spelled != (code == codes.DictFlat || code == codes.DictWords) {
				t.Errorf("%s: counting spelled out text: %t", code, spelled)
			}
		}
	}
}

func TestALineMayNotGrowWithoutBound(t *testing.T) {
	s := &scan{query: new(Query), partial: make([]byte, maxLine)}
	if _, err := s.Write([]byte("a")); !errors.Is(err, ErrLineTooLong) {
		t.Errorf("got %v", err)
	}
}
