// Package routertest holds only tests: the middleware under chi, Echo and Gin,
// installed in the ways that docs/install.md gives.
package routertest
