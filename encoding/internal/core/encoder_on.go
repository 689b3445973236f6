//go:build !primed

package core

// canEncode is false in a module that only decodes, which drops the code that it guards.
const canEncode = true
