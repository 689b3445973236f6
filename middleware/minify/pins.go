package minify

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"regexp"
	"strings"
	"sync"
)

// maxPins bounds the hashes that are remembered. Past it, every file counts as pinned.
const maxPins = 10_000

// pinLength is how many characters of a hash, in base64, are compared.
const pinLength = 40

var (
	pinPattern = regexp.MustCompile(`sha(?:256|384|512)-((?:[\w+/-]|\\/){43,88})`)
	// pinSpelling undoes the escapes of JSON, and the alphabet for URLs.
	pinSpelling = strings.NewReplacer(`\/`, "/", "-", "+", "_", "/")
)

// pins remembers the hashes of Subresource Integrity, wherever they stand: in
// attributes, import maps, or the code that loads a bundle's other chunks.
type pins struct {
	mu     sync.RWMutex
	hashes map[[pinLength]byte]bool
}

func (p *pins) learn(body []byte) {
	for _, match := range pinPattern.FindAllSubmatch(body, maxPins) {
		p.mu.Lock()
		if p.hashes == nil {
			p.hashes = map[[pinLength]byte]bool{}
		}
		if len(p.hashes) < maxPins {
			p.hashes[[pinLength]byte([]byte(pinSpelling.Replace(string(match[1]))))] = true
		}
		p.mu.Unlock()
	}
}

// hold reports whether body must keep its hash.
func (p *pins) hold(body []byte) bool {
	p.mu.RLock()
	count := len(p.hashes)
	p.mu.RUnlock()
	if count == 0 || count == maxPins {
		return count == maxPins
	}
	a, b, c := sha256.Sum256(body), sha512.Sum384(body), sha512.Sum512(body)
	p.mu.RLock()
	defer p.mu.RUnlock()
	for _, sum := range [][]byte{a[:], b[:], c[:]} {
		if p.hashes[[pinLength]byte(base64.StdEncoding.AppendEncode(nil, sum))] {
			return true
		}
	}
	return false
}
