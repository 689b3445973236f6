// Package governor lets the command, which has its process to itself, tell the
// middleware how much memory is in use, without making that a public promise.
package governor

// Report takes a *middleware.Middleware. It says that a soft limit holds the
// collector to that one's budget, and how many bytes the process has live, in heap
// and stacks. Package middleware sets it.
var Report func(middleware any, live int64)
