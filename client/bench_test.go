package client

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/negotiate"
)

// BenchmarkVisit sets the Transport beside the bare decoder, on replies that
// were encoded in advance.
func BenchmarkVisit(b *testing.B) {
	var small [][]byte
	for i := range 500 {
		small = append(small, fmt.Appendf(nil, `{"id":%d,"jobs":[%s{}]}`, i, strings.Repeat(fmt.Sprintf(`{"name":"backup","percent":%d,"done":false},`, i%100), 11)))
	}
	b.Run("500-byte replies", func(b *testing.B) { benchmarkVisit(b, small) })
	b.Run("shop pages", func(b *testing.B) { benchmarkVisit(b, sitegen.New(sitegen.Options{}).Visit(20)) })
}

func benchmarkVisit(b *testing.B, pages [][]byte) {
	var wires [][]byte
	var replies []string
	sender, reply := sessioncode.Default.New(), negotiate.Reply{ID: strings.Repeat("A", negotiate.IDLength)}
	for i, page := range pages {
		reply.Child = fmt.Sprintf("%06d", i)
		wires, replies = append(wires, encode(sender, page)), append(replies, reply.String())
		reply = negotiate.Reply{Base: reply.Child}
	}
	drain := func(b *testing.B, r io.Reader) {
		if _, err := io.Copy(io.Discard, r); err != nil {
			b.Fatal(err)
		}
	}
	b.Run("decoder", func(b *testing.B) {
		state := sessioncode.Default.New()
		for i := 0; b.Loop(); i = (i + 1) % len(wires) {
			if i == 0 {
				state.CopyFrom(sessioncode.Default.New())
			}
			drain(b, state.NewReader(bytes.NewReader(wires[i]), 0))
		}
	})
	b.Run("transport", func(b *testing.B) {
		i := 0
		transport := Transport{Base: roundTripper(func(*http.Request) (*http.Response, error) {
			return respond(http.Header{"Content-Encoding": {"dense"}, negotiate.SessionField: {replies[i]}}, wires[i]), nil
		})}
		req, _ := http.NewRequest(http.MethodGet, home, nil)
		for ; b.Loop(); i = (i + 1) % len(wires) {
			resp, err := transport.RoundTrip(req)
			if err != nil {
				b.Fatal(err)
			}
			drain(b, resp.Body)
			resp.Body.Close()
		}
	})
}
