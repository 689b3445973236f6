// Package shape is not <script>. See [Square.Area], [unit.Metre] and [hidden.Two].
package shape

import (
	"internal/hidden"
	"text/unit"
)

// Square has four equal sides.
type Square struct{ Side unit.Metre }

// Area returns the
// area.
func (s *Square) Area() unit.Metre { return s.Side * s.Side }

func unexported() int { return hidden.Two }
