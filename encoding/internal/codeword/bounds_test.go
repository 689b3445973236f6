package codeword

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// These are the bounds of the thesis's chapter 7.

func drawCounts(t *rapid.T) []uint32 {
	counts := rapid.SliceOfN(rapid.Uint32Range(1, 1<<20), 2, 400).Draw(t, "counts")
	slices.Sort(counts)
	slices.Reverse(counts)
	return counts
}

func TestETDCBoundsHuffman(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		counts, b := drawCounts(t), rapid.IntRange(3, 7).Draw(t, "b")
		etdc := func(b int) int64 { return size(new(EndTagged(b)), counts) }
		chain := []int64{etdc(b + 1), size(plain(b, counts), counts), etdc(b), size(tagged(b, counts), counts), etdc(b - 1)}
		if !slices.IsSorted(chain) {
			t.Fatalf("want E(b+1) <= PH <= E(b) <= TH <= E(b-1), got %v", chain)
		}
	})
}

func TestSCDCAndEntropyBoundHuffman(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		counts, b := drawCounts(t), rapid.IntRange(3, 7).Draw(t, "b")
		d := 1 << b
		huffman, s := size(plain(b, counts), counts), rapid.IntRange(1, d-2).Draw(t, "s")
		chain := []int64{size(new(SC(d, d)), counts), huffman, size(new(BestSC(counts, d)), counts), size(new(SC(s, d-s)), counts)}
		if !slices.IsSorted(chain) {
			t.Fatalf("want L(D,D) <= PH <= L(best) <= L(s,c), got %v", chain)
		}
		total, entropy := 0.0, 0.0
		for _, count := range counts {
			total += float64(count)
		}
		for _, count := range counts {
			entropy += float64(count) * math.Log2(total/float64(count)) / float64(b)
		}
		if h := float64(huffman); h < entropy*(1-1e-12) || h > entropy+total {
			t.Fatalf("want H <= PH <= H+1, got %g and %d over %g words", entropy, huffman, total)
		}
	})
}

// Equations 7.11 and 7.17 bound Huffman under the Zipf-Mandelbrot law, in which
// word i has a probability in proportion to 1/(1+Ci)^θ. They assume an endless
// vocabulary, so these laws are steep enough that the words cut off weigh nothing.
func TestAnalyticalBoundsUnderZipfMandelbrot(t *testing.T) {
	const words, d = 100_000, 256.0
	for _, c := range []float64{0.75, 1, 1.25} {
		for _, theta := range []float64{1.8, 2, 2.2} {
			weight := func(i float64) float64 { return math.Pow(1+c*i, -theta) }
			zeta := math.Pow(1+c*(words+0.5), 1-theta) / (c * (theta - 1)) // the tail, by its integral
			var counts []uint32
			total := 0.0
			for i := 1.0; i <= words; i++ {
				zeta += weight(i)
				if count := math.Round(4e9 * weight(i)); count > 0 {
					counts, total = append(counts, uint32(count)), total+count
				}
			}
			lower := 1 + math.Pow(1-1/d, theta-1)/(zeta*c*(theta-1)*math.Pow(1+c+c*d, theta-1)*(1-math.Pow(d, 1-theta)))
			upper := 1 + 1/(math.Pow(c, theta)*(theta-1)*zeta*math.Pow(d-math.Pow(d, 1/theta), theta-1)*(1-math.Pow(d, 1/theta-1)))
			mean := func(c code) float64 { return float64(size(c, counts)) / total }
			if chain := []float64{lower, mean(plain(8, counts)), mean(new(BestSC(counts, 256))), upper}; !slices.IsSorted(chain) {
				t.Errorf("C = %g, θ = %g: want lower <= PH <= SCDC <= upper, got %v", c, theta, chain)
			}
		}
	}
}
