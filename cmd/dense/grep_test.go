package main

import (
	"strings"
	"testing"
)

func TestGrep(t *testing.T) {
	message := compressed(t, "--code", "etdc")
	folderWith(t, map[string]string{
		"a":       message,
		"b":       compressed(t),
		"none":    runDense(t, "nothing here\n", "compress", "--code", "dv2v").stdout,
		"cut":     message[:len(message)-1],
		"plain":   poem,
		"list":    "\ufefftheory \r\n\r\nfar away\r\n",
		"utf16":   "\xff\xfeB\x00u\x00t\x00",
		"unknown": "B\x00u\x00t\x00",
		"empty":   "",
		"legacy":  "apple\x92s",
	})
	lines := strings.Split(poem, "\n")
	for _, c := range []struct {
		args           string // split at |
		stdout, stderr string
		status         int
	}{
		{"rose", lines[0] + "\n" + lines[3] + "\n", "", 0},
		{"ros", "", "", 1},
		{"apple|-", lines[3] + "\n", "", 0},
		{"theory now|b", lines[2] + "\n", "", 0},
		{"But|a|none|b", "a:" + lines[2] + "\nb:" + lines[2] + "\n", "", 0},
		{"-h|But|a|b", lines[2] + "\n" + lines[2] + "\n", "", 0},
		{"-Hc|But", "(standard input):1\n", "", 0},
		{"-c|rose", "2\n", "", 0},
		{"-ciwF|rose", "3\n", "", 0},
		{"-c|tulip", "0\n", "", 1},
		{"-c|rose|a|none", "a:2\nnone:0\n", "", 0},
		{"--count-matches|rose", "3\n", "", 0},
		{"--count-matches|-i|-e|ROSE|-e|the|b", "7\n", "", 0},
		{"-c|-e|But\nalways", "2\n", "", 0},
		{"-c|-f|list|-e|always|a", "3\n", "", 0},
		{"-c|-f|utf16", "1\n", "", 0},
		{"-f|legacy", "", "legacy is not UTF-8", 1},
		{"-f|empty", "", "", 1},
		{"-l|rose|a|none|b", "a\nb\n", "", 0},
		{"-lc|tulip|a", "", "", 1},
		{"-q|rose", "", "", 0},
		{"-q|tulip", "", "", 1},
		{"-q|rose|absent|a", "", "absent", 0},
		{"-c|rose|absent|a", "a:2\n", "absent", 2},
		{"-c|rose|cut", "", "dense grep: cut: input is cut short", 2},
		{"rose|plain", "", "plain: input is damaged or is not dense data", 2},
		{"rose|.", "", "is a folder", 2},
		{"-f|absent", "", "absent", 2},
		{"-f|unknown", "", "save it as UTF-8", 2},
		{"-e|", "", "empty", 2},
		{"-c", "", "name a word", 2},
	} {
		got := runDense(t, message, strings.Split("grep|"+c.args, "|")...)
		if got.stdout != c.stdout || got.status != c.status || !strings.Contains(got.stderr, c.stderr) || (got.stderr == "") != (c.stderr == "") {
			t.Errorf("grep %q: %+v", c.args, got)
		}
	}
}
