//go:build !amd64 || purego

package core

func (m *Model) tokenLoop() { m.tokenLoopPortable() }

func symbol(m *Model, a, b *cdf, s uint32) uint32 { return symbolPortable(m, a, b, s) }

func prefetch(*uint32, *pair, *word) {}
