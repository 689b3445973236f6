package server

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// breakOff sends half a body, and then ends in one of the two ways that handlers have.
func breakOff(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	io.WriteString(w, "half")
	_ = control.Flush()
	if r.URL.Path == "/panic" {
		panic(http.ErrAbortHandler)
	}
	_ = control.SetWriteDeadline(time.Unix(1, 0))
}

func TestBrokenResponseNeverCompletes(t *testing.T) {
	site := start(t, Config{}, breakOff)
	for _, path := range []string{"/panic", "/deadline"} {
		for major := 1; major <= 2; major++ {
			if resp, err := newClient(t, major, nil).Get(site.url + path); err == nil {
				if body, err := io.ReadAll(resp.Body); err == nil {
					t.Errorf("HTTP/%d %s: %q passed as whole", major, path, body)
				}
				resp.Body.Close()
			}
		}

		conn, err := net.Dial("tcp", site.addr)
		if err != nil {
			t.Fatal(err)
		}
		io.WriteString(conn, "GET "+path+" HTTP/1.0\r\n\r\n")
		if all, err := io.ReadAll(bufio.NewReader(conn)); err == nil {
			t.Errorf("HTTP/1.0 %s: %q passed as whole", path, all)
		}
		conn.Close()
	}
}

func TestFinishedUploadStaysFinishedOnceTheResponseBegins(t *testing.T) {
	again := make(chan error, 1)
	site := start(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
		io.Copy(io.Discard, r.Body)
		w.(http.Flusher).Flush()
		_, err := r.Body.Read(make([]byte, 1))
		again <- err
	})
	resp, err := newClient(t, 1, nil).Post(site.url, "text/plain", strings.NewReader("upload"))
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if err := await(t, "the handler", again); err != io.EOF {
		t.Errorf("reading past the end: %v", err)
	}
}
