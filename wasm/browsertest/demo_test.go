package browsertest

import (
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// docs/img/demo.png is made with:
//
//	go test ./wasm/browsertest -run Demo/chromium -screenshot "$PWD/demo.png"
//	pngquant --nofs --strip 128 --force --output docs/img/demo.png demo.png
var demoScreenshot = flag.String("screenshot", "", "save a picture of the demo in Chromium to this PNG `file`")

// panelSize is an expression for the bytes that a bar of the demo's panel stands for.
func panelSize(within, coding string) string {
	return js("parseInt(document.querySelector(%s)?.title)", within+" ."+coding+" .size")
}

const panelRung = `document.querySelector(".page .rung")?.textContent`

// newDemo returns a site that passes everything on to a running "dense demo".
func newDemo(t *testing.T) (*site, http.Handler) {
	address, err := url.Parse(command.Start(t, command.Build(t), "demo").URL)
	check(t, err)
	s, demo := newSite(t), httputil.NewSingleHostReverseProxy(address)
	s.use(demo)
	return s, demo
}

func TestDemoPanelShowsDeltas(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, demo := newDemo(t)
		s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !strings.HasPrefix(r.URL.Path, wasm.Dir) { // so that the worker never comes
				demo.ServeHTTP(w, r)
			}
		}))
		tab := b.open(s)
		tab.load("/pkg/strings")
		eventually(t, func() error {
			tab.want(`(await fetch("/assets/icon.svg", {cache: "reload"})).ok`, true)
			if list := s.seen("/assets/icon.svg"); list[len(list)-1].request.Get(availableField) == "" {
				return errors.New("the page has not become a dictionary")
			}
			return nil
		})
		tab.follow("/pkg/bytes")
		tab.waitFor(panelRung + ` == "rung 1 · dcb"`)
		tab.want(panelSize(".page", "dense"), s.only("/pkg/bytes").size)
	}, chromium)
}

func TestDemoPanelShowsWhatWasSent(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, _ := newDemo(t)
		tab := b.open(s)
		start := "/"
		if b.kind == webkit {
			start = "/pkg/unicode" // there a link from the home page cannot be told from another site's redirect
		}
		tab.load(start)
		tab.waitFor(`document.querySelector(".headline")?.textContent.includes("ready") && document.querySelector(".payback")`)
		first := s.seen("/")[0]
		first.wantRung0()
		var firstSize int
		tab.eval(panelSize(".page", "dense"), &firstSize)
		// WebKit counts the framing of chunks too.
		if extra := firstSize - first.size; extra != 0 && (b.kind != webkit || extra < 0 || extra > 64) {
			t.Errorf("the panel says that the first page took %d bytes, but %d were sent", firstSize, first.size)
		}
		tab.want(panelRung+`.startsWith("rung 0")`, true)
		var firstAsBrotli int
		tab.eval(panelSize(".page", "brotli"), &firstAsBrotli)
		if first.coding() == "br" && firstAsBrotli != first.size {
			t.Errorf("the panel says that brotli takes %d bytes, but %d were sent", firstAsBrotli, first.size)
		}

		total, balance, count, repaidOn := firstSize, firstAsBrotli-firstSize-tab.stats().Download, 1, 0
		for ; repaidOn == 0 || *demoScreenshot != "" && count < 12; count++ {
			if count == 20 {
				t.Fatalf("after %d pages the decoder's download is not repaid", count)
			}
			var path string
			tab.eval(`document.querySelector(".next").pathname`, &path)
			tab.follow(path)
			e := s.only(path)
			e.wantCoding("dense")
			tab.waitForOffer(e.reply().Child)
			sent := e.size + len(e.offer()) + len(e.response.Get(negotiate.SessionField))
			tab.waitFor(`/^\d+% /.test(document.querySelector(".page .verdict")?.textContent)`)
			tab.want(panelRung, "rung 2 · dense")

			// Beside these the worker counts the fields' names, and so a little more.
			var dense, brotli int
			tab.eval(panelSize(".page", "dense"), &dense)
			tab.eval(panelSize(".page", "brotli"), &brotli)
			if dense < sent || dense > sent+80 {
				t.Fatalf("%s: the panel says %d bytes, but %d were sent", path, dense, sent)
			}
			total, balance = total+dense, balance+brotli-dense
			tab.want(panelSize(".totals", "dense"), total)
			if balance >= 0 && repaidOn == 0 {
				repaidOn = count + 1
			}
			tab.want(js(`document.querySelector(".payback").textContent.includes(%s)`, fmt.Sprintf("Repaid on page %d,", repaidOn)), repaidOn > 0)
		}
		tab.want(`document.querySelectorAll(".page").length`, count)
		tab.want(`document.querySelector(".repaid .note").textContent`, fmt.Sprint(repaidOn))

		if *demoScreenshot != "" && b.kind == chromium {
			b.do(t, nil, "devtools", tab.id, "Emulation.setDeviceMetricsOverride", map[string]any{"width": 1280, "height": 800, "deviceScaleFactor": 1, "mobile": false})
			var picture struct{ Data []byte }
			b.do(t, &picture, "devtools", tab.id, "Page.captureScreenshot")
			check(t, os.WriteFile(*demoScreenshot, picture.Data, 0o644))
		}

		tab.run(`document.querySelector("#panel button").click()`)
		tab.waitFor(`!document.querySelector(".page")`)
		tab.follow("/pkg/cmp")
		if e := s.only("/pkg/cmp"); e.reply().Base != "" {
			t.Errorf("the session survived Start over: offered %q", e.offer())
		}
	})
}
