// Package dictionary keeps the texts that browsers hold as dictionaries (RFC 9842).
//
// A text that anybody may have is kept once, under its hash. A personal one is
// kept on its visitor's shelf, with the two before it, and only that visitor can
// name it: a hash alone would let whoever guesses a page confirm the guess. With
// a shared store, shelves are kept there and nowhere else, so that a logout on
// one server leaves no copy on another.
package dictionary

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/time/rate"

	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/recent"
	"github.com/densehttp/dense/middleware/internal/session"
)

// MaxSize is the longest text that is kept.
const MaxSize = 16 << 20

const (
	shelfLength = 3
	maxShared   = 2 << 20 // the largest record that goes to the shared store

	// Unpacking and indexing a text costs about 10 ms a megabyte, however small
	// the response. These rates are per second and core.
	textRate, textBurst = 32 << 20, 4 * MaxSize
	missRate, missBurst = 200, 1000 // reads of the shared store that find nothing
)

// Hash is the SHA-256 of a text.
type Hash = [sha256.Size]byte

// Place says where a text is kept. Shelf is empty if the text is not personal.
type Place struct {
	// Owner is what the text is bound to: the host and, on a shelf, the user.
	Owner string
	Shelf string
}

// Entry describes a text.
type Entry struct {
	Hash Hash
	// Source names the address that it came from, for whoever finds it.
	Source [8]byte
	TTL    time.Duration
	// Public texts may lie on disk unencrypted.
	Public bool
	// Client is whose share of the cache it takes.
	Client cache.Source
}

// Store is safe for concurrent use.
type Store struct {
	cache     *cache.Cache
	shared    session.Shared // nil if there is none
	published *recent.Set
	work      *rate.Limiter
	misses    *rate.Limiter
}

// New returns a Store that keeps texts in c and, unless it is nil, in shared.
func New(c *cache.Cache, shared session.Shared, seen *recent.Set) *Store {
	cores := rate.Limit(runtime.GOMAXPROCS(0))
	return &Store{c, shared, seen, rate.NewLimiter(textRate*cores, textBurst), rate.NewLimiter(missRate*cores, missBurst)}
}

// Key hashes its parts, none of which may hold a zero byte but the last.
func Key(parts ...string) cache.Key {
	h := sha256.New()
	for _, part := range parts {
		_, _ = io.WriteString(h, part)
		h.Write([]byte{0})
	}
	return cache.Key(h.Sum(nil))
}

// A record is a version, the text's name, Entry.Source, its length as four
// bytes, and the text as a zstd frame. A shelf in the cache is its records, each
// after its own length as four bytes.
const (
	version    = 1
	nameAt     = 1
	sourceAt   = nameAt + len(cache.Key{})
	lengthAt   = sourceAt + len(Entry{}.Source)
	headerSize = lengthAt + 4
)

func (p Place) name(hash Hash) cache.Key { return Key("text", p.Owner, string(hash[:])) }

func shelfKey(shelf string) cache.Key { return Key("shelf", shelf) }

func sharedKey(key cache.Key) string { return "d" + hex.EncodeToString(key[:16]) }

var (
	packers = sync.Pool{New: func() any {
		w, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(1<<19), zstd.WithEncoderCRC(false)) // the options are valid
		return w
	}}
	unpacker = sync.OnceValue(func() *zstd.Decoder {
		r, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(MaxSize), zstd.WithDecodeAllCapLimit(true)) // likewise
		return r
	})
)

// Text is a body of 1 to MaxSize bytes that can be read again and again.
type Text interface {
	io.WriterTo
	Len() int
}

func pack(name cache.Key, e Entry, text Text) []byte {
	record := bytes.NewBuffer(make([]byte, 0, headerSize+text.Len()/4))
	record.Write(binary.LittleEndian.AppendUint32(slices.Concat([]byte{version}, name[:], e.Source[:]), uint32(text.Len())))
	packer := packers.Get().(*zstd.Encoder)
	packer.Reset(record)
	_, _ = text.WriteTo(packer) // a bytes.Buffer does not fail
	packer.Close()
	packer.Reset(nil)
	packers.Put(packer)
	return record.Bytes()
}

// Hold stores a text that is on no shelf here alone, unless it is there already.
func (s *Store) Hold(p Place, e Entry, text Text) {
	if name := p.name(e.Hash); !s.cache.Has(name) {
		s.put(name, e, text)
	}
}

func (s *Store) put(name cache.Key, e Entry, text Text) (record []byte) {
	record = pack(name, e, text)
	s.cache.Put(name, record, cache.Entry{TTL: e.TTL, Public: e.Public, Source: e.Client})
	return record
}

// Publish writes a text to the shared store.
type Publish func(context.Context)

// Keep stores a text here. It only computes, and returns what is left to do
// with the shared store, or nil.
func (s *Store) Keep(p Place, e Entry, text Text) Publish {
	name := p.name(e.Hash)
	key, keep, ttl := name, 0, e.TTL
	var record []byte
	if p.Shelf == "" {
		// The shared copy is written once in each TTL, and so must last for two.
		period := binary.AppendVarint(nil, time.Now().UnixNano()/int64(e.TTL))
		shared := s.shared == nil || s.published.Add(Key("published", string(period), string(name[:])))
		if shared && s.cache.Has(name) {
			return nil
		}
		record, ttl = s.put(name, e, text), 2*e.TTL
	} else {
		record = pack(name, e, text)
		key, keep = shelfKey(p.Shelf), 2*shelfLength*len(record)
		if s.shared == nil {
			s.shelve(key, record, e)
		}
	}
	if s.shared == nil || len(record) > maxShared {
		return nil
	}
	return func(ctx context.Context) {
		_, _ = s.shared.Append(ctx, sharedKey(key), record, min(keep, maxShared), ttl) // a loss costs compression only
	}
}

func (s *Store) shelve(key cache.Key, record []byte, e Entry) {
	records := slices.DeleteFunc(s.localShelf(key), func(r []byte) bool { return bytes.HasPrefix(r, record[:sourceAt]) })
	var shelf []byte
	for _, r := range append(records[max(len(records)+1-shelfLength, 0):], record) {
		shelf = append(binary.LittleEndian.AppendUint32(shelf, uint32(len(r))), r...)
	}
	s.cache.Put(key, shelf, cache.Entry{Group: cache.Group(key[:]), TTL: e.TTL, Source: e.Client})
}

func (s *Store) localShelf(key cache.Key) (records [][]byte) {
	shelf, _ := s.cache.Get(key, nil)
	for len(shelf) >= 4 {
		end := 4 + int(min(binary.LittleEndian.Uint32(shelf), uint32(len(shelf)-4)))
		records, shelf = append(records, shelf[4:end]), shelf[end:]
	}
	return records
}

// Found is a text that is still packed.
type Found struct {
	store  *Store
	hash   Hash
	record []byte
}

// Find looks for a text here and then in the shared store. It returns nil if there is none.
func (s *Store) Find(ctx context.Context, p Place, hash Hash) *Found {
	name := p.name(hash)
	key := name
	var records [][]byte
	if p.Shelf != "" {
		key = shelfKey(p.Shelf)
		records = s.localShelf(key)
	} else if record, ok := s.cache.Get(name, nil); ok {
		records = [][]byte{record}
	}
	asked := records == nil && s.shared != nil && s.misses.Tokens() >= 1
	if asked {
		records, _, _ = s.shared.Read(ctx, sharedKey(key), 0) // a failure is a miss
	}
	for _, r := range slices.Backward(records) {
		if len(r) > headerSize && r[0] == version && cache.Key(r[nameAt:]) == name {
			return &Found{s, hash, r}
		}
	}
	if asked {
		s.misses.Allow()
	}
	return nil
}

// Source returns Entry.Source.
func (f *Found) Source() [8]byte { return [8]byte(f.record[sourceAt:]) }

// Len returns the text's length.
func (f *Found) Len() int { return int(min(binary.LittleEndian.Uint32(f.record[lengthAt:]), MaxSize)) }

// Unpack returns the text, or nil if it is damaged.
func (f *Found) Unpack() []byte {
	text, err := unpacker().DecodeAll(f.record[headerSize:], make([]byte, 0, f.Len()))
	if err != nil || len(text) == 0 || sha256.Sum256(text) != f.hash {
		return nil
	}
	return text
}

// Affordable reports whether a request may have the text unpacked and indexed
// now, and charges for that.
func (f *Found) Affordable() bool { return f.store.work.AllowN(time.Now(), f.Len()) }

// Forget empties a shelf, on every server.
func (s *Store) Forget(ctx context.Context, shelf string) {
	key := shelfKey(shelf)
	s.cache.DeleteGroup(cache.Group(key[:]))
	if s.shared != nil {
		_, _ = s.shared.Append(ctx, sharedKey(key), []byte{0}, 0, time.Second) // else it expires
	}
}
