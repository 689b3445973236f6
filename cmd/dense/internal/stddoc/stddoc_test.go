package stddoc

import (
	"errors"
	"html"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func openSample(t *testing.T) *Library {
	t.Helper()
	library, err := Open(t.Context(), "testdata/goroot")
	if err != nil {
		t.Fatal(err)
	}
	return library
}

func TestOpenListsImportablePackages(t *testing.T) {
	library := openSample(t)
	var paths []string
	for _, pkg := range library.Packages {
		paths = append(paths, pkg.Path)
	}
	if !slices.Equal(paths, []string{"shape", "text/unit"}) || library.Version != "go1.99" {
		t.Errorf("%s has %q", library.Version, paths)
	}
	if _, err := Open(t.Context(), t.TempDir()); err == nil {
		t.Error("an empty directory passed for a Go installation")
	}
}

func TestDocs(t *testing.T) {
	docs, err := openSample(t).Package("shape").Docs()
	if err != nil {
		t.Fatal(err)
	}
	if len(docs.Types) != 1 || len(docs.Types[0].Members) != 1 || len(docs.Funcs) != 0 {
		t.Fatalf("%+v", docs)
	}
	method := docs.Types[0].Members[0]
	if method.ID != "Square.Area" || method.SourceURL != "/src/shape/shape.go#L14" || len(method.Examples) != 1 {
		t.Fatalf("%+v", method)
	}
	for got, want := range map[string]string{
		string(docs.Overview):           "<p>Package shape is not &lt;script&gt;. See <a href=\"#Square.Area\">Square.Area</a>, <a href=\"/pkg/text/unit#Metre\">unit.Metre</a> and hidden.Two.\n",
		string(method.Code):             `<span class="keyword">func</span> (s *<a href="#Square">Square</a>) Area() <a href="/pkg/text/unit#Metre">unit.Metre</a>`,
		string(method.Examples[0].Code): `println(<span class="string">&#34;&lt;area&gt;&#34;</span>)`,
	} {
		if got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func TestSourceGivesOnlyThePackagesFiles(t *testing.T) {
	pkg := openSample(t).Package("shape")
	if lines, err := pkg.Source("shape.go"); err != nil || !strings.Contains(string(lines[13]), "Area()") {
		t.Errorf("%q, %v", lines, err)
	}
	if _, err := pkg.Source("../../VERSION"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a file outside the package: %v", err)
	}
}

func TestHighlightKeepsTheText(t *testing.T) {
	pieces := []string{"T", "io", ".", "Reader", " ", "\n", "\r", "//", "/*", "*/", "`", `"`, "'", "<b>", "&", "func", "é", "\xff", "\uFEFF", "1"}
	markup := regexp.MustCompile(`<span class="\w+">[^<]*</span>|<a href="[^"]*">[^<]*</a>`)
	inner := regexp.MustCompile(`>([^<]*)<`)
	rapid.Check(t, func(t *rapid.T) {
		source := strings.Join(rapid.SliceOf(rapid.SampledFrom(pieces)).Draw(t, "pieces"), "")
		lines := highlight([]byte(source), links{map[string]bool{"T": true}, map[string]string{"io": "io"}})
		for i, line := range lines {
			lines[i] = markup.ReplaceAllStringFunc(line, func(element string) string { return inner.FindStringSubmatch(element)[1] })
		}
		text := strings.Join(lines, "\n")
		if strings.Contains(text, "<") || html.UnescapeString(text) != strings.ReplaceAll(source, "\r", "") {
			t.Fatalf("%q became %q", source, text)
		}
	})
}
