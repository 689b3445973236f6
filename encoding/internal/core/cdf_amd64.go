//go:build !purego

package core

//go:noescape
func findSymbol(a, b *cdf, target uint64) (s, from, size uint64)

//go:noescape
func useSymbol(a, b *cdf, s uint64) (from, size uint64)
