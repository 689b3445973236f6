package need

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// recorder notes how a test would have been stopped.
type recorder struct {
	testing.TB
	outcome string
}

func (r *recorder) Skipf(format string, args ...any) {
	r.outcome = "skip: " + fmt.Sprintf(format, args...)
}

func (r *recorder) Fatalf(format string, args ...any) {
	r.outcome = "fail: " + fmt.Sprintf(format, args...)
}

func TestMissingProgramSkipsExceptUnderCI(t *testing.T) {
	for ci, want := range map[string]string{"": "skip: no-such-program", "true": "fail: no-such-program"} {
		t.Setenv("CI", ci)
		r := &recorder{TB: t}
		Program(r, "no-such-program")
		if !strings.HasPrefix(r.outcome, want) {
			t.Errorf("with CI=%q: got %q, want %q", ci, r.outcome, want)
		}
	}
}

func TestProgramTriesOtherNames(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	if got := Program(t, "no-such-program", self); got != self {
		t.Errorf("got %q, want %q", got, self)
	}
}
