package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
	"pgregory.net/rapid"

	"github.com/densehttp/dense/internal/testkit/need"
	"github.com/densehttp/dense/wasm/internal/wasmstrip/testdata/sample/logic"
)

func buildSample(t *testing.T, optimizer string) []byte {
	t.Helper()
	primer := filepath.Join(t.TempDir(), "primer")
	if err := os.WriteFile(primer, []byte("a primer!"), 0o600); err != nil {
		t.Fatal(err)
	}
	module, err := build("./testdata/sample", "", primer, optimizer)
	if err != nil {
		t.Fatal(err)
	}
	return module
}

func checkSample(t *testing.T, module []byte) {
	t.Helper()
	runtime := wazero.NewRuntime(t.Context())
	defer runtime.Close(context.Background())
	instance, err := runtime.Instantiate(t.Context(), module)
	if err != nil {
		t.Fatal(err)
	}
	call := func(name string, args ...uint64) ([]uint64, error) {
		return instance.ExportedFunction(name).Call(t.Context(), args...)
	}
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		if got, err := call("run", seed); err != nil || got[0] != logic.Run(seed) {
			t.Fatalf("got %v and %v, want %v", got, err, logic.Run(seed))
		}
	})
	if got, err := call("lastOfPrimer"); err != nil || got[0] != '!' {
		t.Errorf("the primer ends in %v (%v), want '!'", got, err)
	}
	if instance.ExportedFunction("primer") != nil {
		t.Error("the primer's address is still exported")
	}
}

func TestStrippedModuleComputesWhatGoDoes(t *testing.T) {
	module := buildSample(t, "")
	checkSample(t, module)
	if !bytes.Equal(module, buildSample(t, "")) {
		t.Error("two builds differ")
	}
}

func TestOptimizedModuleComputesWhatGoDoes(t *testing.T) {
	need.Node(t, "binaryen")
	checkSample(t, buildSample(t, filepath.Join(need.Root(t), "node_modules", ".bin", "wasm-opt")))
}

func TestWhatNeedsTheRuntimeIsRefused(t *testing.T) {
	linked, moved, err := linkTwice("./testdata/refused", "", filepath.Join(t.TempDir(), "module.wasm"))
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]string{
		"heap":      "main.heap: runtime.makeslice: is not freestanding",
		"global":    "main.global: uses initialised data",
		"text":      "main.text: uses initialised data",
		"indirect":  "main.indirect: makes an indirect call",
		"recursive": "main.recursive: is recursive",
		"float":     "only integer arithmetic",
	}
	exports := linked.exports
	if len(exports) != len(want) {
		t.Fatalf("got exports %v", exports)
	}
	for i, e := range exports {
		linked.exports = exports[i : i+1]
		if _, err := strip(linked, moved); err == nil || !strings.Contains(err.Error(), want[e.name]) {
			t.Errorf("%s: got %v, want %q", e.name, err, want[e.name])
		}
	}
}
