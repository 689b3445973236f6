// Package wire reads and writes the numbers and byte strings of which the
// published codes make their models and saved states.
package wire

import "encoding/binary"

// AppendInt appends a number in base 128, low digits first.
func AppendInt[T int | uint32](dst []byte, n T) []byte {
	return binary.AppendUvarint(dst, uint64(n))
}

// AppendBytes appends b behind its length.
func AppendBytes(dst, b []byte) []byte { return append(AppendInt(dst, len(b)), b...) }

// Grow makes room in s for n more items. It doubles, where append would copy a
// large vocabulary five times over on its way up.
func Grow[T any](s []T, n int) []T {
	if n <= cap(s)-len(s) {
		return s
	}
	return append(make([]T, 0, 2*len(s)+n), s...)
}

// Reader reads untrusted bytes. After the first fault it returns zeros, so a
// caller need only check at the end, and before it indexes with a result.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a Reader of b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Require records a fault unless ok.
func (r *Reader) Require(ok bool) {
	if !ok {
		r.rest, r.failed = nil, true
	}
}

// OK reports whether there has been no fault.
func (r *Reader) OK() bool { return !r.failed }

// Done reports whether everything has been read, without a fault.
func (r *Reader) Done() bool { return r.OK() && len(r.rest) == 0 }

// Int reads a number from 0 to limit.
func (r *Reader) Int(limit int) int {
	n, size := binary.Uvarint(r.rest)
	if r.Require(size > 0 && limit >= 0 && n <= uint64(limit)); r.failed {
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

// Count reads the length of a list whose items take a byte or more each.
func (r *Reader) Count() int {
	n := r.Int(len(r.rest))
	if r.Require(n <= len(r.rest)); r.failed {
		return 0
	}
	return n
}

// Bytes reads what AppendBytes wrote.
func (r *Reader) Bytes() []byte {
	n := r.Count()
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}
