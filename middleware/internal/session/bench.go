package session

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/sessioncode"
)

// A packed state is its node's name, the length of its saved form, and that form
// in blocks under s2 or zstd, each after its length. Lengths take four bytes.
// Blocks let one buffer serve for both forms.
const (
	blockSize = 256 << 10
	// margin is more than the name and the lengths take, and than either code adds to all blocks.
	margin = 4 << 10
	// benchShare is the working memory that allows for one more bench.
	benchShare = 4 * encoding.MaxStateSize
)

var errPacked = errors.New("session: not the packed state that was expected")

// bench is the room to pack or unpack one state.
type bench struct {
	whole, block []byte
	// zstd packs a fifth smaller than s2, in three times as long. These are nil until needed.
	encoder *zstd.Encoder
	decoder *zstd.Decoder
}

func (b *bench) size() int64 {
	const zstdSize = 2 << 20
	if b.encoder != nil {
		return int64(cap(b.whole)+cap(b.block)) + zstdSize
	}
	return int64(cap(b.whole) + cap(b.block))
}

func (b *bench) fitZstd() {
	if b.encoder == nil {
		// Only an option can be wrong. With a concurrency of 1, neither needs closing.
		b.encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(blockSize), zstd.WithLowerEncoderMem(true), zstd.WithEncoderCRC(false))
		b.decoder, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	}
}

// A block begins with one of these.
const (
	underS2 = iota
	underZstd
)

func (b *bench) encode(plain []byte, tight bool) []byte {
	if tight {
		b.fitZstd()
		return b.encoder.EncodeAll(plain, append(b.block[:0], underZstd))
	}
	b.block[0] = underS2
	return b.block[:1+len(s2.Encode(b.block[1:], plain))]
}

// decode reports whether block fills plain exactly.
func (b *bench) decode(plain, block []byte) bool {
	var got []byte
	var err error
	if len(block) > 0 && block[0] == underZstd {
		b.fitZstd()
		got, err = b.decoder.DecodeAll(block[1:], plain[:0])
	} else if len(block) > 0 {
		got, err = s2.Decode(plain, block[1:])
	}
	return err == nil && len(got) == len(plain) && &got[0] == &plain[0]
}

// fit makes room for a saved state of that size.
func (b *bench) fit(size int) {
	if cap(b.whole) < margin+size {
		b.whole = make([]byte, 0, margin+size+size/8)
	}
	if b.block == nil {
		b.block = make([]byte, blockSize+margin)
	}
}

// pack returns bytes that are good until b is used again.
func (b *bench) pack(name string, state sessioncode.State, tight bool) ([]byte, error) {
	b.fit(state.Size())
	whole, err := state.AppendBinary(b.whole[:margin])
	if err != nil {
		return nil, err
	}
	saved := whole[margin:]
	packed := binary.LittleEndian.AppendUint32(append(whole[:0], name...), uint32(len(saved)))
	for len(saved) > 0 {
		n := min(len(saved), blockSize)
		block := b.encode(saved[:n], tight)
		packed, saved = append(binary.LittleEndian.AppendUint32(packed, uint32(len(block))), block...), saved[n:]
	}
	return packed, nil
}

// unpack returns the saved form, which is good until b is used again.
func (b *bench) unpack(name string, packed io.Reader, limit int) ([]byte, error) {
	b.fit(0)
	length := func() (n uint32) {
		_ = binary.Read(packed, binary.LittleEndian, &n) // 0 is as bad as an error
		return n
	}
	_, err := io.ReadFull(packed, b.block[:len(name)])
	size := length()
	if err != nil || string(b.block[:len(name)]) != name || size == 0 || int64(size) > int64(limit) {
		return nil, errPacked
	}
	b.fit(int(size))
	saved := b.whole[:size]
	for rest := saved; len(rest) > 0; {
		n, block := min(len(rest), blockSize), b.block[:min(length(), uint32(len(b.block)))]
		if _, err := io.ReadFull(packed, block); err != nil || !b.decode(rest[:n], block) {
			return nil, errPacked
		}
		rest = rest[n:]
	}
	return saved, nil
}
