//go:build !amd64 || purego

package core

func symbol(r *rangeCoder, a, b *cdf, s uint32) uint32 { return symbolPortable(r, a, b, s) }

func prefetch(*uint32, *pair, *word) {}
