package minify

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"
)

type cssToken struct {
	kind css.TokenType
	text []byte
}

// minifyCSS takes a style sheet in parts, each up to a brace or a semicolon.
func minifyCSS(code []byte) ([]byte, error) {
	if err := checkUnmapped(code); err != nil {
		return nil, err
	}
	if bytes.Index(code, []byte("@charset")) > 0 {
		return nil, errors.New("its @charset would come into force")
	}
	out := make([]byte, 0, len(code))
	lexer := css.NewLexer(parse.NewInputBytes(code))
	var part []cssToken
	depth, begun, custom := 0, false, false // of part
	for {
		kind, text := lexer.Next()
		switch kind {
		case css.ErrorToken:
			if lexer.Err() != io.EOF {
				return nil, lexer.Err()
			}
			return appendPart(out, part, false, custom), nil
		case css.BadStringToken, css.BadURLToken:
			return nil, errors.New("a string or a URL is malformed")
		case css.FunctionToken, css.LeftParenthesisToken, css.LeftBracketToken:
			depth++
		case css.RightParenthesisToken, css.RightBracketToken:
			depth--
		case css.DelimToken:
			if text[0] == '\\' {
				return nil, errors.New("a backslash escapes nothing")
			}
		}
		if !begun && !isBlank(kind) {
			begun, custom = true, bytes.HasPrefix(text, []byte("--"))
		}
		switch {
		case custom && kind == css.LeftBraceToken:
			depth++
		case custom && kind == css.RightBraceToken && depth > 0:
			depth--
		case depth == 0 && (kind == css.LeftBraceToken || kind == css.RightBraceToken || kind == css.SemicolonToken):
			out = append(appendPart(out, part, kind != css.LeftBraceToken, custom), text...)
			part, begun, custom = part[:0], false, false
			continue
		}
		part = append(part, cssToken{kind, text})
	}
}

func isBlank(kind css.TokenType) bool { return kind == css.WhitespaceToken || kind == css.CommentToken }

// appendPart writes a selector, an at-rule's prelude or a declaration. A custom
// property keeps its value as written, because scripts read that as text.
func appendPart(out []byte, part []cssToken, declaration, custom bool) []byte {
	last := css.ErrorToken // none yet
	var gap string
	value := false // the last token is a declaration's colon
	for i, token := range part {
		switch {
		case custom && last != css.ErrorToken:
			for _, token := range part[i:] {
				out = append(out, token.text...)
			}
			return out
		case token.kind == css.CommentToken && isNotice(token.text) && last == css.ErrorToken:
			out = append(out, token.text...)
		case token.kind == css.WhitespaceToken:
			gap = " "
		case token.kind == css.CommentToken && gap == "" && i > 0 && bytes.IndexByte(part[i-1].text, '\\') >= 0:
			out = append(out, "/**/"...) // an escape would swallow a space that followed
		case token.kind == css.CommentToken:
			gap = cmp.Or(gap, "/**/") // parts two tokens, and is no combinator
		default:
			colon := declaration && token.kind == css.ColonToken
			if last != css.ErrorToken && last != css.CommaToken && token.kind != css.CommaToken && !colon && !value {
				out = append(out, gap...)
			}
			declaration = declaration && !colon && token.kind != css.AtKeywordToken
			out, last, gap, value = append(out, token.text...), token.kind, "", colon
		}
	}
	return out
}
