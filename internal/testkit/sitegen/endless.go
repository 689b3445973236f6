package sitegen

import (
	"fmt"
	"math/rand/v2"
)

// EndlessPage returns page n of an endless site, of exactly size bytes. Half of it is
// a menu that all pages share. The rest is prose whose vocabulary drifts, so
// that a long session keeps meeting new words.
func EndlessPage(n, size int) []byte {
	page := fmt.Appendf(make([]byte, 0, size+64), "<!doctype html><title>Page %d</title><ul>", n)
	for item := uint64(0); len(page) < size/2; item++ {
		page = appendWord(append(page, `<li><a href="/`...), item*7)
		page = append(appendWord(append(page, `">`...), item*3), "</a></li>\n"...)
	}
	random := rand.New(rand.NewPCG(uint64(n), 1))
	common := rand.NewZipf(random, 1.2, 2, 5000)
	for len(page) < size {
		page = append(page, "<p>"...)
		for range 12 {
			word := common.Uint64()
			if random.IntN(16) == 0 {
				word = 5000 + uint64(n*20+random.IntN(200))
			}
			page = append(appendWord(page, word), ' ')
		}
		page = append(page, "</p>\n"...)
	}
	return page[:size]
}

// appendWord spells a number in syllables.
func appendWord(b []byte, word uint64) []byte {
	const consonants, vowels = "bdfghklmnprstv", "aeiou"
	for {
		b = append(b, consonants[word%14], vowels[word/14%5])
		if word /= 70; word == 0 {
			return b
		}
	}
}

// Noise returns bytes that do not compress.
func Noise(seed, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b) // it cannot fail
	return b
}
