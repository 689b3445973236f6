package sitegen

import (
	"bytes"
	"encoding/json"
	"testing"
	"unicode/utf8"
)

func TestPagesDependOnlyOnOptionsAndNumber(t *testing.T) {
	for _, opts := range Cases() {
		page := New(opts).Visit(3)[2]
		if !bytes.Equal(page, New(opts).Page(2)) {
			t.Errorf("%s: page 2 differs when made alone", opts.Name)
		}
		opts.Seed++
		if bytes.Equal(page, New(opts).Page(2)) {
			t.Errorf("%s: the seed changes nothing", opts.Name)
		}
	}
}

func TestPagesAreHeavyAndMostlyTemplate(t *testing.T) {
	for _, opts := range Cases() {
		site := New(opts)
		for n, page := range site.Visit(5) {
			if utf8.Valid(page) == opts.Legacy {
				t.Errorf("%s: page %d is not in %s", opts.Name, n, site.ContentType())
			}
			if opts.Kind == API {
				if !json.Valid(page) {
					t.Errorf("%s: page %d is not JSON", opts.Name, n)
				}
				continue
			}
			if len(page) < 150e3 || len(page) > 400e3 {
				t.Errorf("%s: page %d has %d bytes", opts.Name, n, len(page))
			}
			_, own, _ := bytes.Cut(page, []byte("<main"))
			if opts.Kind != App && len(own)-len(site.footer) > len(page)/6 {
				t.Errorf("%s: %d of page %d's %d bytes are its own", opts.Name, len(own), n, len(page))
			}
		}
	}
}
