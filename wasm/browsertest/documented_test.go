package browsertest

import (
	"strings"
)

// change is one value that the page or the application saw otherwise with dense than without.
type change struct {
	engine   string
	worker   bool // whether the worker is installed
	plan     *plan
	page     bool // whether the page saw it, not the application
	referred bool // whether the request has a Referer
	name     string
	from, to string
}

// documented reports whether the manual tells of a change. Add nothing here that it does not.
func (c change) documented() bool {
	if c.page {
		return c.documentedForPages()
	}
	return c.documentedForApplications()
}

func (c change) documentedForPages() bool {
	switch c.name {
	case "field date":
		return c.from != "" && c.to != "" // the clock has moved on
	case "field content-encoding", "field content-length", "field transfer-encoding":
		return true
	case "field etag":
		return c.to == "W/"+strings.TrimSuffix(c.from, `"`)+`-dense"`
	case "field vary":
		return strings.HasPrefix(c.to, c.from)
	}
	return false
}

func (c change) documentedForApplications() bool {
	switch c.name {
	case "field sec-fetch-mode":
		return c.worker && c.from == "cors" && c.to == "same-origin"
	case "field sec-fetch-site":
		return c.firefoxNavigation() && c.to == "" && !c.referred
	case "field sec-fetch-user":
		return c.firefoxNavigation() && c.to == ""
	case "field priority", "field sec-fetch-storage-access":
		return c.firefoxNavigation()
	}
	return false
}

func (c change) firefoxNavigation() bool {
	return c.worker && c.engine == firefox && !c.plan.scripted()
}
