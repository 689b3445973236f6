package cache

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"sync"
)

// A file is its value in one or more chunks, each followed by a tag. The tag
// covers the chunk and its label: the value's key, then its size, the file's
// number and the chunk's, in 8, 8 and 4 bytes, little-endian.
const (
	chunkSize  = 128 << 10
	tagSize    = 16
	bufferSize = chunkSize + tagSize
	nonceSize  = 12 // the label's last two fields
)

var (
	errDamaged = errors.New("a file in the cache is damaged")
	buffers    = sync.Pool{New: func() any { return new([bufferSize]byte) }}
)

// sealer is the part of cipher.AEAD that files need.
type sealer interface {
	Seal(dst, nonce, plain, label []byte) []byte
	Open(dst, nonce, sealed, label []byte) ([]byte, error)
}

// newCipher returns AES-256-GCM under a key that exists only in memory.
func newCipher() sealer {
	var key [32]byte
	_, _ = rand.Read(key[:])          // it cannot fail
	block, _ := aes.NewCipher(key[:]) // nor can these, with that length
	gcm, _ := cipher.NewGCM(block)
	return gcm
}

// digest seals Public values. Its tag is the start of the SHA-256 of the label and the chunk.
type digest struct{}

func (digest) tag(label, chunk []byte) [tagSize]byte {
	h := sha256.New()
	h.Write(label)
	h.Write(chunk)
	return [tagSize]byte(h.Sum(nil))
}

func (d digest) Seal(dst, _, plain, label []byte) []byte {
	tag := d.tag(label, plain)
	return append(append(dst, plain...), tag[:]...)
}

func (d digest) Open(dst, _, sealed, label []byte) ([]byte, error) {
	chunk := sealed[:len(sealed)-tagSize]
	if d.tag(label, chunk) != [tagSize]byte(sealed[len(chunk):]) {
		return nil, errDamaged
	}
	return append(dst, chunk...), nil
}

func fileSize(value int64) int64 {
	return value + max(1, (value+chunkSize-1)/chunkSize)*tagSize
}

func valueSize(file int64) int64 {
	return max(0, file-(file+bufferSize-1)/bufferSize*tagSize)
}

// chunk is one step through a file.
type chunk struct {
	sealer
	from, to     int64 // in the value
	nonce, label []byte
	buf          []byte // empty, with room for the chunk and its tag
}

func (f *folder) eachChunk(it *item, step func(chunk) error) error {
	buf := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buf)
	c := chunk{sealer: f.sealed, buf: buf[:0]}
	if it.kind == Asset {
		c.sealer = digest{}
	}
	label := append(make([]byte, 0, len(it.key)+8+nonceSize), it.key[:]...)
	label = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(label, uint64(it.size)), it.file)
	for number := uint32(0); number == 0 || c.to < it.size; number++ {
		c.from, c.to = c.to, min(c.to+chunkSize, it.size)
		c.label = binary.LittleEndian.AppendUint32(label, number)
		c.nonce = c.label[len(c.label)-nonceSize:]
		if err := step(c); err != nil {
			return err
		}
	}
	return nil
}

// write saves a pinned item. It does not sync: a file that a crash leaves
// incomplete fails its check.
func (f *folder) write(it *item) error {
	if err := f.prepare(); err != nil {
		return err
	}
	file, err := os.OpenFile(f.path(it), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		f.doubt()
		return err
	}
	err = f.eachChunk(it, func(c chunk) error {
		_, err := file.Write(c.Seal(c.buf, c.nonce, it.appendRange(c.buf, c.from, c.to), c.label))
		return err
	})
	return errors.Join(err, file.Close())
}

// read fills a pinned item's pages.
func (f *folder) read(it *item) error {
	file, err := os.Open(f.path(it))
	if err != nil {
		return err
	}
	defer file.Close()
	return f.eachChunk(it, func(c chunk) error {
		sealed := c.buf[:c.to-c.from+tagSize]
		if _, err := io.ReadFull(file, sealed); err != nil {
			return errors.Join(errDamaged, err)
		}
		plain, err := c.Open(c.buf, c.nonce, sealed, c.label)
		if err != nil {
			return errDamaged
		}
		it.fill(c.from, plain)
		return nil
	})
}
