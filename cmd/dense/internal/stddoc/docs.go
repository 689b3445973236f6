package stddoc

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/doc"
	"go/doc/comment"
	"go/format"
	"go/parser"
	"go/printer"
	"go/token"
	"html/template"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Docs is a package's documentation.
type Docs struct {
	Overview template.HTML
	Examples []Example
	Values   []Entry // constants and variables
	Funcs    []Entry
	Types    []Entry
}

// Entry documents one declaration.
type Entry struct {
	Kind      string // "func" or "type"; empty for constants and variables
	ID        string // its anchor, such as "Reader.Read"
	Name      string
	SourceURL string
	Code      template.HTML
	Text      template.HTML
	Examples  []Example
	Members   []Entry // of a type: its values, constructors and methods
}

// Example is a package's runnable example.
type Example struct {
	Suffix string
	Code   template.HTML
}

// Docs returns the package's documentation, which is rendered on first use.
func (p *Package) Docs() (*Docs, error) { return p.docs() }

// renderer holds a parsed package while its Docs are built.
type renderer struct {
	pkg   *Package
	fset  *token.FileSet
	doc   *doc.Package
	links links
}

func (p *Package) render() (*Docs, error) {
	r := &renderer{pkg: p, fset: token.NewFileSet()}
	var files []*ast.File
	for _, name := range slices.Concat(p.Files, p.testFiles) {
		if slices.Contains(p.testFiles, name) && !strings.Contains(name, "example") {
			continue
		}
		file, err := parser.ParseFile(r.fset, filepath.Join(p.dir, name), nil, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	var mode doc.Mode
	if p.Path == "builtin" {
		mode = doc.AllDecls // its names are in lower case
	}
	var err error
	if r.doc, err = doc.NewFromFiles(r.fset, files, p.Path, mode); err != nil {
		return nil, fmt.Errorf("package %s: %w", p.Path, err)
	}

	r.links = p.importLinks()
	for _, t := range r.doc.Types {
		r.links.types[t.Name] = true
	}
	docs := &Docs{
		Overview: r.text(r.doc.Doc),
		Examples: r.examples(r.doc.Examples),
		Values:   r.values(r.doc.Consts, r.doc.Vars),
		Funcs:    r.funcs(r.doc.Funcs),
	}
	for _, t := range r.doc.Types {
		entry := r.entry(t.Decl, t.Doc)
		entry.Kind, entry.ID, entry.Name, entry.Examples = "type", t.Name, t.Name, r.examples(t.Examples)
		entry.Members = slices.Concat(r.values(t.Consts, t.Vars), r.funcs(t.Funcs), r.funcs(t.Methods))
		docs.Types = append(docs.Types, entry)
	}
	return docs, nil
}

func (r *renderer) entry(decl ast.Decl, text string) Entry {
	at := r.fset.PositionFor(decl.Pos(), false)
	return Entry{
		SourceURL: fmt.Sprintf("%s#L%d", r.pkg.SourceURL(filepath.Base(at.Filename)), at.Line),
		Code:      r.code(r.print(decl)),
		Text:      r.text(text),
	}
}

func (r *renderer) values(consts, vars []*doc.Value) []Entry {
	var entries []Entry
	for _, value := range slices.Concat(consts, vars) {
		entry := r.entry(value.Decl, value.Doc)
		entry.ID = value.Names[0]
		entries = append(entries, entry)
	}
	return entries
}

func (r *renderer) funcs(funcs []*doc.Func) []Entry {
	var entries []Entry
	for _, f := range funcs {
		entry := r.entry(f.Decl, f.Doc)
		entry.Kind, entry.ID, entry.Name, entry.Examples = "func", f.Name, f.Name, r.examples(f.Examples)
		if receiver, _, _ := strings.Cut(strings.TrimPrefix(f.Recv, "*"), "["); receiver != "" {
			entry.ID = receiver + "." + f.Name
		}
		entries = append(entries, entry)
	}
	return entries
}

func (r *renderer) examples(examples []*doc.Example) []Example {
	var rendered []Example
	for _, example := range examples {
		source := r.print(&printer.CommentedNode{Node: example.Code, Comments: example.Comments})
		if _, isBody := example.Code.(*ast.BlockStmt); isBody {
			source = bytes.TrimSuffix(bytes.TrimPrefix(source, []byte("{")), []byte("}"))
			source = bytes.TrimSpace(bytes.ReplaceAll(source, []byte("\n\t"), []byte("\n")))
		}
		rendered = append(rendered, Example{Suffix: example.Suffix, Code: r.code(source)})
	}
	return rendered
}

func (r *renderer) print(node any) []byte {
	var source bytes.Buffer
	if err := format.Node(&source, r.fset, node); err != nil {
		return []byte("// " + err.Error())
	}
	return source.Bytes()
}

func (r *renderer) code(source []byte) template.HTML {
	return template.HTML(strings.Join(highlight(source, r.links), "\n")) // safe: highlight escapes
}

func (r *renderer) text(text string) template.HTML {
	html := r.doc.Printer()
	html.DocLinkURL = func(link *comment.DocLink) string {
		if link.ImportPath != "" && r.pkg.library.Package(link.ImportPath) == nil {
			return "" // shown as text
		}
		url := ""
		if link.ImportPath != "" {
			url = packageURL(link.ImportPath)
		}
		if link.Name != "" {
			url += "#" + strings.TrimPrefix(link.Recv+"."+link.Name, ".")
		}
		return url
	}
	return template.HTML(html.HTML(r.doc.Parser().Parse(text))) // safe: go/doc escapes
}

// importLinks lets code link to the packages that p imports.
func (p *Package) importLinks() links {
	l := links{types: map[string]bool{}, packages: map[string]string{}}
	for _, imported := range p.Imports {
		l.packages[path.Base(strings.TrimSuffix(imported, "/v2"))] = imported
	}
	return l
}
