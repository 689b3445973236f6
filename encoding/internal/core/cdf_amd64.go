//go:build !purego

package core

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 //nolint:unused // cdf_amd64.s reads it

// symbol is symbolPortable with vector instructions.
//
//go:noescape
func symbol(r *rangeCoder, a, b *cdf, s uint32) uint32

// shiftAfterSymbol is where symbol jumps to if it leaves the interval too narrow.
func shiftAfterSymbol(r *rangeCoder, _, _ *cdf, s uint32) uint32 { //nolint:unused // see above
	r.shift()
	return s
}

//go:noescape
func prefetch(a *uint32, b *pair, c *word)
