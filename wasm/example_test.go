package wasm_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/densehttp/dense/wasm"
)

func ExampleHandler() {
	mux := http.NewServeMux()
	mux.Handle(wasm.Dir, wasm.Handler())

	r := httptest.NewRequest(http.MethodGet, wasm.Script, nil)
	r.Header.Set("Accept-Encoding", "br")
	w := httptest.NewRecorder()
	mux.ServeHTTP(w, r)
	fmt.Println(w.Code, w.Header().Get("Content-Type"), w.Header().Get("Content-Encoding"))
	// Output: 200 text/javascript br
}
