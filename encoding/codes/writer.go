package codes

import (
	"cmp"
	"fmt"
	"io"

	"github.com/densehttp/dense/encoding/internal/stream"
)

const (
	defaultBlockSize, minBlockSize, maxBlockSize = 256 << 20, 1 << 10, 1 << 30
	defaultMemory, minMemory                     = 256 << 20, 1 << 20
)

// Options bound a Writer's memory. A Reader needs to know neither.
type Options struct {
	// BlockSize is the most text that a two-pass code holds in memory and
	// encodes with one vocabulary: from 1 KiB to 1 GiB, or 0 for 256 MiB.
	// It must be 0 for a one-pass code.
	BlockSize int
	// Memory is the size at which the vocabulary, with D-v2v's phrases, is
	// dropped and started afresh: from 1 MiB to 1 GiB, or 0 for 256 MiB.
	Memory int
}

// Writer writes one message. Its output depends on the bytes and on where they
// were flushed, but not on how they were cut into writes.
type Writer struct{ stream *stream.Writer }

// NewWriter returns a Writer that writes one message to w. It fails only for
// an unknown code or bad options.
func NewWriter(w io.Writer, code Code, options Options) (*Writer, error) {
	scheme, err := code.scheme()
	if err != nil {
		return nil, err
	}
	blockSize, memory := cmp.Or(options.BlockSize, defaultBlockSize), cmp.Or(options.Memory, defaultMemory)
	switch {
	case memory < minMemory || memory > stream.MaxMemory:
		return nil, fmt.Errorf("dense: a memory limit of %d bytes is outside 1 MiB to 1 GiB", memory)
	case code.OnePass() && options.BlockSize != 0:
		return nil, fmt.Errorf("dense: %s is a one-pass code, and has no block size", code)
	case code.OnePass():
		return &Writer{stream.NewOnePassWriter(w, stream.NewSession(scheme, memory))}, nil
	case blockSize < minBlockSize || blockSize > maxBlockSize:
		return nil, fmt.Errorf("dense: a block size of %d bytes is outside 1 KiB to 1 GiB", blockSize)
	}
	return &Writer{stream.NewTwoPassWriter(w, scheme, blockSize, memory)}, nil
}

// Write adds p to the message. A one-pass code holds back up to 64 KiB, and a
// two-pass code up to a block, until there is more or until Flush or Close.
func (w *Writer) Write(p []byte) (int, error) { return w.stream.Write(p) }

// Flush writes out all that is pending, so that the receiver can decode
// everything written so far. That costs a one-pass code about 8 bytes. It
// makes a two-pass code end its block, and send a new vocabulary with the next.
func (w *Writer) Flush() error { return w.stream.Flush() }

// Freeze stops a one-pass code's memory from growing: the rest of the message
// goes uncompressed. It has no effect on a two-pass code.
func (w *Writer) Freeze() { w.stream.Freeze() }

// Close ends the message. It does not close the underlying writer.
func (w *Writer) Close() error { return w.stream.Close() }
