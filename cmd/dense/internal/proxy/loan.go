package proxy

import (
	"errors"

	"github.com/densehttp/dense/internal/precompressed"
)

// loanStep is the unit in which memory is borrowed. The first is free, so that
// small bodies are compared however full the budget is.
const loanStep = 64 << 10

var errNoRoom = errors.New("no room to hold the body")

// loan is the memory that an exchange has from the middleware's budget.
type loan struct {
	budget         precompressed.Budget
	held, borrowed int64
	refused        bool
}

// grow reports whether there is room for n more bytes.
func (l *loan) grow(n int) bool {
	l.held += int64(n)
	if need := l.held/loanStep*loanStep - l.borrowed; need > 0 && !l.refused {
		if l.refused = !l.budget.Reserve(need); !l.refused {
			l.borrowed += need
		}
	}
	return !l.refused
}

func (l *loan) repay() {
	if l.borrowed > 0 {
		l.budget.Release(l.borrowed)
	}
}

// heldBody is a buffer on a loan.
type heldBody struct {
	loan  *loan
	limit int
	bytes []byte
}

func (b *heldBody) Write(p []byte) (int, error) {
	if len(b.bytes)+len(p) > b.limit || !b.loan.grow(len(p)) {
		return 0, errNoRoom
	}
	b.bytes = append(b.bytes, p...)
	return len(p), nil
}
