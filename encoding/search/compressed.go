package search

import (
	"io"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/dictionary"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/stream"
	"github.com/densehttp/dense/encoding/internal/twopass"
)

// searcher searches the frames of one Decoder without decoding them.
type searcher interface {
	// search looks through a frame of whole lines. It adds to the scan's count,
	// or gives the scan the lines that may match, and advances the Decoder. Or
	// else it leaves the Decoder as it was and asks that the frame be decoded.
	search(f stream.Frame) (decode bool, err error)
	// missed says that a frame was decoded without being searched.
	missed()
}

// searcherFor returns the search that suits a Decoder, or nil if its text must
// be decoded first.
func (s *scan) searcherFor(decoder stream.Decoder) searcher {
	if s.query.anchors.missing {
		return nil
	}
	switch d := decoder.(type) {
	case *twopass.Decoder:
		if d.Method.Synchronizes {
			return newStaticHorspool(newAllBytes(s, d), d.Code)
		}
		return newAllBytes(s, d)
	case *onepass.Light:
		return &lightHorspool{allBytes: newAllBytes(s, d), receiver: d, behind: true}
	case *onepass.DV2V:
		return &phraseTracker{allBytes: newAllBytes(s, d), model: d}
	case stream.WordDecoder:
		return newAllBytes(s, d)
	case *dictionary.Flat:
		return newQuickSearch(s.query.flatNeedles(d))
	case *dictionary.NGrams:
		return newQuickSearch(s.query.gramNeedles(d))
	}
	return nil
}

func (s *scan) compressed(file io.Reader) error {
	return stream.EachMessage(file, func(r io.Reader, published bool) error {
		if !published {
			return s.plain(encoding.NewDecoder(r, nil))
		}
		return s.message(stream.NewReader(r, nil))
	})
}

func (s *scan) message(r *stream.Reader) error {
	defer r.Release()
	var (
		decoder stream.Decoder
		direct  searcher
		text    []byte
	)
	for {
		f, err := r.Next()
		if err != nil {
			return err
		}
		if r.Decoder() != decoder {
			decoder, direct = r.Decoder(), s.searcherFor(r.Decoder())
		}
		// Where a line crosses a frame's edge, a word may too.
		decode := true
		if direct != nil && s.in.atLineStart() && f.LineEnd && !f.Stored {
			if decode, err = direct.search(f); err != nil {
				return err
			}
		} else if direct != nil {
			direct.missed()
		}
		if decode {
			if text, err = r.Text(text, f); err != nil {
				return err
			}
			if _, err := s.in.Write(text); err != nil {
				return err
			}
		}
		if f.Last {
			return nil
		}
	}
}
