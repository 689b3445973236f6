package encoding

import (
	"errors"
	"fmt"
	"io"

	"github.com/densehttp/dense/encoding/internal/core"
)

// The errors that bad input and misuse give. Test for them with errors.Is.
var (
	// ErrCorrupt means that the input is damaged or is not dense data.
	ErrCorrupt = errors.New("dense: input is damaged or is not dense data")
	// ErrTruncated means that the input stopped before its end mark.
	// It also matches io.ErrUnexpectedEOF.
	ErrTruncated = fmt.Errorf("dense: input is cut short: %w", io.ErrUnexpectedEOF)
	// ErrVersion means that the input is in a format version that this package does not read.
	ErrVersion = errors.New("dense: unknown format version; a newer release may read it")
	// ErrWrongBase means that the message was encoded against another state.
	ErrWrongBase = errors.New("dense: message was encoded against another state")
	// ErrTooLarge means that the message holds more than the Decoder's limit.
	ErrTooLarge = errors.New("dense: output exceeds the limit")
	// ErrUnfinished means that a State was used although a message on it is
	// still under way, was abandoned, or failed.
	ErrUnfinished = errors.New("dense: state is in the middle of a message; start again from a fork or Reset it")
	// ErrClosed means that an Encoder was written to after Close.
	ErrClosed = errors.New("dense: encoder is closed")
)

func statusError(status core.Status) error {
	switch status {
	case core.OK:
		return nil
	case core.BadVersion:
		return ErrVersion
	case core.WrongBase:
		return ErrWrongBase
	default:
		return ErrCorrupt
	}
}
