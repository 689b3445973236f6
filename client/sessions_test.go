package client

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

func TestEachResponseBuildsOnTheLast(t *testing.T) {
	for _, code := range append(sessioncode.Names(), "") {
		t.Run("code="+code, func(t *testing.T) {
			f := newFixture(t)
			f.transport.Code = code
			for i := range 8 {
				stats := f.get(fmt.Sprint(home, i))
				if stats.Coding != negotiate.Dense || stats.Code != code || stats.Resumed != (i > 0) || f.peer.offered() != i {
					t.Fatalf("response %d, to %q: %+v", i+1, f.peer.offers[i], stats)
				}
			}
		})
	}
}

func TestSessionsAreKeptApart(t *testing.T) {
	f := newFixture(t)
	f.wantOffer(0, home)
	f.wantOffer(0, "http://b.test/")
	f.wantOffer(0, "https://a.test/")
	f.wantOffer(0, "http://a.test:8080/")
	f.wantOffer(0, home, "Authorization", "Bearer one")
	f.wantOffer(0, home, "Authorization", "Bearer two")
	f.wantOffer(1, "http://A.test:80/other")
	f.wantOffer(3, "https://a.test:443/")
	f.wantOffer(5, home, "Authorization", "Bearer one")

	req := newRequest(t, http.MethodGet, home)
	req.Host = "virtual.test"
	resp, err := f.transport.RoundTrip(req)
	if err != nil || f.finish(resp).Resumed {
		t.Errorf("another Host shared the session: %v", err)
	}
}

func TestFirstSiblingToFinishMovesTheSessionOn(t *testing.T) {
	f := newFixture(t)
	f.get(home)
	second, third, fourth := f.open(home+"2"), f.open(home+"3"), f.open(home+"4")
	f.finish(third)
	f.finish(second)
	f.wantOffer(3, home)
	f.finish(fourth)
	f.wantOffer(5, home)
}

func TestResponsesThatLeaveTheSessionWhereItIs(t *testing.T) {
	for name, change := range map[string]func(*answer){
		"not learned": func(a *answer) {
			a.reply.Child = ""
			a.header.Set(negotiate.SessionField, a.reply.String())
		},
		"outside any session": func(a *answer) {
			a.header.Set(negotiate.SessionField, ".")
			a.wire = encode(sessioncode.Default.New(), []byte(page(home)))
		},
		"not dense": func(a *answer) { a.header, a.wire = http.Header{}, []byte(page(home)) },
		"cut short": func(a *answer) { a.wire = a.wire[:len(a.wire)-1] },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.get(home)
			f.get(home)
			f.peer.next = change
			resp := f.open(home)
			if _, err := io.ReadAll(resp.Body); errors.Is(err, io.ErrUnexpectedEOF) != (name == "cut short") {
				t.Errorf("read: %v", err)
			}
			resp.Body.Close()
			f.wantOffer(2, home)
			f.wantOffer(4, home)
		})
	}
}

func TestBodyClosedEarly(t *testing.T) {
	f := newFixture(t)
	f.get(home)
	f.open(home).Body.Close()
	f.wantOffer(1, home)

	// As after json.Decoder: all has arrived, but the end was not read.
	resp := f.open(home)
	if _, err := io.ReadFull(resp.Body, make([]byte, len(page(home))-1)); err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if n, err := resp.Body.Read(make([]byte, 1)); n != 0 || !errors.Is(err, http.ErrBodyReadAfterClose) {
		t.Errorf("read after Close: %d, %v", n, err)
	}
	f.wantOffer(4, home)
}

func TestServerThatLostTheSession(t *testing.T) {
	f := newFixture(t)
	f.get(home)
	f.peer.states = nil
	if f.get(home).Resumed || !f.get(home).Resumed || len(f.peer.offers) != 3 {
		t.Errorf("want a new session, without a retry; offers were %q", f.peer.offers)
	}
}

func TestDamageStartsTheSessionAfresh(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*answer)
		want   error
	}{
		"flipped bit":    {func(a *answer) { a.wire[len(a.wire)-1] ^= 1 }, encoding.ErrCorrupt},
		"trailing bytes": {func(a *answer) { a.wire = append(a.wire, 0) }, encoding.ErrCorrupt},
		"another base":   {func(a *answer) { a.wire = encode(sessioncode.Default.New(), []byte("x")) }, encoding.ErrWrongBase},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.get(home)
			f.peer.next = c.change
			resp := f.open(home)
			defer resp.Body.Close()
			if got, err := io.ReadAll(resp.Body); !errors.Is(err, c.want) || !strings.HasPrefix(page(home), string(got)) {
				t.Errorf("read %q, %v; want %v", got, err, c.want)
			}
			f.wantOffer(0, home)
			f.wantOffer(3, home)
		})
	}
}

func TestResponseThatCannotBeOurs(t *testing.T) {
	for name, change := range map[string]func(*answer){
		"no field":     func(a *answer) { a.header.Del(negotiate.SessionField) },
		"another base": func(a *answer) { a.header.Set(negotiate.SessionField, "zzzzzz.yyyyyy") },
		"another code": func(a *answer) { a.header.Set(negotiate.SessionField, ".;c=other") },
		"stacked":      func(a *answer) { a.header.Add("Content-Encoding", "gzip") },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.get(home)
			f.peer.next = change
			if stats := f.get(home); stats.Coding != negotiate.Identity || len(f.peer.offers) != 3 || f.peer.offers[2] != "" {
				t.Errorf("a GET should be repeated once, plainly: %+v after %q", stats, f.peer.offers)
			}
			f.peer.next = change
			_, err := f.transport.RoundTrip(newRequest(t, http.MethodPost, home))
			if !errors.Is(err, encoding.ErrWrongBase) || len(f.peer.offers) != 4 {
				t.Errorf("a POST should fail, and not be repeated: %v after %q", err, f.peer.offers)
			}
		})
	}
}

func TestEndingASession(t *testing.T) {
	endWith := func(name, value string, fields ...string) func(fixture) {
		return func(f fixture) {
			f.peer.next = func(a *answer) { a.header, a.wire = http.Header{name: {value}}, []byte(page(home)) }
			f.get(home, fields...)
		}
	}
	for name, end := range map[string]func(fixture){
		"by the server":   endWith(negotiate.SessionField, negotiate.End),
		"without offer":   endWith(negotiate.SessionField, negotiate.End, "Accept-Encoding", "identity"),
		"Clear-Site-Data": endWith("Clear-Site-Data", `"storage"`),
		"Forget":          func(f fixture) { f.transport.Forget() },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			lateFirst := f.open(home)
			f.get(home)
			lateChild := f.open(home)
			end(f)
			f.finish(lateFirst)
			f.finish(lateChild)
			f.wantOffer(0, home)
		})
	}
}

func TestMemoryBoundsTheSessions(t *testing.T) {
	f := newFixture(t)
	f.get(home)
	f.transport.Memory = f.transport.sessions.size + 2*int64(encoding.MaxStateSize)
	kept := 1
	for i := 0; len(f.transport.sessions.byKey) == i+1; i++ {
		f.get(fmt.Sprintf("http://%d.test/", i))
		f.wantOffer(kept, home)
		kept = len(f.peer.offers)
		if s := &f.transport.sessions; s.size > f.transport.Memory {
			t.Fatalf("%d bytes held under a budget of %d", s.size, f.transport.Memory)
		}
	}
	f.wantOffer(0, "http://0.test/")
}

func TestMemoryTooSmallForOneSession(t *testing.T) {
	f := newFixture(t)
	f.transport.Memory = 1
	f.wantOffer(0, home)
	f.wantOffer(0, home)
}

// Whatever the order in which responses are opened, read and abandoned, each has
// its own text and the books balance.
func TestAnyInterleaving(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		f := fixture{t, new(peer), new(Transport)}
		f.transport.Base = f.peer
		f.transport.Memory = rapid.Int64Range(1, 8<<20).Draw(rt, "memory")
		var open []*http.Response
		take := func(rt *rapid.T) *http.Response {
			if len(open) == 0 {
				rt.Skip()
			}
			i := rapid.IntRange(0, len(open)-1).Draw(rt, "which")
			resp := open[i]
			open = append(open[:i], open[i+1:]...)
			return resp
		}
		url := rapid.StringMatching(`http://[ab]\.test/[a-z]{0,4}`)
		rt.Repeat(map[string]func(*rapid.T){
			"get":     func(rt *rapid.T) { f.get(url.Draw(rt, "url")) },
			"open":    func(rt *rapid.T) { open = append(open, f.open(url.Draw(rt, "url"))) },
			"finish":  func(rt *rapid.T) { f.finish(take(rt)) },
			"abandon": func(rt *rapid.T) { take(rt).Body.Close() },
			"forget":  func(*rapid.T) { f.transport.Forget() },
			"restart": func(*rapid.T) { f.peer.states = nil },
		})
		for _, resp := range open {
			f.finish(resp)
		}
		checkBooks(rt, &f.transport.sessions)
	})
}
