package proxy

import "net/http"

// response keeps net/http from adding to what the upstream said.
type response struct {
	http.ResponseWriter
	request *http.Request
}

func (w response) WriteHeader(status int) {
	h := w.Header()
	if status < http.StatusOK && !w.request.ProtoAtLeast(1, 1) {
		return // an HTTP/1.0 client would take it for the final response
	}
	if _, typed := h["Content-Type"]; !typed {
		h["Content-Type"] = nil // a guess could turn an upload into a page
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w response) Unwrap() http.ResponseWriter { return w.ResponseWriter }
