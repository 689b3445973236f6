// Package bytesize reads and writes numbers of bytes as people do.
package bytesize

import (
	"errors"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"
)

// Size is a number of bytes. A *Size is a command-line flag value.
type Size int64

// Binary units.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
	TiB
)

// Parse reads a size such as 4096, 64K, 256MiB or 1.5GB, in any letter case.
// KB, MB, GB and TB count in thousands; K, Ki, KiB and the rest in 1024s, as in dd.
func Parse(text string) (Size, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	if strings.TrimRight(text, "kmgtpe") != text {
		text += "i" // humanize would count a bare prefix in thousands
	}
	bytes, err := humanize.ParseBigBytes(text)
	switch {
	case err != nil || strings.Contains(text, ",") || strings.Count(text, ".") > 1: // 1,5GB would be read as 15
		return 0, errors.New("want a size such as 4096, 64KiB, 256MiB or 1.5GB")
	case !bytes.IsInt64():
		return 0, errors.New("size is too large")
	}
	return Size(bytes.Int64()), nil
}

// String returns s exactly, in the largest binary unit that divides it.
func (s Size) String() string {
	if s == 0 {
		return "0"
	}
	unit := ""
	for _, next := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if s%KiB != 0 {
			break
		}
		s, unit = s/KiB, next
	}
	return fmt.Sprintf("%d%s", int64(s), unit)
}

// Set parses text into s.
func (s *Size) Set(text string) error {
	size, err := Parse(text)
	if err == nil {
		*s = size
	}
	return err
}

// Type names the flag's argument in help.
func (*Size) Type() string { return "SIZE" }
