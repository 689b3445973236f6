// Package loadtest holds the load benchmarks behind docs/capacity.md. They build
// the dense command, run it as a proxy in a process of its own, and send it the
// corpus visits over loopback:
//
//	go test ./cmd/dense/internal/loadtest -run - -bench Proxy -benchtime 1x
package loadtest
