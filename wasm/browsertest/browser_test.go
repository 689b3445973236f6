package browsertest

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. Only a failing test uses it up.
var patience = 30 * time.Second

func TestMain(m *testing.M) {
	flag.DurationVar(&patience, "patience", patience, "how long to wait for a browser before failing")
	status := m.Run()
	for _, b := range browsers {
		b.stop()
	}
	os.Exit(status)
}

// browser is a running driver.mjs.
type browser struct {
	kind    string
	profile string
	proxy   *httptest.Server
	refused sync.Map // the hosts that the proxy was asked for
	cmd     *exec.Cmd
	input   io.WriteCloser

	mu      sync.Mutex
	calls   int
	waiting map[int]chan answer
}

type answer struct {
	ID          int
	Result      json.RawMessage
	Error       string
	Unsupported bool
}

func (b *browser) listen(output io.Reader) {
	for decoder := json.NewDecoder(output); ; {
		var a answer
		err := decoder.Decode(&a)
		b.mu.Lock()
		if err != nil {
			for _, c := range b.waiting {
				c <- answer{Error: "the driver has stopped"}
			}
			clear(b.waiting)
			b.mu.Unlock()
			return
		}
		if c := b.waiting[a.ID]; c != nil {
			c <- a
			delete(b.waiting, a.ID)
		}
		b.mu.Unlock()
	}
}

// call runs one of the driver's commands and, unless result is nil, stores what it returns.
func (b *browser) call(limit time.Duration, result any, name string, args ...any) error {
	c := make(chan answer, 1)
	b.mu.Lock()
	b.calls++
	b.waiting[b.calls] = c
	err := json.NewEncoder(b.input).Encode(map[string]any{"id": b.calls, "name": name, "args": args})
	b.mu.Unlock()
	if err != nil {
		return err
	}
	select {
	case a := <-c:
		if a.Unsupported {
			return fmt.Errorf("%s in %s: %w", name, b.kind, errors.ErrUnsupported)
		}
		if a.Error != "" {
			return errors.New(a.Error)
		}
		if result == nil || a.Result == nil {
			return nil
		}
		return json.Unmarshal(a.Result, result)
	case <-time.After(limit):
		return fmt.Errorf("%s%.200s: no answer in %v", name, js("%s", args), limit)
	}
}

// do is call for commands that must succeed. If the engine has no such
// command, the rest of the scenario does not apply to it, and is skipped.
func (b *browser) do(tb testing.TB, result any, name string, args ...any) {
	tb.Helper()
	err := b.call(patience, result, name, args...)
	if errors.Is(err, errors.ErrUnsupported) {
		tb.Skip(err)
	}
	check(tb, err)
}

// setPref changes one of Firefox's preferences until the test ends.
func (b *browser) setPref(tb testing.TB, name string, value any) {
	tb.Helper()
	b.do(tb, nil, "privileged", js(`Services.prefs[typeof %[2]s == "number" ? "setIntPref" : "setBoolPref"](%[1]s, %[2]s)`, name, value))
	tb.Cleanup(func() { b.do(tb, nil, "privileged", js("Services.prefs.clearUserPref(%s)", name)) })
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// eventually waits until problem returns nil.
func eventually(tb testing.TB, problem func() error) {
	tb.Helper()
	var err error
	if !within(patience, func() bool { err = problem(); return err == nil }) {
		tb.Fatal(err)
	}
}

// within reports whether done returns true before a time is up.
func within(limit time.Duration, done func() bool) bool {
	deadline := time.Now().Add(limit)
	for pause := 10 * time.Millisecond; !done(); pause = min(pause*3/2, 200*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// js formats a script, with each %s replaced by its argument as a JavaScript literal.
func js(format string, args ...any) string {
	literals := make([]any, len(args))
	for i, arg := range args {
		literal, err := json.Marshal(arg)
		if err != nil {
			panic(err)
		}
		literals[i] = literal
	}
	return fmt.Sprintf(format, literals...)
}
