package redisstore

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"
)

const keySize = 32

// ParseKey reads an Options.Key that is written in hex or base64, as
// "openssl rand -hex 32" prints one. Space around it is ignored.
func ParseKey(text string) ([]byte, error) {
	text = strings.TrimRight(strings.TrimSpace(text), "=")
	for _, decode := range []func(string) ([]byte, error){
		hex.DecodeString, base64.RawStdEncoding.DecodeString, base64.RawURLEncoding.DecodeString,
	} {
		if key, err := decode(text); err == nil && len(key) == keySize {
			return key, nil
		}
	}
	return nil, errors.New("redisstore: the key must be 32 bytes in hex or base64; make one with: openssl rand -hex 32")
}

// The first byte of a stored value says what follows.
const (
	formPlain  = 1 // the record, which has its own checksum
	formSealed = 2 // a 12-byte nonce, the record under AES-256-GCM, and a 16-byte tag
)

var errSeal = errors.New("redisstore: a stored record is damaged, or the servers' keys differ")

// sealer turns records into stored values and back. With no key it only marks them.
type sealer struct{ key []byte }

func newSealer(key []byte) sealer { return sealer{bytes.Clone(key)} }

// disguise hides the name of an owner's log. That is a hash of credentials,
// against which whoever reads Redis could otherwise test guesses.
func (s sealer) disguise(name string) string {
	const owner = "owner:"
	if s.key == nil || !strings.HasPrefix(name, owner) {
		return name
	}
	// No Redis key holds a zero byte, so this is never a log's cipher key.
	return owner + hex.EncodeToString(must(hkdf.Expand(sha256.New, s.key, "\x00"+name, keySize/2)))
}

// cipherFor derives a key for one log. That ties records to their log, and
// keeps each key far below the 2^32 messages that random nonces allow.
func (s sealer) cipherFor(log string) cipher.AEAD {
	key := must(hkdf.Expand(sha256.New, s.key, log, keySize))
	return must(cipher.NewGCMWithRandomNonce(must(aes.NewCipher(key))))
}

// must is for constructors that fail only on a wrong length, which New has ruled out.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (s sealer) seal(log string, record []byte) []byte {
	if s.key == nil {
		return append([]byte{formPlain}, record...)
	}
	return s.cipherFor(log).Seal([]byte{formSealed}, nil, record, nil)
}

// open accepts only the form that seal makes, so that with a key set, nobody
// who lacks it can plant a record.
func (s sealer) open(log string, value []byte) ([]byte, error) {
	switch {
	case len(value) == 0:
	case s.key == nil && value[0] == formPlain:
		return value[1:], nil
	case s.key != nil && value[0] == formSealed:
		if record, err := s.cipherFor(log).Open(nil, nil, value[1:], nil); err == nil {
			return record, nil
		}
	}
	return nil, errSeal
}
