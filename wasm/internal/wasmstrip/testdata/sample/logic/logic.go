// Package logic computes a checksum in every way that the stripper has to
// rewrite. The tests run it natively and as a stripped module.
package logic

import (
	"encoding/binary"
	"math/bits"
)

type record struct {
	a       int8
	b       bool
	c       int16
	d       uint32
	e, f, g int64
	tail    [3]byte
}

var (
	pool [256]byte
	held struct{ bytes []byte } // storing a pointer takes a write barrier
)

// Run mixes seed through all of the cases.
func Run(seed uint64) uint64 {
	clear(pool[:])
	sum := seed
	for i := range 40 {
		sum = sum*0x9E3779B97F4A7C15 + uint64(i)
		a, b, c, d := narrow(int8(sum), uint8(sum>>8), int16(sum>>16), sum>>40&1 == 0)
		sum ^= uint64(a) + uint64(b) + uint64(c)<<7
		if d {
			sum += sumOf(changed(record{a: a, c: int16(c), e: int64(sum), tail: [3]byte{byte(b), 1, 2}}))
		}
		sum += pinned(sum) ^ branches(sum) ^ moves(sum) ^ uint64(wraps(uint32(sum), uint16(sum>>32), uint8(sum>>48)))
		sum ^= uint64(int64(sum)/int64(i+2)) + uint64(bits.Len64(sum>>i)+bits.OnesCount64(sum))
	}
	return sum
}

// narrow has arguments and results that share machine words.
//
//go:noinline
func narrow(a int8, b uint8, c int16, d bool) (int8, uint16, int32, bool) {
	if d {
		return -a, uint16(b) << 3, int32(c) * 5, a < 0
	}
	return a >> 1, uint16(c), -int32(b), c < 0
}

// changed takes and returns a struct that is copied whole but read by field.
//
//go:noinline
func changed(r record) record {
	r.b, r.d, r.f = r.a < 0, uint32(r.c), r.e>>3
	r.tail[1] += r.tail[0]
	return r
}

// sumOf takes the address of its argument.
//
//go:noinline
func sumOf(r record) uint64 {
	bump(&r.g, int64(r.tail[uint(r.e)%3]))
	if r.b {
		r.g = -r.g
	}
	return uint64(int64(r.a) + int64(r.c) + int64(r.d) + r.e + r.f + r.g)
}

//go:noinline
func bump(p *int64, by int64) { *p += by + 1 }

// pinned has an array that is reached both directly and through pointers,
// beside values that live across calls.
//
//go:noinline
func pinned(x uint64) uint64 {
	var cells [20]int64
	before := x >> 9
	cells[3] = int64(x)
	bump(&cells[x%20], 7)
	bump(&cells[3], cells[x>>8%20])
	return uint64(cells[3]+cells[19]) + before
}

//go:noinline
func branches(x uint64) (n uint64) {
outer:
	for i := range x%7 + 1 {
		for j := range uint64(9) {
			switch (x>>j + i) % 11 {
			case 0:
				continue outer
			case 1:
				break outer
			case 2, 3:
				n += j
				fallthrough
			case 4:
				n *= 3
			case 5:
				if n > 50 {
					return n ^ i
				}
			default:
				continue
			}
			n++
		}
		n ^= x
	}
	return n
}

//go:noinline
func moves(x uint64) uint64 {
	held.bytes = pool[x%100:]
	b := held.bytes
	binary.LittleEndian.PutUint64(b[1:], x)
	binary.LittleEndian.PutUint32(b[7:], uint32(x>>5))
	binary.LittleEndian.PutUint16(b[10:], uint16(x>>11))
	copy(b[x>>8%8:], b[2:2+x>>16%40])
	clear(b[20 : 20+x>>24%9])
	return binary.LittleEndian.Uint64(b[3:]) + uint64(binary.LittleEndian.Uint32(b[17:])) + uint64(binary.LittleEndian.Uint16(b))
}

// wraps overflows narrow integers, and then uses them where the lost bits would show.
//
//go:noinline
func wraps(a uint32, b uint16, c uint8) (sum uint32) {
	for i := range c%5 + 1 {
		a, b, c = a*0x01000193+uint32(b), b<<3-uint16(c), c+200*i
		if a+1<<31 < a || b+b > 40000 {
			sum += a >> 7 / (uint32(c) + 1)
		}
		sum ^= uint32(b>>2) + uint32(pool[c+c]) + uint32(int8(c)>>1) + uint32(bits.Len16(b*3))
	}
	return sum + uint32(uint64(a<<4)>>30)
}
