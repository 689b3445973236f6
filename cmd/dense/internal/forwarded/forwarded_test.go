package forwarded

import (
	"net/http"
	"testing"
)

func TestClientAddr(t *testing.T) {
	trusted, err := ParseTrusted([]string{"127.0.0.1", "10.0.0.0/8", "::1"})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		peer string
		hops []string
		want string
	}{
		{"192.0.2.1:5", []string{"198.51.100.1"}, "192.0.2.1"},
		{"127.0.0.1:5", nil, "127.0.0.1"},
		{"127.0.0.1:5", []string{"192.0.2.1"}, "192.0.2.1"},
		{"[::ffff:127.0.0.1]:5", []string{"192.0.2.1:4000"}, "192.0.2.1"},
		{"[::1]:5", []string{"198.51.100.1, 2001:db8::1", "10.1.1.1"}, "2001:db8::1"},
		{"127.0.0.1:5", []string{"192.0.2.1, unknown, 10.1.1.1"}, "10.1.1.1"},
		{"127.0.0.1:5", []string{","}, "127.0.0.1"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.hops}}
		if got := trusted.ClientAddr(r); got != c.want {
			t.Errorf("from %s with %q: got %s, want %s", c.peer, c.hops, got, c.want)
		}
	}
}

func TestParseTrustedRefusesWhatIsNoAddress(t *testing.T) {
	for _, entry := range []string{"localhost", "10.0.0.0/33", "127.0.0.1:80", "*"} {
		if got, err := ParseTrusted([]string{entry}); err == nil {
			t.Errorf("%q was read as %v", entry, got)
		}
	}
}
