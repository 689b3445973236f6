package compat

import (
	"cmp"
	"context"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/release"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)(?: ([^ ].*?))?  +.*?(?:\(default "?([^ ")]+)"?\))?$`)
)

// flag is a line of a command's help.
type flag struct{ short, long, placeholder, byDefault string }

func flagsOf(t *testing.T, program, command string) (flags []flag) {
	t.Helper()
	for _, m := range flagLine.FindAllStringSubmatch(release.Run(t, "", program, command, "--help"), -1) {
		flags = append(flags, flag{m[1], m[2], m[3], m[4]})
	}
	if len(flags) == 0 {
		t.Fatalf("found no flags in the help of dense %s", command)
	}
	return flags
}

// values returns ways to write the flag's argument.
func (f flag) values() []string {
	samples := map[string][]string{
		"SIZE": {"4096", "64K", "8mib", "1.5GB"},
		"TIME": {"1h30m"}, "duration": {"1h30m"},
		"N":    {"3"},
		"LIST": {"a,b"},
	}
	if values := samples[f.placeholder]; values != nil {
		return values
	}
	return []string{cmp.Or(f.byDefault, "dletdc")}
}

// Flags are tried rather than looked up, since one that is hidden from the help still works.
func TestCommandsAndFlagsRemain(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		before, now := old.Command(t), today.Command(t)
		was, is := names{}, names{}
		try := func(args ...string) {
			release.Run(t, "", before, args...)
			line := "dense " + strings.Join(args, " ")
			was[line], is[line] = true, exec.Command(now, args...).Run() == nil
		}
		try("--version")
		try("-v")
		for _, m := range commandLine.FindAllStringSubmatch(release.Run(t, "", before, "--help"), -1) {
			for _, f := range flagsOf(t, before, m[1]) {
				for _, name := range strings.Fields(f.long + " " + f.short) {
					if f.placeholder == "" {
						try(m[1], "--help", name)
						continue
					}
					for _, value := range f.values() {
						try(m[1], "--help", name, value)
					}
				}
			}
		}
		remain(t, was, is)
	})
}

// A variable is shown to be read by giving it a bad value, which changes the
// error. Without it, the command stops because its address is taken.
func TestVariablesRemain(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer taken.Close()
	release.Each(t, func(t *testing.T, old, today release.Version) {
		before, now := old.Command(t), today.Command(t)
		was, is := names{}, names{}
		for _, args := range [][]string{{"serve", t.TempDir()}, {"proxy", application(t)}, {"demo"}} {
			stopsAtAddress := func(program string, variables ...string) bool {
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				cmd := exec.CommandContext(ctx, program, args...)
				cmd.Env = append(append(os.Environ(), "DENSE_LISTEN="+taken.Addr().String()), variables...)
				out, _ := cmd.CombinedOutput()
				return ctx.Err() != nil || strings.Contains(string(out), taken.Addr().String()+" is in use")
			}
			if !stopsAtAddress(before) || !stopsAtAddress(now) {
				t.Fatalf("dense %s does not report that DENSE_LISTEN is in use", args[0])
			}
			for _, f := range flagsOf(t, before, args[0]) {
				variable := "DENSE_" + strings.ToUpper(strings.ReplaceAll(f.long[2:], "-", "_"))
				if bad := variable + "=(bad value)"; f.long != "--help" && !stopsAtAddress(before, bad) {
					name := variable + " of dense " + args[0]
					was[name], is[name] = true, !stopsAtAddress(now, bad)
				}
			}
		}
		remain(t, was, is)
	})
}
