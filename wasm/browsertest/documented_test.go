package browsertest

import (
	"fmt"
	"strconv"
	"strings"
)

// change is one value that the page or the application saw otherwise with dense than without.
type change struct {
	engine   string
	worker   bool // whether the worker is installed
	plan     *plan
	page     bool // whether the page saw it, not the application
	second   bool // whether the resource has been asked for just once before
	name     string
	from, to string
}

// documented reports whether the manual tells of a change. Add nothing here that it does not.
func (c change) documented() bool { return c.byMiddleware() || c.worker && c.byWorker() }

// byMiddleware follows docs/differences.md.
func (c change) byMiddleware() bool {
	if !c.page {
		return c.name == "field accept-encoding" && c.to == c.from+", dcb, dcz" || c.name == "field available-dictionary"
	}
	switch c.name {
	case "field date":
		return c.from != "" && c.to != "" // the clock has moved on
	case "field content-encoding", "field content-length", "field transfer-encoding":
		return true
	case "field etag":
		return c.to == "W/"+strings.TrimSuffix(c.from, `"`)+`-dense"`
	case "field vary":
		return strings.HasPrefix(c.to, c.from)
	case "field server-timing":
		return c.to == strings.TrimPrefix(c.from+", dense", ", ")
	}
	return false
}

// byWorker follows docs/browser.md and docs/ladder.md.
func (c change) byWorker() bool {
	navigation := !c.plan.scripted()
	firefoxNavigation := navigation && c.engine == firefox
	if c.engine == webkit && !c.page && c.name != "requests" && c.name != "target" {
		lostBody := c.plan.repostsForm() && (c.name == "body" || c.name == "field content-length")
		if lostBody || !navigation && c.plan.leaves() {
			return true
		}
	}
	switch c.name {
	case "field sec-ch-ua", "field sec-ch-ua-mobile", "field sec-ch-ua-platform":
		return !navigation && c.plan.cachesRedirect() && c.to == ""
	case "redirectCount":
		return c.engine == webkit
	case "requests":
		return c.askedAgain()
	case "saved":
		return c.engine == firefox && c.plan.Saved == "link" && strings.HasPrefix(c.plan.Type, "text/html") && sizeIn(c.to) == sizeIn(c.from)+len(tag)
	case "error":
		return c.engine == chromium && c.plan.Way == "xhr" && c.plan.Course == cutShort && c.to == "abort"
	case "uploaded":
		return c.plan.Body == "text" && c.to == ""
	case "responseStatus":
		return firefoxNavigation && c.plan.leaves() && c.from == "0"
	case "field if-none-match", "field if-modified-since":
		// No cache keeps a dense response, so the browser has no validator to send.
		return c.to == "" && c.plan.Headers["If-None-Match"] == ""
	case "answer":
		return c.second && c.from == "304" && c.to == ""
	case "field content-type":
		return c.engine == webkit && !c.page && c.plan.Form != "" && c.plan.Hops != nil && !c.plan.repostsForm() && c.to == ""
	case "referrer":
		return firefoxNavigation && c.to == ""
	case "field sec-fetch-mode":
		return !navigation && c.from == "cors" && c.to == "same-origin"
	case "field sec-fetch-user":
		// Without the worker it comes and goes too, as the driver grants and revokes the user's gesture.
		return firefoxNavigation
	case "field sec-fetch-site":
		return firefoxNavigation && c.to == "same-origin" && c.plan.leaves()
	case "field priority":
		return c.engine == firefox
	case "field sec-fetch-storage-access":
		return firefoxNavigation
	}
	return false
}

// askedAgain reports whether the application's extra requests are those that the manual admits.
func (c change) askedAgain() bool {
	from, _ := strconv.Atoi(c.from)
	to, _ := strconv.Atoi(c.to)
	allowed := 0
	switch p := c.plan; {
	case p.scripted():
		if p.cachesRedirect() {
			allowed = len(p.Hops)
		}
	case p.Course == broken:
		allowed = 2
	case c.second && from == 0:
		allowed = 1 // a page that could have been cached came as dense
	case c.engine == webkit && p.Way == "navigation" && p.Type == "":
		allowed = 1
	}
	return to > from && to <= from+allowed
}

// tag is what the middleware adds to a page.
const tag = `<script src="/_dense/dense.js" async></script>`

// sizeIn returns the size in the observation of a download.
func sizeIn(saved string) (size int) {
	var name string
	_, _ = fmt.Sscan(saved, &name, &size) // a download that never came has none
	return size
}
