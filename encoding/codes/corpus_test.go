package codes_test

import (
	"bytes"
	"math"
	"os/exec"
	"testing"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/need"
)

func TestCorpusSizesMatchThePublishedOnes(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	// The first three are what the authors' programs write. No program of theirs
	// does D-v2v: that figure is from another implementation of the paper.
	published := map[string]map[codes.Code]float64{
		"bible.txt":    {codes.ETDC: 1_282_630, codes.DETDC: 1_283_159, codes.DLETDC: 1_298_926, codes.DV2V: 1_010_712},
		"world192.txt": {codes.ETDC: 926_966, codes.DETDC: 929_467, codes.DLETDC: 958_047, codes.DV2V: 658_126},
		"book1":        {codes.ETDC: 356_383, codes.DETDC: 356_783, codes.DLETDC: 372_280, codes.DV2V: 341_478},
	}
	for name, want := range published {
		t.Run(name, func(t *testing.T) {
			text, size := corpus.Text(t, name), map[codes.Code]int{}
			for _, code := range codes.All() {
				size[code] = len(roundTrip(t, code, codes.Options{}, text))
			}
			t.Log(size)
			for code, published := range want {
				if math.Abs(float64(size[code])/published-1) > 0.01 {
					t.Errorf("%s: %d bytes, not within 1%% of %.0f", code, size[code], published)
				}
			}
			if size[codes.PH] > size[codes.SCDC] || size[codes.SCDC] >= size[codes.ETDC] || size[codes.ETDC] >= size[codes.TH] {
				t.Error("want ph <= scdc < etdc < th")
			}
			if size[codes.DPH] > size[codes.DSCDC] || size[codes.DSCDC] >= size[codes.DETDC] {
				t.Error("want dph <= dscdc < detdc")
			}
		})
	}
}

func TestCorpusDictionariesHelpTheNextStage(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	bzip2 := func(data []byte) int {
		cmd := exec.Command(need.Program(t, "bzip2"), "-9")
		cmd.Stdin = bytes.NewReader(data)
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		return len(out)
	}
	for _, name := range []string{"bible.txt", "world192.txt"} {
		text := corpus.Text(t, name)
		for code, stage := range map[codes.Code]func([]byte) int{codes.DictWords: bzip2, codes.DictFlat: bzip2, codes.DictNGrams: orderZeroSize} {
			alone, after := stage(text), stage(codetest.Compress(t, code, codes.Options{}, text))
			t.Logf("%s: %d bytes alone, %d after %s", name, alone, after, code)
			if after >= alone {
				t.Errorf("%s does not help on %s", code, name)
			}
		}
	}
}

// orderZeroSize returns the code length, in bytes, of an adaptive order-0
// model. An arithmetic coder writes that, give or take its rounding.
func orderZeroSize(data []byte) int {
	var counts [256]float64
	bits := 0.0
	for i, b := range data {
		counts[b]++
		bits += math.Log2(float64(i+256) / counts[b])
	}
	return int(math.Ceil(bits / 8))
}
