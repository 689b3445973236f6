package main

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/densehttp/dense/cmd/dense/internal/bench"
)

// benchProgress keeps one line up to date on a terminal. Elsewhere it writes a line for each stage.
type benchProgress struct {
	w     io.Writer
	width int // 0 unless w is a terminal
	stage string
}

func newBenchProgress(w io.Writer) *benchProgress {
	p := &benchProgress{w: w}
	if file, ok := w.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil {
			p.width = width
		}
	}
	return p
}

func (p *benchProgress) show(stage, detail string) {
	if p.width > 0 {
		p.clear()
		fmt.Fprintf(p.w, "%.*s", p.width-1, bench.Printable(stage+": "+detail))
	} else if stage != p.stage {
		p.note(stage)
	}
	p.stage = stage
}

// note writes a line that stays.
func (p *benchProgress) note(message string) {
	p.clear()
	fmt.Fprintln(p.w, bench.Printable(message))
}

func (p *benchProgress) clear() {
	if p.width > 0 {
		fmt.Fprint(p.w, "\r\x1b[K")
	}
}
