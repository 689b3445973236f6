package session_test

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
)

// Whatever the order of requests, aborts, sleeps and logouts, every finished
// response decodes and the books add up.
func TestAnyOrderOfEvents(t *testing.T) {
	bodies := [][]byte{nil, []byte("{}"), sitegen.EndlessPage(0, 2<<10), sitegen.EndlessPage(1, 2<<10), sitegen.Noise(0, 1<<10)}
	type flight struct {
		tab  visitor
		r    *session.Response
		wire *bytes.Buffer
	}
	rapid.Check(t, func(rt *rapid.T) {
		rapid.SyncTest(rt, func(rt *rapid.T) {
			tb := failer{t, rt}
			store := session.New(session.Config{Memory: rapid.Int64Range(session.MinMemory, 24<<20).Draw(rt, "budget")})
			tabs := []visitor{{Addr: addr(0)}, {Addr: addr(1)}}
			var flights []flight
			// Counting from the end favours the newest.
			pick := func(rt *rapid.T, n int) int {
				if n == 0 {
					rt.Skip()
				}
				return n - 1 - rapid.IntRange(0, n-1).Draw(rt, "age")
			}
			begin := func(rt *rapid.T) {
				f := flight{tab: tabs[pick(rt, len(tabs))], wire: new(bytes.Buffer)}
				req := f.tab.Request()
				req.Learn = rapid.IntRange(0, 4).Draw(rt, "learn") < 4
				var err error
				if f.r, err = store.Begin(rt.Context(), req, f.wire); err == nil {
					flights = append(flights, f)
				}
			}
			land := func(rt *rapid.T) flight {
				i := pick(rt, len(flights))
				f := flights[i]
				flights = append(flights[:i], flights[i+1:]...)
				return f
			}
			finish := func(rt *rapid.T) {
				f, body := land(rt), rapid.SampledFrom(bodies).Draw(rt, "body")
				sessiontest.Finish(tb, f.r, body)
				f.tab.Receive(tb, f.r, f.wire.Bytes(), body)
				tabs = append(tabs, f.tab)
			}
			rt.Repeat(map[string]func(*rapid.T){
				"begin":  begin,
				"finish": finish,
				"get": func(rt *rapid.T) {
					if begin(rt); len(flights) > 0 {
						finish(rt)
					}
				},
				"abort": func(rt *rapid.T) { land(rt).r.Abort() },
				"wait": func(rt *rapid.T) {
					time.Sleep(rapid.SampledFrom([]time.Duration{time.Second, 2 * session.RestAfter}).Draw(rt, "time"))
					synctest.Wait()
				},
				"end": func(rt *rapid.T) {
					store.End(rt.Context(), tabs[rapid.IntRange(0, len(tabs)-1).Draw(rt, "tab")].ID, "")
				},
				"": func(*rapid.T) { store.Audit(tb) },
			})
		})
	})
}

// failer sends failures to rapid, so that it can shrink them.
type failer struct {
	testing.TB
	rt *rapid.T
}

func (f failer) Errorf(format string, args ...any) { f.rt.Fatalf(format, args...) }
func (f failer) Fatalf(format string, args ...any) { f.rt.Fatalf(format, args...) }
