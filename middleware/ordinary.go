package middleware

import (
	"crypto/sha256"
	"io"
	"net/http"

	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/negotiate"
)

const (
	// maxWait is the most of a page that waits for its end before any is sent.
	// Brotli would send little of it any sooner. Assets wait up to dictionary.MaxSize.
	maxWait = 1 << 20
	// One body may hold 1/8 of the budget.
	holdShare = 8
)

// ordinaryStage encodes a body on rung 0 or 1. It holds the body, and the
// response's fields with it, so that at the end it can send the smallest form
// that is to be had. A body that is flushed or proves long is streamed instead.
type ordinaryStage struct {
	w      *writer
	coding negotiate.Coding // on rung 0
	delta  dictionaryOffer
	keep   *keeping
	shared sharing

	asset   bool
	endless bool
	wait    int // the most that is held before streaming

	body       ordinary.Buffer
	claim      cache.Claim
	dropped    bool            // body no longer holds all that was written
	format     ordinary.Format // set once the fields have gone out
	loaded     *ordinary.Dictionary
	loadedCost int64
	place      ordinary.Place
	streamer   ordinary.Encoder
}

func (w *writer) beginOrdinary(s ordinaryStage, r response) {
	s.asset, s.endless, s.wait = w.isAsset(r), streamTypes.match(r.mediaType), maxWait
	w.unflushable = s.asset && s.shared.allowed &&
		(w.req.dest == "script" || w.req.dest == "style" || w.req.dest != "empty" && w.freshFor(r) > 0)
	if s.asset && s.shared.allowed || w.precompressed != nil {
		s.wait = dictionary.MaxSize
	}
	w.ordinary, w.coding, w.deferring = &s, s.coding, true
	w.push(&s)
}

func (s *ordinaryStage) Write(p []byte) (int, error) {
	size := s.body.Len() + len(p)
	waits := s.streamer == nil && size <= s.wait
	held := !s.dropped && (waits || s.keep != nil && size <= s.keep.limit) &&
		int64(size) <= s.w.m.mostHeld() && s.claim.Cover(s.w.m.memory, int64(size))
	if !held || !waits {
		if err := s.stream(); err != nil {
			return 0, err
		}
	}
	if held {
		_, _ = s.body.Write(p) // it cannot fail
	} else {
		s.drop()
	}
	if s.streamer != nil {
		return s.streamer.Write(p)
	}
	return len(p), nil
}

// mostHeld is the memory that one body may take.
func (m *Middleware) mostHeld() int64 { return m.opts.Memory/holdShare + maxWait }

// drop lets go of the body.
func (s *ordinaryStage) drop() {
	s.body.Reset()
	s.dropped = true
	s.claim.Release()
}

// stream makes sure of an encoder of the response's own, and gives it what waits.
func (s *ordinaryStage) stream() error {
	if s.streamer != nil {
		return nil
	}
	s.w.unflushable = false
	s.settle(true)
	if s.format.Coding == negotiate.Identity {
		s.streamer = unencoded{&s.w.wire}
	} else {
		if !s.place.Held() {
			s.place, _ = s.w.m.encoders.Reserve(s.format, s.endless)
		}
		s.streamer = s.w.m.encoders.Stream(&s.w.wire, s.format, s.place)
	}
	_, err := s.body.WriteTo(s.streamer)
	return err
}

// settle sends the fields before the body is whole, and so fixes its coding.
// streaming says that an encoder is needed now. Where there is no room for one,
// gzip is best, since it does well with the least.
func (s *ordinaryStage) settle(streaming bool) {
	if s.format.Coding != "" {
		return
	}
	encoders := s.w.m.encoders
	fits := func(f ordinary.Format) (ok bool) {
		if s.format = f; !streaming && !s.endless {
			return !encoders.Crowded()
		}
		s.place, ok = encoders.Reserve(f, s.endless)
		return ok
	}
	defer func() { s.sendFields(s.format.Coding) }()
	if d := s.dictionary(); d != nil && fits(ordinary.Format{Coding: s.delta.coding, Dictionary: d}) {
		return
	}
	s.releaseDictionary()
	if s.format = (ordinary.Format{Coding: s.coding}); s.coding != negotiate.Identity && !fits(s.format) {
		if s.w.reason = ReasonOverBudget; s.w.req.gzip {
			s.format.Coding = negotiate.Gzip
		}
	}
}

// dictionary returns the offered one, or nil if there is none to use.
func (s *ordinaryStage) dictionary() *ordinary.Dictionary {
	if s.loaded != nil || s.delta.coding == "" {
		return s.loaded
	}
	found := s.w.findOffered(s.asset)
	if found == nil || !s.w.m.memory.Reserve(ordinary.DictionaryCost(found.Len())) {
		return nil
	}
	s.loadedCost = ordinary.DictionaryCost(found.Len())
	if text := s.w.unpack(found); text != nil {
		s.loaded = &ordinary.Dictionary{Hash: s.delta.hash, Text: text}
	}
	return s.loaded
}

func (s *ordinaryStage) releaseDictionary() {
	if s.loadedCost > 0 {
		s.w.m.memory.Release(s.loadedCost)
	}
	s.loaded, s.loadedCost, s.format.Dictionary = nil, 0, nil
}

func (s *ordinaryStage) sendFields(coding negotiate.Coding) {
	s.w.coding = coding
	s.w.sendFields(func(h http.Header) {
		if coding != negotiate.Identity {
			h["Content-Encoding"] = []string{string(coding)}
		}
		if rungOf(coding) == 1 {
			addVary(h, availableField)
		}
	})
}

func (s *ordinaryStage) Flush() error {
	if err := s.stream(); err != nil {
		return err
	}
	return s.streamer.Flush()
}

func (s *ordinaryStage) Close() error {
	if s.streamer == nil {
		return s.sendWhole()
	}
	if !s.dropped && s.keep != nil {
		s.keepText(s.hash())
	}
	return s.streamer.Close()
}

func (s *ordinaryStage) hash() dictionary.Hash {
	h := sha256.New()
	_, _ = s.body.WriteTo(h) // it cannot fail
	return dictionary.Hash(h.Sum(nil))
}

// keepText stores the body as the dictionary that the browser was told it is.
func (s *ordinaryStage) keepText(hash dictionary.Hash) {
	if s.keep != nil && s.body.Len() > 0 && s.body.Len() <= s.keep.limit {
		s.keep.entry.Hash = hash
		s.w.keepText(s.keep.place, s.keep.entry, &s.body)
	}
}

func (w *writer) keepText(place dictionary.Place, entry dictionary.Entry, text dictionary.Text) {
	entry.Client = cache.SourceOf(w.clientAddr())
	var publish dictionary.Publish
	if w.m.encoders.InTurn(func() { publish = w.m.texts.Keep(place, entry, text) }); publish != nil {
		publish(w.lasting())
	}
}

func (s *ordinaryStage) release() {
	s.drop()
	s.place.Release()
	s.releaseDictionary()
}

// unencoded passes on a body that is held only to become a dictionary.
type unencoded struct{ io.Writer }

func (unencoded) Flush() error { return nil }
func (unencoded) Close() error { return nil }
