package simulation

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/densehttp/dense/middleware"
)

// manner is how the application sends a page.
type manner int

const (
	atOnce   manner = iota
	streamed        // in flushed pieces, over some time
	noStore
	optOut
	logout
)

// page names a response. Its text follows from these fields alone, so that a
// client can check whatever it is handed.
type page struct {
	user, seed, size int
	manner           manner
}

func randomPage(random *rand.Rand, user int) page {
	p := page{user: user, seed: random.IntN(1 << 30), size: random.IntN(*pageSize)}
	switch n := random.IntN(2000); {
	case n == 0:
		p.size = 70_000 // more than one frame
	case n < 10:
		p.size = 6000
	}
	switch n := random.IntN(400); {
	case n == 0:
		p.manner = logout
	case n < 3:
		p.manner = optOut
	case n < 13:
		p.manner = noStore
	case n < 37:
		p.manner = streamed
	}
	return p
}

func (p page) path() string { return fmt.Sprintf("/%d/%d/%d/%d", p.user, p.seed, p.size, p.manner) }

func parsePage(path string) page {
	var n [4]int
	for i, part := range strings.Split(path[1:], "/") {
		n[i], _ = strconv.Atoi(part)
	}
	return page{n[0], n[1], n[2], manner(n[3])}
}

var phrases = strings.Split(`<li><a href="/item/|">|</a></li>`+"\n"+`|<p class="note">|</p>| the | of a |price|in stock|, |привет |字|`+"\x00\xff", "|")

// text mixes what sessions learn, common phrases and a user's own words, with
// what they cannot. It is never empty.
func (p page) text() []byte {
	random := rand.NewPCG(uint64(p.user), uint64(p.seed))
	text := append(make([]byte, 0, p.size+64), p.path()...)
	for len(text) < p.size {
		switch n := random.Uint64(); n % 16 {
		case 0:
			text = strconv.AppendUint(text, n>>40, 36)
		case 1, 2:
			text = strconv.AppendUint(append(text, ' '), uint64(p.user)<<20|n>>58, 36)
		default:
			text = append(text, phrases[n>>8%uint64(len(phrases))]...)
		}
	}
	return text
}

// application serves pages, and says in a field which one it served.
func application(w http.ResponseWriter, r *http.Request) {
	p := parsePage(r.URL.Path)
	w.Header().Set("Content-Type", "text/html")
	w.Header().Set(pageField, r.URL.Path)
	switch p.manner {
	case noStore:
		w.Header().Set("Cache-Control", "no-store")
	case optOut:
		middleware.SkipSession(w)
	case logout:
		middleware.EndSession(w)
	}
	text, crash := p.text(), r.Header.Get(crashField) != ""
	for pieces := 3; pieces > 1 && (p.manner == streamed || crash); pieces-- {
		n := len(text) / pieces
		w.Write(text[:n])
		w.(http.Flusher).Flush()
		text = text[n:]
		time.Sleep(3 * tick)
	}
	if crash {
		panic(http.ErrAbortHandler)
	}
	w.Write(text)
}

const (
	pageField  = "X-Page"
	crashField = "X-Crash"
)
