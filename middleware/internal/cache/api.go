package cache

import (
	"hash/maphash"
	"log/slog"
	"net/netip"
	"time"
)

// Defaults and limits for Config.
const (
	DefaultMemory = 256 << 20
	// MinMemory is the least budget that is of any use.
	MinMemory       = 4 << 20
	DefaultDiskSize = 4 << 30
)

// Config sets up a Cache. Zero fields take their defaults.
type Config struct {
	// Memory is the budget, in bytes, for values and working memory.
	Memory int64
	// Dir, if set, is where values go when memory has no room for them.
	Dir string
	// DiskSize is the most that this Cache keeps in Dir, in bytes.
	DiskSize int64
	// Logger is told when the disk fails. The default is slog.Default().
	Logger *slog.Logger
}

// Key names a value. It should be a cryptographic hash.
type Key [32]byte

// Group names values that are deleted together. The zero Group is nobody's.
type Group [16]byte

// Kind says with which other values a value competes for room.
type Kind uint8

// The kinds of value.
const (
	Dictionary Kind = iota
	Asset           // every Public value
	Newcomer        // a session whose client has not come back yet
	Log             // any other session
	State           // a session's packed state
	kinds
)

// Source stands for the client that a value is kept for.
type Source uint64

var sourceSeed = maphash.MakeSeed()

// SourceOf reduces an address, with or without a port, to what one subscriber is
// likely to control: one IPv4 address, or an IPv6 /64. Any other label stands for itself.
func SourceOf(addr string) Source {
	var ip netip.Addr
	if withPort, err := netip.ParseAddrPort(addr); err == nil {
		ip = withPort.Addr()
	} else if ip, err = netip.ParseAddr(addr); err != nil {
		return Source(maphash.String(sourceSeed, addr))
	}
	if ip = ip.Unmap(); ip.Is6() {
		ip = netip.PrefixFrom(ip, 64).Masked().Addr()
	}
	return Source(maphash.Comparable(sourceSeed, ip.As16()))
}

// Entry describes a value.
type Entry struct {
	Group Group
	// TTL is how long the value outlives its last use. Zero is for ever.
	TTL time.Duration
	// Public values go to disk at once, unencrypted, and outlive a restart,
	// though their Group and TTL do not.
	Public bool
	Kind   Kind
	Source Source
}

// Stats describes a Cache at one moment. Counts of events run from its creation.
type Stats struct {
	Budget     int64 // Config.Memory
	Working    int64 // on the heap: what is reserved, and the index
	Values     int64 // the pages that hold values
	Disk       int64 // the files that do
	DiskErrors int64 // reads and writes that failed or took too long
	Kinds      [kinds]KindStats
}

// KindStats describes the values of one Kind.
type KindStats struct {
	Count            int   // in memory or on disk
	Memory           int64 // the bytes of their pages
	Evicted, Expired int64
}
