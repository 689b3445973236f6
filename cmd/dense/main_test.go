package main

import (
	"errors"
	"strings"
	"testing"
)

// result is what a command line left behind.
type result struct {
	stdout, stderr string
	status         int
}

// runDense runs a command line to its end, in this process.
func runDense(t *testing.T, stdin string, args ...string) result {
	t.Helper()
	var stdout, stderr strings.Builder
	status := run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return result{stdout.String(), stderr.String(), status}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		got := runDense(t, "", cmd.Name(), "--help")
		_, examples, _ := strings.Cut(got.stdout, "Examples:")
		if got.status != exitOK || got.stderr != "" || !strings.Contains(examples, "dense "+cmd.Name()) {
			t.Errorf("dense %s --help: %+v", cmd.Name(), got)
		}
	}
}

func TestUnknownFlagIsAUsageError(t *testing.T) {
	got := runDense(t, "", "--no-such-flag")
	if got.status != exitUsage || got.stdout != "" || !strings.Contains(got.stderr, "--no-such-flag") {
		t.Errorf("got %+v", got)
	}
}

func TestReport(t *testing.T) {
	for _, c := range []struct {
		err    error
		status int
		stderr string
	}{
		{nil, 0, ""},
		{errors.New("broken"), 1, "dense x: broken\n"},
		{withStatus(1, nil), 1, ""},
		{withStatus(2, errors.New("broken")), 2, "dense x: broken\n"},
		{usageErrorf("no %s", "file"), 2, "dense x: no file\nRun 'dense x --help' for usage.\n"},
	} {
		var stderr strings.Builder
		if status := report(&stderr, "dense x", c.err); status != c.status || stderr.String() != c.stderr {
			t.Errorf("%v: status %d, stderr %q; want %d, %q", c.err, status, stderr.String(), c.status, c.stderr)
		}
	}
}
