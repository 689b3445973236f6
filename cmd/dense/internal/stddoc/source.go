package stddoc

import (
	"bytes"
	"go/scanner"
	"go/token"
	"html"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// SourceURL returns the path of the page for one of the package's Files.
func (p *Package) SourceURL(file string) string { return "/src/" + p.Path + "/" + file }

// Source returns the highlighted lines of one of the package's Files, and
// fs.ErrNotExist for any other name.
func (p *Package) Source(file string) ([]template.HTML, error) {
	if !slices.Contains(p.Files, file) {
		return nil, fs.ErrNotExist
	}
	source, err := os.ReadFile(filepath.Join(p.dir, file))
	if err != nil {
		return nil, err
	}
	var lines []template.HTML
	for _, line := range highlight(bytes.TrimRight(source, "\r\n"), p.importLinks()) {
		lines = append(lines, template.HTML(line)) // safe: highlight escapes
	}
	return lines, nil
}

// links says which names in code lead somewhere.
type links struct {
	types    map[string]bool   // documented on the same page
	packages map[string]string // import paths by package name
}

// lexeme is a token and its place in the source.
type lexeme struct {
	kind  token.Token
	start int
	text  string
}

func scan(source []byte) []lexeme {
	file := token.NewFileSet().AddFile("", -1, len(source))
	var s scanner.Scanner
	s.Init(file, source, nil, scanner.ScanComments)
	var lexemes []lexeme
	for {
		pos, kind, text := s.Scan()
		if kind == token.EOF {
			return lexemes
		}
		lexemes = append(lexemes, lexeme{kind, file.Offset(pos), text})
	}
}

// highlight returns Go source as lines of HTML, each well formed on its own.
// It works from tokens alone, so a link is a good guess and not a type check.
func highlight(source []byte, l links) []string {
	source = bytes.ReplaceAll(source, []byte("\r"), nil) // as the scanner does within tokens
	var out strings.Builder
	done := 0
	mark := func(start, end int, open, closing string) {
		out.WriteString(html.EscapeString(string(source[done:start])))
		out.WriteString(open)
		out.WriteString(strings.ReplaceAll(html.EscapeString(string(source[start:end])), "\n", closing+"\n"+open))
		out.WriteString(closing)
		done = end
	}
	lexemes := scan(source)
	for i, lex := range lexemes {
		end := lex.start + len(lex.text)
		switch {
		case lex.start < done:
		case lex.kind == token.COMMENT:
			mark(lex.start, end, `<span class="comment">`, "</span>")
		case lex.kind == token.STRING || lex.kind == token.CHAR:
			mark(lex.start, end, `<span class="string">`, "</span>")
		case lex.kind.IsKeyword():
			mark(lex.start, end, `<span class="keyword">`, "</span>")
		case lex.kind == token.IDENT && (i == 0 || lexemes[i-1].kind != token.PERIOD):
			if url, last := l.find(lexemes[i:]); url != "" {
				mark(lex.start, last.start+len(last.text), `<a href="`+html.EscapeString(url)+`">`, "</a>")
			}
		}
	}
	out.WriteString(html.EscapeString(string(source[done:])))
	return strings.Split(out.String(), "\n")
}

// find returns the link for the name that starts lexemes, if any, and the name's last lexeme.
func (l links) find(lexemes []lexeme) (string, lexeme) {
	name := lexemes[0]
	if len(lexemes) > 2 && lexemes[1].kind == token.PERIOD && token.IsExported(lexemes[2].text) {
		if imported, ok := l.packages[name.text]; ok {
			return packageURL(imported) + "#" + lexemes[2].text, lexemes[2]
		}
	}
	if !l.types[name.text] {
		return "", name
	}
	// A name that is followed by a type or by parameters is being declared.
	if len(lexemes) > 1 && slices.Contains([]token.Token{token.IDENT, token.MUL, token.LPAREN, token.STRUCT, token.INTERFACE, token.FUNC, token.MAP}, lexemes[1].kind) {
		return "", name
	}
	return "#" + name.text, name
}
