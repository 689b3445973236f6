// Command wasmstrip builds a Go package as a WebAssembly module without the Go
// runtime. A stock module is 420 KB after brotli; the decoder alone is a few.
//
// The package must be freestanding: its exports may not reach the heap,
// initialised globals, string constants, interfaces or closures. Anything of
// that kind is an error, never a silently broken module. Bounds and nil checks
// are dropped, so the package must be one that never fails them. The module has
// no imports, and can reach nothing but its own memory.
//
// Go compiles for a machine on which any call may be suspended, so it passes
// arguments on a stack in memory and sends every branch through a dispatch
// loop. Without a runtime none of that is needed, and each function is rebuilt:
//
//	read.go       finds the functions in the linked module
//	lift.go       turns a body into basic blocks of expression trees
//	simplify.go   finds the plain loads and stores of the stack frame
//	frame.go      moves stack slots, arguments and results into locals
//	masks.go      drops the masks that change no bit that matters
//	memory.go     places the stack, the globals and the primer
//	structure.go  turns the blocks back into loops and ifs
//	write.go      writes the new module
//
// Binaryen's wasm-opt then inlines and tidies. All this leans on Go's internal
// WebAssembly ABI as of Go 1.26, which is why the result is committed.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
)

func main() {
	out := flag.String("o", "", "write the module to `FILE`")
	primer := flag.String("primer", "", "place `FILE` and its length where the exports primer and primerSize point")
	optimizer := flag.String("wasm-opt", "", "optimize with the `PROGRAM` wasm-opt")
	tags := flag.String("tags", "", "build with these `TAGS` beside freestanding")
	flag.Parse()
	if *out == "" || flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: wasmstrip -o FILE [-tags TAGS] [-primer FILE] [-wasm-opt PROGRAM] PACKAGE")
		os.Exit(2)
	}
	module, err := build(flag.Arg(0), *tags, *primer, *optimizer)
	if err == nil {
		err = os.WriteFile(*out, module, 0o644)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "wasmstrip:", err)
		os.Exit(1)
	}
}

// build compiles, strips and optimizes a package. tags, primer and optimizer may be empty.
func build(pkg, tags, primer, optimizer string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "wasmstrip")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "module.wasm")

	linked, moved, err := linkTwice(pkg, tags, file)
	if err != nil {
		return nil, err
	}
	p, err := strip(linked, moved)
	if err != nil {
		return nil, err
	}
	if err := p.placePrimer(primer); err != nil {
		return nil, err
	}
	module, err := p.encode()
	if err != nil || optimizer == "" {
		return module, err
	}
	return optimize(optimizer, module, file)
}

// linkTwice links at two bases. Nothing in a module tells an address from a
// number, except that it then changes.
func linkTwice(pkg, tags, file string) (linked, moved *module, err error) {
	if linked, err = link(pkg, tags, file, ""); err == nil {
		moved, err = link(pkg, tags, file, "-T=0x1000000")
	}
	return linked, moved, err
}

func link(pkg, tags, file, ldflags string) (*module, error) {
	cmd := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-tags=freestanding,"+tags, "-buildmode=c-shared",
		"-gcflags=github.com/densehttp/dense/...=-B -d=disablenil=1", // no bounds or nil checks
		"-gcflags=encoding/binary=-l",                                // keep its calls, for intrinsic to replace
		"-ldflags="+ldflags, "-o", file, pkg)
	cmd.Env = append(os.Environ(), "GOOS=wasip1", "GOARCH=wasm", "GOWASM=", "GOFLAGS=", "GOEXPERIMENT=")
	data, err := produce(cmd, file)
	if err != nil {
		return nil, err
	}
	return readModule(data)
}

func optimize(optimizer string, module []byte, file string) ([]byte, error) {
	if _, err := os.Stat(optimizer); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is missing; run npm ci", optimizer)
	}
	if err := os.WriteFile(file, module, 0o644); err != nil {
		return nil, err
	}
	// Go itself needs these two extensions. Browsers have had them since 2021.
	return produce(exec.Command(optimizer, "--enable-bulk-memory", "--enable-sign-ext",
		"--traps-never-happen", "-O4", "--flatten", "--rereloop", "-O3", "-Oz", "-Oz", file, "-o", file), file)
}

// produce runs a command and returns the file that it wrote.
func produce(cmd *exec.Cmd, file string) ([]byte, error) {
	if output, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd.Args[0], err, output)
	}
	return os.ReadFile(file)
}
