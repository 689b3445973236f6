package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/internal/testkit/release"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func TestCompressedFilesOpen(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		before, now, dir := old.Command(t), today.Command(t), t.TempDir()
		_, pages := visit("", 30)
		texts := map[string]string{"empty": "", "pages": pages + "\na needle here\n", "noise": string(sitegen.Noise(1, 20_000))}
		for _, code := range append(codes.All(), "") {
			for name, text := range texts {
				write(t, filepath.Join(dir, name), text)
				file := name + "." + string(code) + ".dense"
				args := []string{"compress", "-o", file, name}
				if code != "" {
					args = append(args, "--code", string(code))
				}
				release.Run(t, dir, before, args...)
				if release.Run(t, dir, now, "decompress", file) != text {
					t.Errorf("%s opens as another text", file)
				}
			}
			if line := release.Run(t, dir, now, "grep", "a needle", "pages."+string(code)+".dense"); line != "a needle here\n" {
				t.Errorf("grep in code %q finds %q", code, line)
			}
		}
	})
}

// testdata/states is a user's program that saves its side of a session, built once with each version.
func TestSavedStatesOpen(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		dir := t.TempDir()
		_, earlier := visit("", 5)
		write(t, filepath.Join(dir, "earlier"), earlier)
		write(t, filepath.Join(dir, "next"), page(5))
		states := func(v release.Version, action string) string {
			user := userModule(t, old, v)
			check(t, os.CopyFS(user, os.DirFS("testdata/states")))
			return release.Run(t, user, "go", "run", ".", action, dir)
		}
		saved := strings.Fields(states(old, "save"))
		if len(saved) < 2 || states(today, "load") != strings.Repeat(page(5), len(saved)) {
			t.Errorf("the states %q do not all decode the next message", saved)
		}
	})
}
