package wasm

import (
	"net/http"
	"path"
	"strconv"
	"strings"

	"github.com/densehttp/dense/negotiate"
)

const (
	// Dir is the folder that holds the browser's files, under a site's root or prefix.
	Dir = "/_dense/"
	// Script is the path of the script that pages load, under a site's root or prefix.
	Script = Dir + scriptName
)

// downloadField, on the modules, gives the size of the download. The worker
// reports it to pages, and takes its absence to mean that dense has been turned off.
const downloadField = "Dense-Download"

// Handler returns a handler for requests under [Dir]. It looks only at the last
// element of the path, so it works under any prefix. It chooses the content
// coding itself and sets the fields for caching, so do not compress its replies.
func Handler() http.Handler { return http.HandlerFunc(serve) }

func serve(w http.ResponseWriter, r *http.Request) {
	_, name := path.Split(r.URL.Path)
	load, ok := assets[name]
	if !ok {
		http.NotFound(w, r)
		return
	}
	h := w.Header()
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		h.Set("Allow", "GET, HEAD")
		http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
		return
	}
	a := load()
	coding := negotiate.ParseAccept(r.Header["Accept-Encoding"]).Choose(negotiate.Brotli, negotiate.Gzip)
	h.Add("Vary", "Accept-Encoding")
	h.Set("Etag", "W/"+a.tag)
	for field, value := range a.fields {
		h.Set(field, value)
	}
	if name == blankName || name == decoderName {
		h.Set(downloadField, strconv.Itoa(downloadSize(coding)))
	}
	if strings.Contains(r.Header.Get("If-None-Match"), a.tag) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	if coding != negotiate.Identity {
		h.Set("Content-Encoding", string(coding))
	}
	body := a.bodies[coding]
	h.Set("Content-Length", strconv.Itoa(len(body)))
	if r.Method == http.MethodGet {
		w.Write(body)
	}
}
