package wasm

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"sync"
)

//go:embed assets
var files embed.FS

const (
	scriptName  = "dense.js"
	workerName  = "worker.js"
	decoderName = "decoder.wasm"
)

// asset is one file, ready to send.
type asset struct {
	fields map[string]string
	tag    string // quoted
	plain  []byte
}

// assets prepares each file when it is first asked for.
var assets = map[string]func() *asset{
	scriptName: sync.OnceValue(func() *asset {
		return newAsset(read(scriptName), map[string]string{"Content-Type": "text/javascript"})
	}),
}

func newAsset(plain []byte, fields map[string]string) *asset {
	sum := sha256.Sum256(plain)
	return &asset{fields: fields, tag: `"` + hex.EncodeToString(sum[:6]) + `"`, plain: plain}
}

func read(name string) []byte {
	data, err := files.ReadFile("assets/" + name)
	if err != nil {
		panic("dense: built without wasm/assets/" + name)
	}
	return data
}
