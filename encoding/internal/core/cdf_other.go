//go:build !amd64 || purego

package core

func findSymbol(a, b *cdf, target uint64) (s, from, size uint64) {
	return findSymbolPortable(a, b, target)
}

func useSymbol(a, b *cdf, s uint64) (from, size uint64) { return useSymbolPortable(a, b, s) }
