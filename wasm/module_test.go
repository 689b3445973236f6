package wasm_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/densehttp/dense/encoding"
)

// compiled spares each test the compilation of the module.
var compiled = wazero.NewCompilationCache()

// module runs the committed decoder as the service worker does. A trap fails the test.
type module struct {
	tb       testing.TB
	instance api.Module
	exports  map[string]api.Function
}

// flavour is a committed module, and the state that its reset enters.
type flavour struct {
	file  string
	start func() *encoding.State
}

var (
	primed = flavour{"decoder.wasm", encoding.NewState}
	blank  = flavour{"blank.wasm", encoding.NewBlankState}
)

func eachFlavour(t *testing.T, test func(*testing.T, flavour)) {
	for _, f := range []flavour{primed, blank} {
		t.Run(f.file, func(t *testing.T) { test(t, f) })
	}
}

// newModule returns a decoder that has been reset. Nothing is offered for it to import.
func newModule(tb testing.TB, f flavour) *module {
	tb.Helper()
	runtime := wazero.NewRuntimeWithConfig(tb.Context(), wazero.NewRuntimeConfig().WithCompilationCache(compiled))
	tb.Cleanup(func() { runtime.Close(context.Background()) })
	instance, err := runtime.Instantiate(tb.Context(), readFile(tb, "assets/"+f.file))
	if err != nil {
		tb.Fatal(err)
	}
	m := &module{tb: tb, instance: instance, exports: map[string]api.Function{}}
	for name := range instance.ExportedFunctionDefinitions() {
		m.exports[name] = instance.ExportedFunction(name)
	}
	m.call("reset")
	return m
}

func (m *module) call(name string, args ...uint64) int {
	results, err := m.exports[name].Call(context.Background(), args...)
	if err != nil {
		m.tb.Fatalf("%s: %v", name, err)
	}
	if len(results) == 0 {
		return 0
	}
	return int(int32(results[0]))
}

// area returns the first n bytes at the address that an export gives.
func (m *module) area(name string, n int) []byte {
	b, ok := m.instance.Memory().Read(uint32(m.call(name)), uint32(n))
	if !ok {
		m.tb.Fatalf("%d bytes at %s are out of bounds", n, name)
	}
	return b
}

// put copies data to an area and returns its length, as an argument.
func (m *module) put(name string, data []byte) uint64 {
	return uint64(copy(m.area(name, len(data)), data))
}

// decode appends a message's plain bytes to dst, up to the first error.
func (m *module) decode(dst, wire []byte) ([]byte, error) {
	if len(wire) < headerSize {
		return dst, encoding.ErrTruncated
	}
	m.put("input", wire[:headerSize])
	if status := m.call("begin"); status < 0 {
		return dst, statusError(status)
	}
	for wire = wire[headerSize:]; m.call("done") == 0; {
		size := m.call("frameSize", m.put("input", wire[:min(len(wire), 6)]))
		if size < 0 {
			return dst, statusError(size)
		}
		if size == 0 || size > len(wire) {
			return dst, encoding.ErrTruncated
		}
		n := m.call("frame", m.put("input", wire[:size]))
		if n < 0 {
			return dst, statusError(n)
		}
		dst, wire = append(dst, m.area("output", n)...), wire[size:]
	}
	return dst, nil
}

func (m *module) learn(text []byte, salt uint32) error {
	return statusError(m.call("learn", m.put("snapshot", text), uint64(salt)))
}

func (m *module) save() []byte { return m.area("snapshot", m.call("save")) }

func (m *module) load(snapshot []byte) error {
	return statusError(m.call("load", m.put("snapshot", snapshot)))
}

// What the module's callers know of it, as decoder.js does.
const (
	headerSize = 6

	statusOK         = 0
	statusCorrupt    = -1
	statusBadVersion = -2
	statusWrongBase  = -3
)

func statusError(status int) error {
	switch status {
	case statusOK:
		return nil
	case statusCorrupt:
		return encoding.ErrCorrupt
	case statusBadVersion:
		return encoding.ErrVersion
	case statusWrongBase:
		return encoding.ErrWrongBase
	}
	return fmt.Errorf("%w: status %d", errors.ErrUnsupported, status)
}
