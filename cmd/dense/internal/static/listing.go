package static

import (
	"errors"
	"html/template"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
)

// maxListed bounds the work that one request for a huge directory can cause.
const maxListed = 10_000

var listingPage = template.Must(template.New("listing").Parse(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Index of /{{.Name}}</title>
</head>
<body>
<h1>Index of /{{.Name}}</h1>
<ul>
{{range .Links}}<li><a href="{{.URL}}">{{.Text}}</a></li>
{{end -}}
</ul>
{{if .Partial}}<p>This directory holds too many files to list them all.</p>
{{end -}}
</body>
</html>
`))

type link struct{ URL, Text string }

// serveListing sends links to those entries of a directory that may be served.
func (t tree) serveListing(w http.ResponseWriter, name, target string) error {
	dir, err := t.root.Open(target)
	if err != nil {
		return err
	}
	defer dir.Close()
	entries, err := dir.Readdirnames(maxListed + 1)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	page := struct {
		Name    string
		Links   []link
		Partial bool
	}{Name: strings.ToValidUTF8(name, "\uFFFD"), Partial: len(entries) > maxListed}

	slices.Sort(entries)
	for _, entry := range entries[:min(len(entries), maxListed)] {
		_, info, err := t.resolve(path.Join(name, entry))
		if err != nil {
			continue
		}
		slash := ""
		if info.IsDir() {
			slash = "/"
		}
		page.Links = append(page.Links, link{"./" + url.PathEscape(entry) + slash, strings.ToValidUTF8(entry, "\uFFFD") + slash})
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = listingPage.Execute(w, page) // fails only if the client has gone
	return nil
}
