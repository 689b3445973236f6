package proxy

import (
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/densehttp/dense/middleware"
)

// adviseAfter is how many redirects make a pattern.
const adviseAfter = 3

// symptom counts the responses that give cause for one piece of advice.
type symptom struct {
	advice middleware.Advice
	after  int64 // the count from which it is given
	count  atomic.Int64
}

func (s *symptom) note(advisor func(middleware.Advice)) {
	if s.count.Add(1) == s.after && advisor != nil {
		advice := s.advice
		advice.Responses = s.after
		advisor(advice)
	}
}

func newSymptoms(keepHost bool) (ownHost, loop, refusedForm *symptom) {
	ownHost = &symptom{after: 1, advice: middleware.Advice{
		Kind: "upstream-host", Flag: "--keep-host",
		Problem: "The upstream redirects to its own address, so its links and cookies probably name that too. Send it the visitor's Host.",
	}}
	loop = &symptom{after: adviseAfter, advice: middleware.Advice{
		Kind: "redirect-loop", Flag: "--keep-host",
		Problem: "The upstream redirects requests to the address that they asked for. It probably expects the visitor's Host.",
	}}
	refusedForm = &symptom{after: 1, advice: middleware.Advice{
		Kind: "refused-form", Flag: "--keep-host",
		Problem: "The upstream refused a form from the site's own page, perhaps because Origin does not match Host. Send it the visitor's Host.",
	}}
	if keepHost {
		loop.advice.Flag = "--trusted-proxies"
		loop.advice.Problem = "The upstream redirects requests to the address that they asked for. It probably misses HTTPS: have it believe X-Forwarded-Proto, and name any proxy in front."
	}
	return ownHost, loop, refusedForm
}

// Advice returns what the upstream's redirects and refusals give cause for.
func (p *Proxy) Advice() []middleware.Advice {
	var all []middleware.Advice
	for _, s := range []*symptom{p.loop, p.refusedForm, p.ownHost} {
		advice := s.advice
		if advice.Responses = s.count.Load(); advice.Responses >= s.after {
			all = append(all, advice)
		}
	}
	return all
}

// inspectRefusal looks for the mark of an application that compares Origin with Host.
// in is the request as the visitor sent it.
func (p *Proxy) inspectRefusal(in *http.Request, resp *http.Response) {
	if p.config.KeepHost || in.Method != http.MethodPost || resp.StatusCode != http.StatusForbidden && resp.StatusCode != http.StatusUnprocessableEntity {
		return
	}
	origin, err := url.Parse(in.Header.Get("Origin"))
	if err == nil && strings.EqualFold(origin.Host, in.Host) && !strings.EqualFold(origin.Host, p.config.Upstream.Host) {
		p.refusedForm.note(p.config.Advisor)
	}
}
