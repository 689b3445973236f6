//go:build primed

package core

const canEncode = false
