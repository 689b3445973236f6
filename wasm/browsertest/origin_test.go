package browsertest

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"hash/crc32"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"
)

// observation is what one end saw of an exchange, as named values.
type observation map[string]string

// performance is the application's side of one plan, on one site.
type performance struct {
	*plan
	root       string // the path under which its requests are
	home, away string // the origins that it can redirect to

	arrived chan struct{} // gets a value when the answer is being held back
	release chan struct{} // closed to let the answer go on

	mu       sync.Mutex
	round    int
	requests []observation
}

// hangUpPatience is how long the application waits to hear that the page gave up.
const hangUpPatience = 5 * time.Second

func (p *performance) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	seen, version := p.note(r)
	h := w.Header()
	if origin := r.Header.Get("Origin"); origin != "" {
		setFields(w, "Access-Control-Allow-Origin", origin, "Access-Control-Allow-Credentials", "true")
	}
	if method := r.Header.Get("Access-Control-Request-Method"); method != "" {
		setFields(w, "Access-Control-Allow-Methods", method, "Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"), "Access-Control-Max-Age", "0")
		return
	}
	if step, _ := strconv.Atoi(r.PathValue("step")); step < len(p.Hops) {
		p.redirect(w, step)
		return
	}
	if p.EarlyHints {
		h.Set("Link", "</none>; rel=help")
		w.WriteHeader(http.StatusEarlyHints)
	}
	for _, field := range p.Fields {
		h.Add(field[0], field[1])
	}
	h["Content-Type"] = nil // or net/http would guess one
	if p.Type != "" {
		h.Set("Content-Type", p.Type)
	}
	if p.unchanged(h, r, version) {
		p.record(seen, "answer", "304")
		w.WriteHeader(http.StatusNotModified)
		return
	}
	p.answer(w, r, seen, p.content(version))
}

// note records a request, and returns the record and the resource's present version.
func (p *performance) note(r *http.Request) (seen observation, version int) {
	body, err := io.ReadAll(r.Body)
	if kind, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind == "multipart/form-data" {
		body = bytes.ReplaceAll(body, []byte(parameters["boundary"]), nil)
		r.Header.Set("Content-Type", kind)
		r.Header.Del("Content-Length") // a boundary's length is random too
	}
	seen = observation{"target": r.Method + " " + r.Host + r.RequestURI, "body": fmt.Sprint(digest(body), " ", err)}
	for name, values := range r.Header {
		seen["field "+strings.ToLower(name)] = strings.Join(values, ", ")
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.requests = append(p.requests, seen)
	if p.Changes {
		version = p.round
	}
	return seen, version
}

func (p *performance) record(seen observation, name, value string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	seen[name] = value
}

func digest(body []byte) string {
	return fmt.Sprintf("%d bytes, %08x", len(body), crc32.ChecksumIEEE(body))
}

func (p *performance) redirect(w http.ResponseWriter, step int) {
	hop, origin := p.Hops[step], p.home
	if hop.Away {
		origin = p.away
	}
	if hop.Cookie {
		w.Header().Set("Set-Cookie", fmt.Sprintf("hop%d=1", step))
	}
	if hop.Cached {
		w.Header().Set("Cache-Control", "max-age=600")
	}
	w.Header().Set("Location", fmt.Sprint(origin, p.root, step+1))
	w.WriteHeader(hop.Status)
}

// unchanged sets the validator, and reports whether the request has it already.
func (p *performance) unchanged(h http.Header, r *http.Request, version int) bool {
	if p.Validator == "" {
		return false
	}
	etag := fmt.Sprintf(`"v%d"`, version)
	matches := strings.Contains(r.Header.Get("If-None-Match"), etag)
	switch p.Validator {
	case "strong":
		h.Set("ETag", etag)
	case "weak":
		h.Set("ETag", "W/"+etag)
	case "date":
		h.Set("Last-Modified", time.Date(2020, 1, 1+version, 0, 0, 0, 0, time.UTC).Format(http.TimeFormat))
		matches = r.Header.Get("If-Modified-Since") == h.Get("Last-Modified")
	}
	return matches && p.Status == http.StatusOK && r.Method == http.MethodGet
}

func (p *performance) content(version int) []byte {
	if p.Size == 0 {
		return nil
	}
	text := fmt.Sprintf("<!DOCTYPE html><html><head><title>%d</title></head><body>", version)
	for i := 0; len(text) < p.Size; i++ {
		text += "<p>" + prose(fmt.Sprint(p.root, i%3))
	}
	return bytes.ToValidUTF8([]byte(text[:p.Size]), nil)
}

func (p *performance) answer(w http.ResponseWriter, r *http.Request, seen observation, body []byte) {
	status, h, control := p.Status, w.Header(), http.NewResponseController(w)
	switch {
	case status == http.StatusNoContent, status == http.StatusResetContent, status == http.StatusNotModified:
		body = nil
	case status == http.StatusOK && r.Header.Get("Range") == "bytes=5-24" && len(body) > 24:
		h.Set("Content-Range", fmt.Sprint("bytes 5-24/", len(body)))
		status, body = http.StatusPartialContent, body[5:25]
	case p.Framing == "gzip":
		var packed bytes.Buffer
		z := gzip.NewWriter(&packed)
		z.Write(body)
		z.Close()
		h.Set("Content-Encoding", "gzip")
		body = packed.Bytes()
	}
	if p.Framing == "length" {
		h.Set("Content-Length", strconv.Itoa(len(body)))
	}
	pause := func() {
		if p.Course == late {
			time.Sleep(40 * time.Millisecond)
		}
	}
	switch pause(); p.Course {
	case broken:
		breakHeader(control)
		return
	case abortEarly:
		p.hold(r, seen)
		return
	}
	w.WriteHeader(status)
	if p.Course != "" || p.Framing == "pieces" {
		w.Write(body[:len(body)/2])
		body = body[len(body)/2:]
		_ = control.Flush() // a failure shows in the browser
	}
	switch pause(); p.Course {
	case cutShort:
		p.hold(r, seen)
		panic(http.ErrAbortHandler)
	case lockstep, abortLate:
		p.hold(r, seen)
	}
	w.Write(body)
}

// hold waits until the test lets the answer go on, or the browser hangs up.
func (p *performance) hold(r *http.Request, seen observation) {
	select {
	case p.arrived <- struct{}{}:
	default:
	}
	select {
	case <-p.release:
	case <-r.Context().Done():
		p.record(seen, "answer", "cancelled")
	}
}

// breakHeader makes a request fail in a way that browsers do not answer by
// trying again, as they do when a connection of HTTP/1.1 just closes.
func breakHeader(control *http.ResponseController) {
	conn, _, err := control.Hijack()
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer conn.Close()
	io.WriteString(conn, "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n")
}
