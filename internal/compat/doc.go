// Package compat holds only tests: that what was written against an earlier
// release keeps working, and that what it stored still opens. Each test builds
// the release from git's history and compares it with the checkout, so none
// holds a list of names to keep up. The browsers' part is in wasm/browsertest.
package compat
