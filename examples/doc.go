// Package examples holds small programs that use dense, one in each folder.
// Its tests build and run them.
package examples
