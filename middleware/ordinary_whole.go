package middleware

import (
	"bytes"
	"crypto/sha256"
	"io"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/middleware/internal/once"
	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/negotiate"
)

const (
	// A delta's 36 bytes of preamble can outweigh its gain on a body under this size.
	smallBody = 4 << 10
	// tagCost is more than the script tag adds to a compressed page.
	tagCost = 64
)

// form is a whole body in one coding.
type form struct {
	coding negotiate.Coding
	size   int64
	io.ReadCloser
}

// contest finds the smallest form of a whole body.
type contest struct {
	*ordinaryStage
	hash dictionary.Hash
	best form
}

func (s *ordinaryStage) sendWhole() error {
	c := contest{ordinaryStage: s}
	if s.keep != nil || s.shared.allowed || s.w.precompressed != nil {
		c.hash = s.hash()
	}
	s.spareLargerBundle()
	c.enterDelta()
	c.enterRungZero()
	for _, offered := range s.w.precompressed {
		c.enterOffered(offered)
	}
	defer c.best.Close()
	s.keepText(c.hash)
	s.sendFields(c.best.coding)
	// While a slow client reads, only the coded form is held, which the body's charge covers.
	s.body.Reset()
	s.releaseDictionary()
	buf := ordinary.NewChunk()
	defer buf.Release()
	_, err := io.CopyBuffer(&s.w.wire, c.best.ReadCloser, buf[:])
	return err
}

// spareLargerBundle leaves the browser its dictionary if that is three times the body's size.
func (s *ordinaryStage) spareLargerBundle() {
	if s.keep == nil || !s.keep.bundle || s.delta.coding == "" || s.w.deferred == nil {
		return
	}
	if found := s.w.findOffered(true); found != nil && found.Len() > 3*s.body.Len() {
		s.keep = nil
		delete(s.w.deferred.fields, announceField)
		delete(s.w.Header(), announceField)
	}
}

// allows reports whether the fields that may have gone out leave room for a coding.
func (c *contest) allows(coding negotiate.Coding) bool {
	return c.format.Coding == "" || c.format.Coding == coding
}

func (c *contest) beats(size int64) bool { return c.best.ReadCloser == nil || size < c.best.size }

func (c *contest) enter(f form) {
	if c.beats(f.size) {
		c.best, f = f, c.best
	}
	if f.ReadCloser != nil {
		f.Close()
	}
}

func (c *contest) enterCompressed(f ordinary.Format) {
	out := new(ordinary.Buffer)
	if f.Coding == negotiate.Identity {
		_, _ = c.body.WriteTo(out) // it cannot fail
	} else {
		c.w.m.encoders.InTurn(func() { c.w.m.encoders.Compress(out, f, &c.body) })
	}
	c.enter(form{f.Coding, int64(out.Len()), out.Reader()})
}

func (c *contest) job(coding negotiate.Coding) once.Job {
	job := once.Job{Owner: c.w.host(), Body: c.hash, Coding: coding, Entry: c.shared.entry, Urgent: c.asset}
	if rungOf(coding) == 1 {
		job.Dictionary = c.delta.hash
	}
	return job
}

// enterCached reports whether the body has been compressed once and for all.
func (c *contest) enterCached(coding negotiate.Coding) bool {
	r, size, ok := c.w.m.once.Open(c.job(coding))
	if ok {
		c.enter(form{coding, size, r})
	}
	return ok
}

// want has that done, if the body has come before.
func (c *contest) want(coding negotiate.Coding) {
	if job := c.job(coding); c.body.Len() > 0 && c.w.m.once.Wanted(job) {
		entry := dictionary.Entry{TTL: job.Entry.TTL, Public: job.Entry.Public}
		if c.keep != nil && c.keep.place.Shelf == "" {
			entry = c.keep.entry // the same text, under the same name
		}
		entry.Hash = c.hash
		c.w.m.encoders.InTurn(func() { c.w.m.texts.Hold(dictionary.Place{Owner: job.Owner}, entry, &c.body) })
		c.w.m.once.Start(job)
	}
}

func (c *contest) enterDelta() {
	coding := c.delta.coding
	// A delta between two releases is the same for everybody. Pairs of pages are too many.
	shared := c.shared.allowed && c.asset
	if coding == "" || !c.allows(coding) || shared && c.enterCached(coding) {
		return
	}
	if d := c.dictionary(); d != nil {
		if c.enterCompressed(ordinary.Format{Coding: coding, Dictionary: d}); shared {
			c.want(coding)
		}
	}
}

func (c *contest) enterRungZero() {
	coding := c.coding
	if rungOf(c.format.Coding) == 1 {
		return
	} else if c.format.Coding != "" {
		coding = c.format.Coding
	}
	shared := c.shared.allowed && coding != negotiate.Identity
	if shared && c.enterCached(coding) {
		return
	}
	for _, offered := range c.w.precompressed {
		if offered.Final && offered.Coding == coding && c.enterOffered(offered) {
			return
		}
	}
	needed := c.best.ReadCloser == nil || c.body.Len() < smallBody
	if needed {
		c.enterCompressed(ordinary.Format{Coding: coding})
	}
	if shared && (needed || c.asset) {
		c.want(coding)
	}
}

// enterOffered enters the handler's own bytes, and reports whether they lead.
func (c *contest) enterOffered(offered *precompressed.Body) bool {
	coding, open := offered.Coding, offered.Open
	if open == nil || !c.allows(coding) || rungOf(coding) != 0 || !decompress.Supports(coding) || c.w.req.accept.Choose(coding) != coding ||
		offered.Final && coding != c.coding && c.best.ReadCloser != nil && c.coding != negotiate.Identity {
		return false
	}
	offered.Open = nil
	coded, err := open()
	if err != nil || !c.beats(int64(len(coded))) {
		return false
	}
	switch plain, hash := c.decode(coding, coded); {
	case plain == nil:
		return false
	case hash == c.hash:
	case c.givesUpTag(offered, hash, len(coded)):
		c.body.Reset()
		_, _ = c.body.Write(plain) // it cannot fail
		c.hash = hash
	default:
		return false
	}
	if offered.Final && c.shared.allowed {
		c.w.m.once.Put(c.job(coding), coded)
	}
	c.enter(form{coding, int64(len(coded)), io.NopCloser(bytes.NewReader(coded))})
	return true
}

// givesUpTag reports whether to send the page as the handler had it, because its
// own compression is better by more than the tag is worth. A page that many get
// alike soon has both, from the cache.
func (c *contest) givesUpTag(offered *precompressed.Body, hash dictionary.Hash, size int) bool {
	return !offered.Final && c.w.m.opts.Install == InstallEarned && c.w.written != nil && hash == dictionary.Hash(c.w.written.Sum(nil)) &&
		c.beats(int64(size+size/32+tagCost))
}

// decode returns nil unless coded is sound, and no longer than the body or what the handler wrote.
func (c *contest) decode(coding negotiate.Coding, coded []byte) (plain []byte, hash dictionary.Hash) {
	c.w.m.encoders.InTurn(func() {
		if text, exact, err := decompress.Bytes(coding, coded, max(c.body.Len(), int(c.w.plainBytes))); err == nil && exact {
			plain, hash = text, sha256.Sum256(text)
		}
	})
	return plain, hash
}
