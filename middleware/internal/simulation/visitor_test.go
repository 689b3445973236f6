package simulation

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/negotiate"
)

// visitor is one client. Its random numbers are its own, so what it does and
// what befalls it do not depend on how goroutines are scheduled.
type visitor struct {
	*world
	id        int
	random    *rand.Rand
	transport *client.Transport
	home      *server
}

func (w *world) newVisitor(id int, code string) *visitor {
	return &visitor{
		world: w, id: id, home: w.servers[id%len(w.servers)],
		random:    rand.New(rand.NewPCG(w.seed, uint64(id))),
		transport: &client.Transport{Code: code, Base: &link{address: fmt.Sprintf("10.%d.%d.%d", id>>16&255, id>>8&255, id&255)}},
	}
}

// browse makes that many requests, alone or in bursts, of which one in eight
// meets a fault.
func (v *visitor) browse(requests int) {
	for requests > 0 && !v.t.Failed() {
		burst := 1
		switch n := v.random.IntN(400); {
		case n == 0:
			v.transport.Forget()
			v.count("client restarted")
		case n < 3:
			v.home = v.anyServer()
		case n < 13:
			burst = min(2+v.random.IntN(5), requests)
		}
		var group sync.WaitGroup
		for range burst - 1 {
			trip := v.plan()
			group.Go(func() { v.fetch(trip) })
		}
		if trip := v.plan(); trip.fault == requestLate || trip.fault == responseLate {
			v.stragglers.Go(func() { v.fetch(trip) })
		} else {
			v.fetch(trip)
		}
		group.Wait()
		requests -= burst
		time.Sleep(time.Duration(v.random.IntN(2*thinkTicks)) * tick)
	}
}

func (v *visitor) anyServer() *server { return v.servers[v.random.IntN(len(v.servers))] }

func (v *visitor) plan() *trip {
	t := &trip{server: v.home, page: randomPage(v.random, v.id), random: rand.New(rand.NewPCG(v.random.Uint64(), 0))}
	if v.random.IntN(60) == 0 {
		t.server = v.anyServer()
	}
	if i := v.random.IntN(8 * len(faults)); i < len(faults) {
		t.fault, t.fatal = faults[i].fault, faults[i].fatal
	}
	return t
}

// recover checks that, with the faults over, the session is soon in use again:
// a page that has just been seen must cost a fraction of its size.
func (v *visitor) recover() {
	p := page{user: v.id, seed: v.random.IntN(1 << 30), size: 600}
	var stats client.Stats
	for range recoveryRequests {
		if stats = v.fetch(&trip{server: v.home, page: p, random: v.random}); stats.Resumed && (stats.Code != "" || stats.Wire < stats.Plain/8) {
			v.count(recovered)
			return
		}
		time.Sleep(recoveryPause)
		if stats.Coding != negotiate.Dense {
			time.Sleep(fullPause)
		}
	}
	v.t.Errorf("client %d has not recovered after %d requests: %+v from %+v", v.id, recoveryRequests, stats, v.home.middleware().Stats())
}

// fetch makes one request and judges its outcome.
func (v *visitor) fetch(t *trip) client.Stats {
	req := &http.Request{
		Method: http.MethodGet, Host: "site.test", Header: http.Header{},
		URL: &url.URL{Scheme: "https", Host: "site.test", Path: t.page.path()},
	}
	v.count(requested, string(t.fault))
	resp, err := v.transport.RoundTrip(req.WithContext(context.WithValue(context.Background(), tripKey{}, t)))
	if err == nil {
		err = v.read(t, resp)
		resp.Body.Close()
	}
	stats := client.StatsOf(resp)
	switch {
	case err != nil && !t.fatal:
		v.t.Errorf("client %d, %s, fault %q: %v", v.id, req.URL.Path, t.fault, err)
	case err != nil:
		v.count(failed)
	case stats.Resumed:
		v.count(resumed)
	case stats.Coding == negotiate.Dense:
		v.count(afresh)
	default:
		v.count(ordinary)
	}
	return stats
}

// read checks every byte that the body gives, also those before an error.
func (v *visitor) read(t *trip, resp *http.Response) error {
	// A whole response in another's place is beyond any content coding. Its body
	// must still be the one that was sent with its fields.
	served := parsePage(resp.Header.Get(pageField))
	if served != t.page && t.fault != responseRepeated && t.fault != responseSwapped {
		v.t.Errorf("client %d asked for %s and got %s", v.id, t.page.path(), served.path())
	}
	want := served.text()
	got := make([]byte, len(want)+1)
	if t.fault == readerLeft {
		got = got[:t.random.IntN(len(want))]
	}
	n, err := 0, error(nil)
	for n < len(got) && err == nil {
		var more int
		more, err = resp.Body.Read(got[n:])
		n += more
	}
	if !bytes.HasPrefix(want, got[:n]) || (err == io.EOF && n < len(want)) {
		v.t.Errorf("client %d, %s, fault %q: accepted %.200q, %v; want %.200q", v.id, served.path(), t.fault, got[:n], err, want)
	}
	if err == io.EOF {
		return nil
	}
	return err
}
