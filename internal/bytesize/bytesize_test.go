package bytesize

import (
	"testing"

	"pgregory.net/rapid"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]Size{
		"0": 0, "4096": 4096, "010": 10, "12B": 12, "64k": 64 * KiB, "64KB": 64000, "256MiB": 256 * MiB,
		"256Mi": 256 * MiB, "256 mib": 256 * MiB, "1.5GB": 1_500_000_000, "0.5G": 512 * MiB, "2TiB": 2 * TiB,
		" 1 M\r": MiB, "08.5k": 8704, "4.35MB": 4_350_000, "1.9": 1, "1t": TiB, "9223372036854775807": 1<<63 - 1,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "MiB", "-1", "1,5GB", "1.2.3", "1e3", "0x10", "1iB", "12 parsecs", "8388608TiB"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %d, want an error", text, got)
		}
	}
}

func TestStringParsesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := Size(rapid.Int64Range(0, 1<<20).Draw(t, "count") << rapid.IntRange(0, 42).Draw(t, "shift"))
		var got Size
		if err := got.Set(want.String()); err != nil || got != want {
			t.Fatalf("%d printed as %q and read as %d, %v", want, want, got, err)
		}
	})
}
