package main

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/encoding/codes"
)

const poem = "The rose is a rose,\r\nand was always a Rose.\nBut the theory now goes\nthat the apple’s a rose\x00, far away"

// compressed returns the poem as "dense compress" writes it.
func compressed(t *testing.T, flags ...string) string {
	t.Helper()
	got := runDense(t, poem, append([]string{"compress"}, flags...)...)
	if got.status != exitOK || got.stderr != "" {
		t.Fatalf("compress %v: %+v", flags, got)
	}
	return got.stdout
}

// folderWith enters a new folder that holds the given files.
func folderWith(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// expectFolder checks every file in the working folder, hidden ones included.
func expectFolder(t *testing.T, want map[string]string) {
	t.Helper()
	names, _ := filepath.Glob("*")
	for _, name := range names {
		if got, err := os.ReadFile(name); err != nil || string(got) != want[name] {
			t.Errorf("%s holds %q, %v; want %q", name, got, err, want[name])
		}
	}
	if len(names) != len(want) {
		t.Errorf("the folder holds %q", names)
	}
}

func TestCompressAndDecompressWithEveryCode(t *testing.T) {
	flagSets := [][]string{nil, {"--code", "SCDC", "--block", "1K"}, {"--code", "dv2v", "--memory", "1MiB"}}
	for _, code := range codes.All() {
		flagSets = append(flagSets, []string{"--code", string(code)})
	}
	for _, flags := range flagSets {
		if got := runDense(t, compressed(t, flags...), "decompress"); got != (result{stdout: poem}) {
			t.Errorf("%v: %+v", flags, got)
		}
	}
}

func TestCompressAndDecompressExplainMistakes(t *testing.T) {
	message := compressed(t, "--code", "etdc")
	folderWith(t, map[string]string{"plain": poem, "cut": message[:len(message)-1], "empty": ""})
	for line, want := range map[string]result{
		"compress --code zip":              {"", "want one of etdc, scdc", exitUsage},
		"compress --block 1M":              {"", "choose one with --code", exitUsage},
		"compress --code detdc --block 1M": {"", "detdc is a one-pass code", exitUsage},
		"compress --code etdc --block 0":   {"", "above 0", exitUsage},
		"compress --code etdc --block 9G":  {"", "1 KiB to 1 GiB", exitUsage},
		"compress a b":                     {"", "at most 1", exitUsage},
		"compress absent":                  {"", "absent", exitFailure},
		"compress .":                       {"", "is a folder", exitFailure},
		"compress plain -o .":              {"", "is a folder", exitFailure},
		"compress plain -o absent/out":     {"", "cannot write absent/out", exitFailure},
		"decompress plain":                 {"", "dense decompress: plain: input is damaged or is not dense data", exitFailure},
		"decompress cut":                   {"", "cut: input is cut short", exitFailure},
		"decompress empty":                 {"", "empty: input is cut short", exitFailure},
	} {
		got := runDense(t, "", strings.Fields(line)...)
		if got.status != want.status || got.stdout != "" || !strings.Contains(got.stderr, want.stderr) {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func TestOutputFileAppearsOnlyOnSuccess(t *testing.T) {
	message := compressed(t)
	files := map[string]string{"poem": poem, "old": "keep me", "bad": message + message[:9]}
	folderWith(t, files)
	for _, c := range []struct {
		line          string
		status        int
		file, content string
	}{
		{"compress poem -o new", exitOK, "new", message},
		{"compress poem -o old", exitFailure, "old", "keep me"},
		{"decompress bad -o partial", exitFailure, "old", "keep me"},
		{"decompress bad -o old --force", exitFailure, "old", "keep me"},
		{"decompress new -o old --force", exitOK, "old", poem},
		{"compress old -o old --force", exitOK, "old", message},
		{"compress poem -o " + os.DevNull, exitOK, "old", message},
	} {
		if got := runDense(t, "", strings.Fields(c.line)...); got.status != c.status || got.stdout != "" {
			t.Errorf("%s: %+v", c.line, got)
		}
		files[c.file] = c.content
		expectFolder(t, files)
	}
	if info, err := os.Stat("new"); err != nil || info.Mode().Perm()&0o077 != 0 {
		t.Errorf("a private file's compressed form is not private: %v, %v", info.Mode(), err)
	}
}

func TestInterruptLeavesNoOutputFile(t *testing.T) {
	folderWith(t, nil)
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, typing := io.Pipe()
	defer typing.Close()
	go func() {
		io.WriteString(typing, poem)
		interrupt()
	}()
	if status := run(ctx, []string{"compress", "-o", "out"}, stdin, io.Discard, io.Discard); status != exitFailure {
		t.Errorf("status %d", status)
	}
	expectFolder(t, nil)
}

func TestOutputFileThatAppearsMeanwhileIsKept(t *testing.T) {
	folderWith(t, nil)
	stdin := readFunc(func([]byte) (int, error) {
		if err := os.WriteFile("out", []byte("theirs"), 0o600); err != nil {
			return 0, err
		}
		return 0, io.EOF
	})
	if status := run(t.Context(), []string{"compress", "-o", "out"}, stdin, io.Discard, io.Discard); status != exitFailure {
		t.Errorf("status %d", status)
	}
	expectFolder(t, map[string]string{"out": "theirs"})
}

// Each line must come out of the pipeline while its input is still open.
func TestSlowInputStreamsThroughAPipeline(t *testing.T) {
	for _, stages := range [][2]string{{"compress", "decompress"}, {"compress --code dletdc", "grep storm"}} {
		var next io.Reader
		next, typing := io.Pipe()
		for _, stage := range stages {
			stdin := next
			r, stdout := io.Pipe()
			go func() {
				run(t.Context(), strings.Fields(stage), stdin, stdout, io.Discard)
				stdout.Close()
			}()
			next = r
		}
		lines := bufio.NewReader(next)
		for _, line := range []string{"storm warning\n", "storm over\n"} {
			io.WriteString(typing, line)
			if got, err := lines.ReadString('\n'); got != line {
				t.Errorf("%q: read %q, %v", stages, got, err)
			}
		}
		typing.Close()
		io.Copy(io.Discard, lines)
	}
}

func TestProgressIsDrawnAndErased(t *testing.T) {
	var m meter
	io.Copy(m.writer(io.Discard), m.reader(strings.NewReader(strings.Repeat("x", 1_500_000))))
	drawn := make(chan string, 1000)
	stop := m.show(writeFunc(func(p []byte) (int, error) {
		drawn <- string(p)
		return len(p), nil
	}), 6_000_000)
	first := <-drawn
	stop()
	close(drawn)
	last := ""
	for last = range drawn {
	}
	if first != eraseLine+"read 1.5 MB (25%), wrote 1.5 MB" || last != eraseLine {
		t.Errorf("drew %q first and %q last", first, last)
	}
}
