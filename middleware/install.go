package middleware

import (
	"net/http"
	"sync/atomic"
)

// The names of the Server-Timing metrics by which the page's script learns that a
// session would have made a response smaller, and that it should install at once.
const (
	earnedMark = "dense"
	nowMark    = "dense-now"
)

// habits are the things that a site has been seen to do which bear on the worker.
type habits struct {
	learnable atomic.Bool // it has sent a browser something that a session would learn

	// No service worker leaves these intact, so the browsers concerned do not earn one.
	earlyHints atomic.Bool // browsers ignore them on a navigation that a worker answers
	reposts    atomic.Bool // WebKit drops a form's body at a 307 or 308
}

func (h *habits) note(req *request, status int) {
	switch {
	case !req.navigates():
	case status == http.StatusEarlyHints:
		h.earlyHints.Store(true)
	case req.Method == http.MethodPost && (status == http.StatusTemporaryRedirect || status == http.StatusPermanentRedirect):
		h.reposts.Store(true)
	}
}

func (h *habits) allowWorker(r *http.Request) bool {
	return !h.earlyHints.Load() && (!h.reposts.Load() || isChromium(r) || isFirefox(r))
}

// markEarned has a browser count a response that a session would have learned.
func (w *writer) markEarned(r response) {
	w.m.habits.learnable.Store(true)
	switch {
	case w.m.opts.Install != InstallEarned || !w.m.habits.allowWorker(w.req.Request) || !fromOwnOrigin(w.req.Request, false):
	case r.noStore && w.req.navigates() && w.identified():
		// A user who has logged in stays long, and no-store pages have no rung 1 to wait on.
		r.h.Add("Server-Timing", nowMark)
	default:
		r.h.Add("Server-Timing", earnedMark)
	}
}

// scriptIsOfUse is false on a site that marks everything no-store, where the
// script would cost each visitor a kilobyte and never install anything.
func (w *writer) scriptIsOfUse(r response) bool {
	return !r.noStore || w.m.opts.LearnNoStore || w.m.opts.Install == InstallNow ||
		w.req.hasOffer || w.req.marker != "" || w.m.habits.learnable.Load()
}

// invite asks a browser without the worker to install it, if the site wants that.
func (w *writer) invite(h http.Header) {
	if w.m.opts.Install == InstallNow && w.m.dense && !w.req.hasOffer && w.req.reachesWorker() {
		h.Add("Server-Timing", nowMark)
	}
}
