package bench

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"runtime"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	brrr "github.com/molecule-man/go-brrr"
)

// previousPage is Compression Dictionary Transport (RFC 9842) with each page as
// the dictionary of the next. A page is the dictionary for one response only,
// so hashing and indexing it count towards that response's time.
type previousPage struct {
	coder          // for the first page
	magic          string
	compress       func(dst *bytes.Buffer, page, dictionary []byte) error
	decompress     func(dst *bytes.Buffer, wire, dictionary []byte) error
	sent, received []byte
}

func (c *previousPage) header(dictionary []byte) []byte {
	sum := sha256.Sum256(dictionary)
	return append([]byte(c.magic), sum[:]...)
}

func (c *previousPage) encode(dst *bytes.Buffer, page []byte, first bool) error {
	dictionary := c.sent
	c.sent = page
	if first {
		return c.coder.encode(dst, page, first)
	}
	dst.Write(c.header(dictionary))
	return c.compress(dst, page, dictionary)
}

func (c *previousPage) decode(dst *bytes.Buffer, wire []byte, size int, first bool) (err error) {
	start := dst.Len()
	if first {
		err = c.coder.decode(dst, wire, size, first)
	} else if body, ok := bytes.CutPrefix(wire, c.header(c.received)); ok {
		err = c.decompress(dst, body, c.received)
	} else {
		err = errors.New("the response names another dictionary")
	}
	c.received = append(c.received[:0], dst.Bytes()[start:]...)
	return err
}

func (c *previousPage) memory() int { return len(c.sent) }

func newDCZ() coder {
	encoder, decoder := newZstdPair()
	return &previousPage{
		coder: newZstd(),
		magic: "\x5e\x2a\x4d\x18\x20\x00\x00\x00",
		compress: func(dst *bytes.Buffer, page, dictionary []byte) error {
			if err := encoder.ResetWithOptions(dst, zstd.WithEncoderDictRaw(0, dictionary)); err != nil {
				return err
			}
			return writeAll(encoder, page)
		},
		decompress: func(dst *bytes.Buffer, wire, dictionary []byte) error {
			if err := decoder.ResetWithOptions(bytes.NewReader(wire), zstd.WithDecoderDictRaw(0, dictionary)); err != nil {
				return err
			}
			return readAll(dst, decoder)
		},
	}
}

// newDCB cannot reuse writers and readers: go-brrr fixes their dictionaries when it makes them.
func newDCB() coder {
	return &previousPage{
		coder: newBrrr(),
		magic: "\xffDCB",
		compress: func(dst *bytes.Buffer, page, dictionary []byte) error {
			prepared, err := brrr.PrepareDictionary(dictionary)
			if err != nil {
				return err
			}
			w, err := brrr.NewWriterOptions(dst, brotliLevel, brrr.WriterOptions{Dictionaries: []*brrr.PreparedDictionary{prepared}})
			if err != nil {
				return err
			}
			return writeAll(w, page)
		},
		decompress: func(dst *bytes.Buffer, wire, dictionary []byte) error {
			r, err := brrr.NewReaderOptions(bytes.NewReader(wire), brrr.ReaderOptions{Dictionaries: [][]byte{dictionary}})
			if err != nil {
				return err
			}
			defer r.Close()
			return readAll(dst, r)
		},
	}
}

// history is one brotli stream for a whole visit, flushed after each page.
type history struct {
	writer         *brotli.Writer
	reader         *brotli.Reader
	sent, received bytes.Buffer
}

func newHistory(level int) func() coder {
	const window = 24 // 16 MiB, the format's largest
	return func() coder {
		return &history{
			writer: brotli.NewWriterOptions(nil, brotli.WriterOptions{Quality: level, LGWin: window}),
			reader: brotli.NewReader(nil),
		}
	}
}

func (c *history) encode(dst *bytes.Buffer, page []byte, first bool) error {
	if first {
		c.writer.Reset(&c.sent)
	}
	if _, err := c.writer.Write(page); err != nil {
		return err
	}
	if err := c.writer.Flush(); err != nil {
		return err
	}
	_, err := c.sent.WriteTo(dst)
	return err
}

func (c *history) decode(dst *bytes.Buffer, wire []byte, size int, first bool) error {
	if first {
		c.received.Reset()
		if err := c.reader.Reset(&c.received); err != nil {
			return err
		}
	}
	c.received.Write(wire)
	return readAll(dst, io.LimitReader(c.reader, int64(size)))
}

// memory is what the heap loses with the writer, which does not tell its size.
func (c *history) memory() int {
	with := liveHeap()
	c.writer = nil
	without := liveHeap()
	runtime.KeepAlive(c)
	return max(0, with-without)
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // pools are emptied by the second collection
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
