package wasm

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/hex"
	"io"
	"sync"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/negotiate"
)

//go:generate node build.mjs

var (
	//go:embed assets/dense.js
	script []byte
	//go:embed assets/page.js
	page []byte
	//go:embed assets/worker.js
	worker []byte
	//go:embed assets/blank.wasm
	blank []byte
	//go:embed assets/decoder.wasm
	decoder []byte
)

const (
	scriptName = "dense.js"
	pageName   = "page.js"
	workerName = "worker.js"
	blankName  = "blank.wasm"

	// decoderName is the module with the primer. The worker downloads it only to
	// continue a session that began from the primer.
	decoderName = "decoder.wasm"

	// hashPlaceholder stands in the worker for the hash of the module.
	hashPlaceholder = "sha256-DECODER"

	// scriptCaching spares most navigations a request for the scripts, and is
	// how long a browser may take to notice a new release.
	scriptCaching = "max-age=86400"
)

// asset is one file, ready to send.
type asset struct {
	fields map[string]string
	tag    string // quoted
	bodies map[negotiate.Coding][]byte
}

// assets compresses each file when it is first asked for.
var assets = map[string]func() *asset{
	scriptName:  scriptAsset(script),
	pageName:    scriptAsset(page),
	blankName:   moduleAsset(blank),
	decoderName: moduleAsset(decoder),
	workerName: sync.OnceValue(func() *asset {
		sum := sha256.Sum256(blank)
		hash := "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
		return newAsset(bytes.Replace(worker, []byte(hashPlaceholder), []byte(hash), 1), map[string]string{
			"Content-Type":  "text/javascript",
			"Cache-Control": scriptCaching,
			// Relative, so that it holds under any prefix, seen here or not.
			"Service-Worker-Allowed": "../",
			// A worker obeys the policy on its own script, and one meant for pages would forbid the module.
			"Content-Security-Policy": "script-src 'wasm-unsafe-eval'",
		})
	}),
}

func scriptAsset(plain []byte) func() *asset {
	return sync.OnceValue(func() *asset {
		return newAsset(plain, map[string]string{"Content-Type": "text/javascript", "Cache-Control": scriptCaching})
	})
}

// The worker stores a module, and asks again only to learn whether dense is still on.
func moduleAsset(plain []byte) func() *asset {
	return sync.OnceValue(func() *asset {
		return newAsset(plain, map[string]string{"Content-Type": "application/wasm", "Cache-Control": "no-cache"})
	})
}

func newAsset(plain []byte, fields map[string]string) *asset {
	var br, gz bytes.Buffer
	gzipWriter, _ := gzip.NewWriterLevel(&gz, gzip.BestCompression) // the level is valid
	for _, w := range []io.WriteCloser{brotli.NewWriterOptions(&br, brotli.WriterOptions{Quality: brotli.BestCompression, LGWin: 18}), gzipWriter} {
		_, _ = w.Write(plain) // a bytes.Buffer does not fail
		w.Close()
	}
	sum := sha256.Sum256(plain)
	return &asset{
		fields: fields,
		tag:    `"` + hex.EncodeToString(sum[:6]) + `"`,
		bodies: map[negotiate.Coding][]byte{negotiate.Identity: plain, negotiate.Brotli: br.Bytes(), negotiate.Gzip: gz.Bytes()},
	}
}

// download names the files that a browser fetches to install the worker.
var download = []string{scriptName, pageName, workerName, blankName}

// downloadSize returns the bytes of their bodies in one coding.
func downloadSize(coding negotiate.Coding) int {
	size := 0
	for _, name := range download {
		size += len(assets[name]().bodies[coding])
	}
	return size
}
