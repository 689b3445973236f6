package middleware

import "net/http"

// cause is something that a response may give advice on. The share of its bytes
// that the cure would save is in per cent, and typical of real sites.
type cause struct {
	Advice
	share int64
}

var (
	noStoreCause = &cause{Advice{
		Kind:    "no-store",
		Problem: "Pages are marked Cache-Control: no-store, so nothing is learned from them. Let sessions learn them; the browser's copy is sealed.",
		Flag:    "--learn-no-store", Option: "LearnNoStore",
	}, 55}
	noTransformAdvice = Advice{
		Kind:    "no-transform",
		Problem: "Responses are marked Cache-Control: no-transform, so they pass unchanged. If the application is yours, ignore that.",
		Flag:    "--ignore-no-transform", Option: "IgnoreNoTransform",
	}
	noTransformCause        = &cause{noTransformAdvice, 85}
	encodedNoTransformCause = &cause{noTransformAdvice, 40}

	policyCause = &cause{Advice{
		Kind:    "policy",
		Problem: "The pages' security policy keeps dense's script out. Allow 'self' in script-src and worker-src.",
	}, 35}
	plainHTTPCause = &cause{Advice{
		Kind:    "plain-http",
		Problem: "Browsers reach the site over plain HTTP, where they use neither brotli, dictionaries nor dense. Serve it over HTTPS.",
		Flag:    "--tls-cert FILE --tls-key FILE",
	}, 45}
	hiddenHostCause = &cause{Advice{
		Kind:    "hidden-host",
		Problem: "A proxy in front hides the site's host name, so its own requests count as another site's. Have that proxy pass on Host or set X-Forwarded-Host.",
	}, 50}
	budgetCause = &cause{Advice{
		Kind:    "budget",
		Problem: "Responses get a lower rung for lack of memory. Raise the budget, or let it overflow to disk.",
		Flag:    "--memory SIZE --cache-dir DIR", Option: "Memory, CacheDir",
	}, 35}
)

// inspect looks for causes in a response's fields, before the middleware changes them.
func (w *writer) inspect(r response, size int64) {
	if w.req.navigates() || !w.req.reads() || w.req.dest == "" {
		w.inspectCookies(r)
	}
	if w.status != http.StatusOK || w.req.Method == http.MethodHead || !w.req.encodable() || w.notWorthEncoding(r.mediaType, size) != "" {
		return
	}
	page := r.mediaType == htmlType
	switch forbidden := r.noTransform && !w.m.opts.IgnoreNoTransform; {
	case forbidden && r.h["Content-Encoding"] != nil:
		w.cause = encodedNoTransformCause
	case forbidden:
		w.cause = noTransformCause
	case page && w.req.refusal == ReasonInsecure && scheme(w.req.Request) == "http":
		w.cause = plainHTTPCause
	case page && hidesHost(&w.req):
		w.cause = hiddenHostCause
	}
	w.unlearned = page && r.noStore && !w.m.opts.LearnNoStore && w.m.dense && w.req.reachesWorker()
}

// hidesHost reports whether a browser calls a request its own that the server cannot tell to be.
func hidesHost(req *request) bool {
	referer := first(req.Header, "Referer")
	return first(req.Header, "Sec-Fetch-Site") == "same-origin" && referer != "" && !isOwnURL(req.Request, referer) &&
		(!req.preloaded || isChromium(req.Request))
}

// advise counts a finished response towards the advice that it gave cause for.
func (w *writer) advise() {
	if w.login != nil {
		w.m.count(*w.login)
	}
	w.countIf(w.cause != nil, w.cause)
	w.countIf(w.unlearned, noStoreCause)
	w.countIf(w.tagBlocked, policyCause)
	w.countIf(w.reason == ReasonOverBudget, budgetCause)
}

func (w *writer) countIf(applies bool, c *cause) {
	if applies {
		seen := c.Advice
		seen.Responses, seen.Bytes = 1, w.wire.bytes*c.share/100
		w.m.count(seen)
	}
}

func (m *Middleware) count(seen Advice) {
	if total, tell := m.advisor.add(seen); tell && m.opts.Advisor != nil {
		m.opts.Advisor(total)
	}
}
