// Package packaging holds the files of the Debian package, and tests the ways
// to get dense: go install, go get, and what GoReleaser builds.
package packaging
