// Package headless runs pages in Chromium, to see which scripts and styles they
// load. The browser has no network: its caller answers each request.
package headless

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"time"
)

const (
	// maxWait bounds the browser's start, and each page without the time that its answers take.
	maxWait  = time.Minute
	exitWait = 5 * time.Second

	// A page is done once it has asked for nothing during a pause, or after maxPauses.
	// After new code the pause is long, since loaders store theirs a while later.
	shortPause = 300 * time.Millisecond
	longPause  = 2500 * time.Millisecond
	maxPauses  = 4
)

// pauseScript waits on the page's own clock, so that its earlier timers come first however slow the machine is.
const pauseScript = `new Promise((done) => {
	const poll = () => document.readyState == "complete"
		? setTimeout(() => requestIdleCallback(() => done(), { timeout: 1000 }), %d)
		: setTimeout(poll, 20);
	poll();
})`

// Find returns the path of a browser that will do, or "".
func Find() string {
	if runtime.GOOS == "windows" { // a child there cannot inherit the pipes
		return ""
	}
	for _, name := range []string{
		"chromium", "chromium-browser", "google-chrome", "microsoft-edge",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
	} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

// Sandboxed reports whether the browser can have its sandbox, which it refuses to root.
func Sandboxed() bool { return os.Geteuid() != 0 }

// File is the answer to a request.
type File struct {
	Type string
	Body []byte
}

// Loader answers a page's GET for a script or a style, or refuses it with nil. An error ends the page.
type Loader func(url string, style bool) (*File, error)

// Browser is one tab of a new profile, whose storage lasts from page to page.
type Browser struct {
	*devtools
	stop    func()
	session string
	known   map[string]bool // the URLs of the assets that it has had

	page  *File // until the browser has taken it
	load  Loader
	pause time.Duration // that the page's latest requests call for
}

// Start runs program, until Close is called or ctx ends.
func Start(ctx context.Context, program string) (*Browser, error) {
	b := &Browser{known: map[string]bool{}}
	if err := b.launch(ctx, program); err != nil {
		return nil, err
	}
	b.patience, b.onEvent = maxWait, b.handle
	if err := b.openTab(); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Browser) launch(ctx context.Context, program string) error {
	itsInput, to, err := os.Pipe()
	if err != nil {
		return err
	}
	defer itsInput.Close()
	from, itsOutput, err := os.Pipe()
	if err != nil {
		to.Close()
		return err
	}
	defer itsOutput.Close()
	b.devtools = newDevtools(to, from)
	profile, err := os.MkdirTemp("", "dense-bench-")
	if err != nil {
		_ = b.close()
		return err
	}
	args := []string{
		"--headless", "--remote-debugging-pipe", "--user-data-dir=" + profile, "--window-size=1366,900",
		"--no-first-run", "--no-startup-window", "--disable-gpu", "--disable-extensions", "--disable-component-update", "--use-mock-keychain",
		// What cannot be intercepted, such as a WebSocket, finds no host.
		"--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--webrtc-ip-handling-policy=disable_non_proxied_udp",
	}
	if !Sandboxed() {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithCancel(ctx)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.ExtraFiles = []*os.File{itsInput, itsOutput}
	cmd.Cancel, cmd.WaitDelay = b.close, exitWait // it exits when its input ends
	b.stop = func() {
		cancel()
		_ = b.close()
		_ = cmd.Wait()
		_ = os.RemoveAll(profile)
	}
	if err = cmd.Start(); err != nil {
		b.stop()
	}
	return err
}

func (b *Browser) openTab() error {
	var tab struct{ TargetID, SessionID string }
	// Asked of the browser, this holds for every tab and worker.
	if err := b.call("", "Fetch.enable", nil, nil); err != nil {
		return err
	}
	if err := b.call("", "Browser.setDownloadBehavior", object{"behavior": "deny"}, nil); err != nil {
		return err
	}
	if err := b.call("", "Target.createTarget", object{"url": "about:blank"}, &tab); err != nil {
		return err
	}
	if err := b.call("", "Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab); err != nil {
		return err
	}
	b.session = tab.SessionID
	return b.call(b.session, "Page.enable", nil, nil)
}

// Close ends the browser and removes its profile.
func (b *Browser) Close() { b.stop() }

// Show gives the browser a page as that of url, and returns once it has stopped
// loading scripts and styles. Every other request fails.
func (b *Browser) Show(url string, page File, load Loader) error {
	b.page, b.load, b.pause, b.patience = &page, load, shortPause, maxWait
	err := b.call(b.session, "Page.navigate", object{"url": url}, nil)
	for n := 0; err == nil && b.pause > 0 && n < maxPauses; n++ {
		script := fmt.Sprintf(pauseScript, b.pause.Milliseconds())
		b.pause = 0
		err = b.call(b.session, "Runtime.evaluate", object{"expression": script, "awaitPromise": true}, nil)
	}
	return err
}

func (b *Browser) handle(event message) error {
	switch event.Method {
	case "Page.javascriptDialogOpening":
		return b.send(b.session, "Page.handleJavaScriptDialog", object{"accept": true})
	case "Fetch.requestPaused":
		return b.answer(event.Params)
	}
	return nil
}

func (b *Browser) answer(params json.RawMessage) (err error) {
	var paused struct {
		RequestID, ResourceType string
		Request                 struct{ URL, Method string }
	}
	if err := json.Unmarshal(params, &paused); err != nil {
		return err
	}
	var file *File
	switch url, kind := paused.Request.URL, paused.ResourceType; {
	case paused.Request.Method != http.MethodGet:
	case kind == "Document":
		file, b.page = b.page, nil
	case b.load != nil && b.page == nil && (kind == "Script" || kind == "Stylesheet"):
		if file, err = b.load(url, kind == "Stylesheet"); err != nil {
			return err
		}
		if b.pause = max(b.pause, shortPause); file != nil && !b.known[url] {
			b.known[url], b.pause = true, longPause
		}
	}
	if file == nil {
		// Any other reason would put an error page in place of one that tries to leave.
		return b.send("", "Fetch.failRequest", object{"requestId": paused.RequestID, "errorReason": "Aborted"})
	}
	// Without a cache, each page asks for all that it needs.
	fields := []object{{"name": "Content-Type", "value": file.Type}, {"name": "Cache-Control", "value": "no-store"}}
	return b.send("", "Fetch.fulfillRequest", object{
		"requestId": paused.RequestID, "responseCode": http.StatusOK, "responseHeaders": fields, "body": append([]byte{}, file.Body...),
	})
}
