// Package scripttag adds a script tag to an HTML page as the page streams by.
//
// The tag goes at the end of the head, whether the page writes that end or
// implies it. There it follows the doctype and the charset declaration, and
// changes nothing that the page's styles can select. The page's own bytes are
// never altered, and are read as ASCII, which suits every encoding that
// browsers know but UTF-16. Where there is no safe place, no tag is added.
package scripttag

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"
)

const (
	// prescanLength is how far into a page browsers look for its charset.
	prescanLength = 1024
	// step is the most that is taken from one write before looking at it.
	step = 8 << 10
	// maxWork bounds the bytes that are looked at again because their token was
	// incomplete. It thereby bounds the bytes held, to about 128 KiB.
	maxWork = 1 << 20
)

// Writer passes a page on with the tag added. It holds back only the part of
// the head that it cannot judge yet.
type Writer struct {
	out     io.Writer
	scanner scanner
	held    []byte
	scanAt  int // the length of held at which to look again
	work    int
	done    bool // the rest passes through
	blocked bool
}

// New returns a Writer that adds a tag for src, a path that needs no escaping,
// to a page that has the fields h and that the browser gets from scheme and host.
// It returns nil if those fields rule the tag out; blocked says that a policy does.
func New(out io.Writer, src, scheme, host string, h http.Header) (w *Writer, blocked bool) {
	if isUTF16(h.Get("Content-Type")) {
		return nil, false
	}
	folder, _ := path.Split(src)
	s := scanner{src: src, policy: policy{folder: url.URL{Scheme: scheme, Host: host, Path: folder}}}
	if !s.policy.admitFields(h) {
		return nil, true
	}
	return &Writer{out: out, scanner: s, scanAt: prescanLength}, false
}

// Blocked reports whether a policy or a <base> in the page has kept the tag out.
func (w *Writer) Blocked() bool { return w.blocked }

func isUTF16(contentType string) bool {
	_, charset, _ := strings.Cut(strings.ToLower(contentType), "charset=")
	charset = strings.TrimLeft(charset, `"' `)
	for _, label := range []string{"utf-16", "ucs-2", "unicode", "csunicode", "iso-10646-ucs-2"} {
		if strings.HasPrefix(charset, label) {
			return !strings.HasPrefix(charset, "unicode-1-1-utf-8")
		}
	}
	return false
}

func (w *Writer) Write(p []byte) (int, error) {
	written := 0
	for !w.done && written < len(p) {
		n := min(len(p)-written, step)
		w.held = append(w.held, p[written:written+n]...)
		written += n
		if len(w.held) >= w.scanAt {
			if err := w.advance(false, false); err != nil {
				return written, err
			}
		}
	}
	if written == len(p) {
		return written, nil
	}
	n, err := w.out.Write(p[written:])
	return written + n, err
}

// Flush passes on all but an incomplete tag of the head, with which a
// browser could do nothing yet.
func (w *Writer) Flush() error { return w.advance(true, false) }

// Close passes on the rest. It does not close the underlying writer.
func (w *Writer) Close() error { return w.advance(false, true) }

func (w *Writer) advance(urged, last bool) error {
	if w.done {
		return nil
	}
	n, found := w.scanner.scan(w.held, urged)
	w.work += len(w.held) - n
	if found == nothingYet && last {
		found = w.scanner.settle()
	} else if found == nothingYet && w.work > maxWork {
		found = noPlace // a policy may yet come
	}
	out := w.held[:n]
	switch found {
	case nothingYet:
		w.held = bytes.Clone(w.held[n:])
		w.scanAt = len(w.held) + prescanLength
	case place:
		out = bytes.Join([][]byte{out, []byte(w.scanner.tag()), w.held[n:]}, nil)
		w.held, w.done = nil, true
	case noPlace, forbidden:
		out, w.held, w.done, w.blocked = w.held, nil, true, found == forbidden
	}
	if len(out) == 0 {
		return nil
	}
	_, err := w.out.Write(out)
	return err
}
