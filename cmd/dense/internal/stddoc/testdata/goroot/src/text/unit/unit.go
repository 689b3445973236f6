// Package unit names units.
package unit

// Metre is a length.
type Metre int
