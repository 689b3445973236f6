// Package cache is the middleware's one memory budget. It has two uses:
//
//   - Values, such as resting sessions, dictionaries and compressed assets. They
//     lie in pages outside Go's heap, where they cost the collector no headroom.
//     They overflow to disk, if there is one, and may be dropped at any time.
//   - Working memory on the heap, which callers reserve and which displaces values.
//
// A value belongs to one of two tiers: memory, or disk, in which case memory may
// hold a copy. Goroutines move values to disk before memory is full, so making
// room only drops copies and never waits. tier.go says which value goes first.
//
// One lock guards all but the bytes. A value's pages never change once filled,
// and whoever reads or fills them holds a pin instead.
package cache
