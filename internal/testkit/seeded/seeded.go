// Package seeded makes property tests repeatable. A test package imports it for
// its effect: every run then draws the same cases, unless RAPID_SEED or the
// flag -rapid.seed names another seed, or 0 for a random one.
package seeded

import (
	"flag"
	"os"

	_ "pgregory.net/rapid" // declares the flag
)

func init() {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			panic(err)
		}
	}
}
