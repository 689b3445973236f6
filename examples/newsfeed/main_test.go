package main

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/densehttp/dense/client"
)

func TestSubscriberGetsTheMatchingItems(t *testing.T) {
	plain := httptest.NewRecorder()
	agency(plain, httptest.NewRequest(http.MethodGet, "/", nil))
	var want, got strings.Builder
	for line := range strings.Lines(plain.Body.String()) {
		if strings.Contains(line, "Coruña") || strings.Contains(line, "record catch") {
			want.WriteString(line)
		}
	}
	if err := run(t.Context(), &got, []string{"CORUÑA", "record catch"}); err != nil || got.String() != want.String() || want.Len() == 0 {
		t.Errorf("got %v and\n%s\nwant\n%s", err, &got, &want)
	}
}

func TestSubscriberNeedsTheCode(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(agency))
	defer server.Close()
	if err := subscribe(t.Context(), io.Discard, server.URL, []string{"ferry"}); !errors.Is(err, client.ErrRefused) {
		t.Errorf("got %v", err)
	}
}
