// Package simulation runs many clients against several servers over a network
// that drops, repeats, reorders and damages what it carries, and a disk that
// fails. The clients, the servers and the files are real;
// the network and the clock are simulated. It checks that
//
//   - no client is ever given a wrong byte, or a short body as a whole one;
//   - a request that meets no fault succeeds, whatever went before;
//   - once the faults stop, every session is back in use within a few requests;
//   - no server passes its memory or disk budget, or is left with a response in flight.
//
// For a longer run or another seed:
//
//	go test -race -v -timeout 0 ./middleware/internal/simulation -requests 1000000 -seed 2
package simulation
