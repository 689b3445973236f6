// Package codes reads and writes the published dense codes: word-based,
// byte-aligned codes that compress less than package encoding's default code,
// but can be searched as they are (see package search) and decode with very
// little work.
//
//	w, err := codes.NewWriter(dst, codes.ETDC, codes.Options{})
//	io.Copy(w, src)
//	w.Close()
//
//	io.Copy(dst, codes.NewReader(src))
//
// Any bytes round-trip. A message names its code and is checked frame by
// frame, and bad input gives the errors of package encoding.
// docs/codes.md compares the codes and says which paper each is from.
package codes

import (
	"fmt"
	"strings"

	"github.com/densehttp/dense/encoding/internal/stream"
)

// Code names a published code.
type Code string

// The two-pass codes count a block's words first, and store the ranked
// vocabulary ahead of the text.
const (
	ETDC Code = "etdc" // End-Tagged Dense Code
	SCDC Code = "scdc" // (s,c)-Dense Code, with the best s for each block
	PH   Code = "ph"   // Plain Huffman over bytes
	TH   Code = "th"   // Tagged Huffman over bytes
)

// The one-pass codes learn the vocabulary as they go, and so can stream.
const (
	DETDC  Code = "detdc"  // Dynamic ETDC
	DSCDC  Code = "dscdc"  // Dynamic (s,c)-Dense Code
	DPH    Code = "dph"    // Dynamic Plain Huffman
	DLETDC Code = "dletdc" // Dynamic Lightweight ETDC, whose receiver keeps no counts
	DV2V   Code = "dv2v"   // D-v2v, which also learns phrases
)

// The dictionary codes take two passes, and prepare text for another compressor.
const (
	DictWords  Code = "dict-words"  // words, prefixes and suffixes, for bzip2
	DictNGrams Code = "dict-ngrams" // groups of 2 to 4 bytes, for an arithmetic coder
	DictFlat   Code = "dict-flat"   // one list of words, for bzip2
)

// All returns the twelve codes.
func All() []Code {
	all := make([]Code, len(stream.Schemes))
	for i, scheme := range stream.Schemes {
		all[i] = Code(scheme.Name)
	}
	return all
}

// OnePass reports whether c is a one-pass code.
func (c Code) OnePass() bool {
	scheme := stream.ByName(string(c))
	return scheme != nil && scheme.NewModel != nil
}

func (c Code) scheme() (*stream.Scheme, error) {
	if scheme := stream.ByName(string(c)); scheme != nil {
		return scheme, nil
	}
	var names []string
	for _, code := range All() {
		names = append(names, string(code))
	}
	return nil, fmt.Errorf("dense: unknown code %q; the codes are %s", string(c), strings.Join(names, ", "))
}
