package minify

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/js"
)

// script is a program on its way out: the same tokens, with less between them.
// A line break stays wherever it could stand for a semicolon.
type script struct {
	out   []byte
	last  js.TokenType // a name after a dot counts as an identifier
	gap   byte         // what the space since then comes to: 0, ' ' or '\n'
	heads []bool       // for each open bracket, whether it follows if, for, while or with
	head  bool         // the same for the last that closed
	loop  bool         // the last token is the await of "for await"
}

func minifyJS(code []byte) ([]byte, error) {
	if err := checkUnmapped(code); err != nil {
		return nil, err
	}
	s := script{out: make([]byte, 0, len(code)), last: js.SemicolonToken}
	lexer := js.NewLexer(parse.NewInputBytes(code))
	for {
		kind, text := lexer.Next()
		if kind == js.DivToken || kind == js.DivEqToken {
			regexp, certain := s.expectsOperand()
			if !certain {
				return nil, errors.New("a slash may be a division or a regular expression")
			}
			if regexp {
				kind, text = lexer.RegExp()
			}
		}
		if kind == js.ErrorToken {
			if lexer.Err() != io.EOF {
				return nil, lexer.Err()
			}
			if len(s.heads) > 0 {
				return nil, errors.New("a bracket is never closed")
			}
			return s.out, nil
		}
		if err := s.add(kind, text); err != nil {
			return nil, err
		}
	}
}

// expectsOperand says how a slash is read here. In a few places only a parser knows.
func (s *script) expectsOperand() (yes, certain bool) {
	switch s.last {
	case js.CloseBraceToken, js.IncrToken, js.DecrToken, js.YieldToken, js.AwaitToken, js.OfToken:
		return false, false
	case js.CloseParenToken:
		return s.head, true
	case js.CloseBracketToken, js.ThisToken, js.SuperToken, js.NullToken, js.TrueToken, js.FalseToken:
		return false, true
	case js.TemplateStartToken, js.TemplateMiddleToken:
		return true, true
	}
	if js.IsPunctuator(s.last) || js.IsOperator(s.last) || js.IsReservedWord(s.last) {
		return true, true
	}
	return false, s.gap != '\n' // "let a" or "import 'a'" may have ended with the line
}

func (s *script) add(kind js.TokenType, text []byte) error {
	switch kind {
	case js.WhitespaceToken:
		s.gap = cmp.Or(s.gap, ' ')
		return nil
	case js.LineTerminatorToken:
		s.gap = '\n'
		return nil
	case js.CommentToken, js.CommentLineTerminatorToken:
		return s.comment(text, kind == js.CommentLineTerminatorToken)
	case js.OpenParenToken, js.OpenBracketToken, js.OpenBraceToken:
		s.heads = append(s.heads, s.loop || slices.Contains([]js.TokenType{js.IfToken, js.ForToken, js.WhileToken, js.WithToken}, s.last))
	case js.CloseParenToken, js.CloseBracketToken, js.CloseBraceToken:
		if len(s.heads) == 0 {
			return errors.New("a bracket was never opened")
		}
		s.head, s.heads = s.heads[len(s.heads)-1], s.heads[:len(s.heads)-1]
	}
	if len(s.out) > 0 && s.gap != 0 && s.needsGap(text[0]) {
		s.out = append(s.out, s.gap)
	}
	if js.IsIdentifierName(kind) && (s.last == js.DotToken || s.last == js.OptChainToken) {
		kind = js.IdentifierToken
	}
	s.loop = kind == js.AwaitToken && s.last == js.ForToken
	s.out, s.last, s.gap = append(s.out, text...), kind, 0
	return nil
}

func (s *script) comment(text []byte, breaks bool) error {
	if text[0] != '/' {
		return errors.New("an HTML comment means one thing in a script and another in a module")
	}
	if isNotice(text) {
		if len(s.out) > 0 {
			s.out = append(s.out, cmp.Or(s.gap, ' '))
		}
		if s.out = append(s.out, text...); text[1] == '/' {
			s.out = append(s.out, '\n')
		}
	}
	if s.gap = cmp.Or(s.gap, ' '); breaks {
		s.gap = '\n'
	}
	return nil
}

// needsGap reports whether the next token would be read otherwise without the gap before it.
func (s *script) needsGap(next byte) bool {
	const separators = "{}()[];,:"
	last := s.out[len(s.out)-1]
	switch {
	case s.gap == '\n':
		return strings.IndexByte("{([;,\n", last) < 0 && strings.IndexByte("})],", next) < 0
	case strings.IndexByte(separators, last) >= 0 || strings.IndexByte(separators, next) >= 0:
		return false
	case js.IsNumeric(s.last) || s.last == js.RegExpToken || next == '.' || last == '.':
		return true
	}
	return isOperator(last) == isOperator(next)
}

func isOperator(c byte) bool { return strings.IndexByte("+-*/%&|^!~<>=?", c) >= 0 }
