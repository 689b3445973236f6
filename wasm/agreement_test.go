package wasm_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

const stale = "the module disagrees with the native decoder; after a change to encoding/internal/core, run go generate ./wasm"

// pair is the module and the native decoder, side by side.
type pair struct {
	*module
	flavour
	native encoding.State
}

func newPair(tb testing.TB, f flavour) *pair {
	return &pair{module: newModule(tb, f), flavour: f, native: *f.start()}
}

func (p *pair) reset() {
	p.call("reset")
	p.native.CopyFrom(p.start())
}

// decode gives both a message, and returns the outcome on which they agree.
func (p *pair) decode(name string, wire []byte) ([]byte, error) {
	p.tb.Helper()
	want, wantErr := io.ReadAll(encoding.NewDecoder(bytes.NewReader(wire), &p.native))
	got, err := p.module.decode(nil, wire)
	// The native decoder looks at a header's first byte before it has the rest.
	sameErr := errors.Is(err, wantErr) || len(wire) < headerSize && err != nil && wantErr != nil
	if !bytes.Equal(got, want) || !sameErr {
		p.tb.Fatalf("%s: %d bytes and %v, want %d and %v: %s", name, len(got), err, len(want), wantErr, stale)
	}
	return got, err
}

func (p *pair) mustDecode(name string, wire, want []byte) {
	p.tb.Helper()
	if got, err := p.decode(name, wire); err != nil || !bytes.Equal(got, want) {
		p.tb.Fatalf("%s: both decoders give %d bytes and %v, want %d", name, len(got), err, len(want))
	}
}

// snapshot returns the saved state on which both agree.
func (p *pair) snapshot(name string) []byte {
	p.tb.Helper()
	want, err := p.native.MarshalBinary()
	if err != nil {
		p.tb.Fatal(err)
	}
	if !bytes.Equal(p.save(), want) {
		p.tb.Fatalf("%s: saved state: %s", name, stale)
	}
	return want
}

// load gives both a saved state.
func (p *pair) load(name string, snapshot []byte) error {
	p.tb.Helper()
	err, want := p.module.load(snapshot), p.native.UnmarshalBinary(snapshot)
	if !errors.Is(err, want) {
		p.tb.Fatalf("%s: load gives %v, want %v: %s", name, err, want, stale)
	}
	return err
}

// encode makes one message, with a flush after each part but the last.
func encode(tb testing.TB, state *encoding.State, parts ...[]byte) []byte {
	tb.Helper()
	var wire bytes.Buffer
	e := encoding.NewEncoder(&wire, state)
	for _, part := range parts {
		_ = e.Flush() // errors stick until Close
		_, _ = e.Write(part)
	}
	if err := e.Close(); err != nil {
		tb.Fatal(err)
	}
	return wire.Bytes()
}

func readFile(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func goldenFiles(t *testing.T, pattern string) []string {
	paths, err := filepath.Glob("../encoding/testdata/v1/" + pattern)
	if len(paths) == 0 {
		t.Fatalf("no golden files match %s: %v", pattern, err)
	}
	return paths
}

func TestModuleAgreesOnGoldenFiles(t *testing.T) {
	p := newPair(t, primed)
	for _, path := range goldenFiles(t, "*.dense") {
		// The later messages of the session build on those before.
		if name := filepath.Base(path); !strings.HasPrefix(name, "session-") || name == "session-1.dense" {
			p.reset()
		}
		p.mustDecode(path, readFile(t, path), readFile(t, strings.TrimSuffix(path, "dense")+"txt"))
		p.snapshot(path)
	}
	for _, path := range goldenFiles(t, "long/*.dense") {
		p.reset()
		if _, err := p.decode(path, readFile(t, path)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		p.snapshot(path)
	}
	for _, path := range goldenFiles(t, "invalid/*.dense") {
		p.reset()
		if _, err := p.decode(path, readFile(t, path)); err == nil {
			t.Errorf("%s: both decoders accept it", path)
		}
	}
}

func TestModuleAgreesOnGeneratedSessions(t *testing.T) { eachFlavour(t, agreeOnGeneratedSessions) }

func agreeOnGeneratedSessions(t *testing.T, f flavour) {
	p := newPair(t, f)
	r := rand.New(rand.NewPCG(1, 1))
	for _, opts := range sitegen.Cases() {
		p.reset()
		p.snapshot("the initial state")
		sender := f.start()
		for n, page := range sitegen.New(opts).Visit(3) {
			name, cut := fmt.Sprintf("%s, page %d", opts.Name, n), r.IntN(len(page))
			p.mustDecode(name, encode(t, sender, page[:cut], page[cut:]), page)
			p.snapshot(name)
		}
	}
}

// The session mixes many sites with odd messages. Like a worker's, it goes on
// from a saved state in a new instance, again and again.
func TestModuleAgreesOnALongSessionThroughSavedStates(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	eachFlavour(t, agreeOnALongSessionThroughSavedStates)
}

func agreeOnALongSessionThroughSavedStates(t *testing.T, f flavour) {
	noise := make([]byte, 100<<10)
	rand.NewChaCha8([32]byte{}).Read(noise)
	messages := [][]byte{nil, {0}, noise, bytes.Repeat([]byte{'a'}, 300<<10), fmt.Appendf(nil, "%x", noise)}
	for seed := range uint64(3) {
		for _, opts := range sitegen.Cases() {
			opts.Seed += 100 * seed
			messages = append(messages, sitegen.New(opts).Page(0))
		}
	}
	p, sender := newPair(t, f), f.start()
	for n, message := range messages {
		name := fmt.Sprint("message ", n)
		p.mustDecode(name, encode(t, sender, message), message)
		if n%6 == 0 {
			saved := p.snapshot(name)
			if p = newPair(t, f); p.load(name, saved) != nil {
				t.Fatalf("%s: both decoders refuse the saved state", name)
			}
		}
	}
	p.snapshot("the last state")
}

// damage returns a copy of data that is cut short or has a bit flipped.
func damage(r *rand.Rand, data []byte) []byte {
	at := r.IntN(len(data))
	if r.IntN(3) == 0 {
		at = r.IntN(min(len(data), 40)) // headers and lengths
	}
	if r.IntN(4) == 0 {
		return data[:at]
	}
	data = slices.Clone(data)
	data[at] ^= 1 << r.IntN(8)
	return data
}

func TestModuleAgreesOnDamagedInput(t *testing.T) { eachFlavour(t, agreeOnDamagedInput) }

func agreeOnDamagedInput(t *testing.T, f flavour) {
	pages := sitegen.New(sitegen.Options{Kind: sitegen.API}).Visit(3)
	p, sender := newPair(t, f), f.start()
	p.mustDecode("first message", encode(t, sender, pages[0]), pages[0])
	base, wire := p.snapshot("base"), encode(t, sender, pages[1], pages[2])
	r := rand.New(rand.NewPCG(2, 2))
	for i := range 300 {
		name := fmt.Sprint("damage ", i)
		if i%5 == 0 && p.load(name, damage(r, base)) == nil {
			t.Fatalf("%s: both decoders accept a damaged state", name)
		}
		if err := p.load(name, base); err != nil {
			t.Fatal(err)
		}
		if _, err := p.decode(name, damage(r, wire)); err == nil {
			t.Fatalf("%s: both decoders accept a damaged message", name)
		}
	}
	p.reset()
	if _, err := p.decode("wrong base", wire); !errors.Is(err, encoding.ErrWrongBase) {
		t.Errorf("against the wrong base: %v", err)
	}
}

// BenchmarkModule decodes the corpus natively and in wazero. The benchmarks in
// browsertest do the same in browsers.
func BenchmarkModule(b *testing.B) {
	var visits [][][]byte
	var size int64
	for _, site := range corpus.Sites(b) {
		var wires [][]byte
		sender := blank.start()
		for _, page := range site.Pages {
			wires, size = append(wires, encode(b, sender, page)), size+int64(len(page))
		}
		visits = append(visits, wires)
	}
	p, native := newPair(b, blank), new(encoding.Decoder)
	var plain []byte
	for name, decode := range map[string]func([]byte) (err error){
		"wazero": func(wire []byte) (err error) {
			plain, err = p.module.decode(plain[:0], wire)
			return err
		},
		"native": func(wire []byte) error {
			native.Reset(bytes.NewReader(wire), &p.native)
			_, err := native.WriteTo(io.Discard)
			return err
		},
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(size)
			for b.Loop() {
				for _, wires := range visits {
					p.reset()
					for _, wire := range wires {
						if err := decode(wire); err != nil {
							b.Fatal(err)
						}
					}
				}
			}
		})
	}
}
