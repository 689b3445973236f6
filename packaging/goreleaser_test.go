package packaging

import (
	"archive/zip"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/internal/testkit/need"
	"github.com/densehttp/dense/internal/testkit/release"
)

var allPlatforms = flag.Bool("all-platforms", false, "have GoReleaser build for all six platforms, not only for this one")

func TestGoReleaser(t *testing.T) {
	repository := publish(t)
	matrix := func(systems, architectures []string) string {
		return "goos: [" + strings.Join(systems, ", ") + "]\n    goarch: [" + strings.Join(architectures, ", ") + "]\n"
	}
	before, after, found := strings.Cut(read(t, repository, ".goreleaser.yaml"), matrix(systems, architectures))
	if !found {
		t.Fatalf(".goreleaser.yaml lacks:\n%s", matrix(systems, architectures))
	}
	systems, architectures := systems, architectures
	if !*allPlatforms {
		systems, architectures = []string{runtime.GOOS}, []string{runtime.GOARCH}
	}
	config := filepath.Join(t.TempDir(), "goreleaser.yaml")
	check(t, os.WriteFile(config, []byte(before+matrix(systems, architectures)+after), 0o600))
	release.Run(t, repository, need.Program(t, "goreleaser"), "release", "--skip=publish,announce", "--config", config)
	dist, version := filepath.Join(repository, "dist"), strings.TrimPrefix(tag, "v")

	for _, system := range systems {
		for _, arch := range architectures {
			t.Run(system+"_"+arch, func(t *testing.T) {
				dir, name, program := t.TempDir(), fmt.Sprintf("dense_%s_%s_%s", version, system, arch), "dense"
				if system == "windows" {
					archive, err := zip.OpenReader(summed(t, dist, name+".zip"))
					check(t, err)
					defer archive.Close()
					check(t, os.CopyFS(dir, archive))
					program += ".exe"
				} else {
					release.Run(t, dir, "tar", "xzf", summed(t, dist, name+".tar.gz"))
				}
				wantFiles(t, dir, "LICENSE", "man/dense.1.gz", "completions/dense.bash")
				wantBuild(t, filepath.Join(dir, program), system, arch)
			})
		}
	}

	t.Run("deb", func(t *testing.T) {
		root := t.TempDir()
		release.Run(t, "", need.Program(t, "dpkg-deb"), "--extract", summed(t, dist, "dense_"+version+"_"+runtime.GOARCH+".deb"), root)
		wantFiles(t, filepath.Join(root, "usr/share"), "man/man1/dense.1.gz", "man/man1/dense-proxy.1.gz", "doc/dense/copyright",
			"bash-completion/completions/dense", "zsh/vendor-completions/_dense", "fish/vendor_completions.d/dense.fish")

		// Do as the unit would have systemd do.
		unit := settings(read(t, root, "usr/lib/systemd/system/dense.service"), "")
		start, file := strings.Fields(unit["ExecStart"]), read(t, root, unit["EnvironmentFile"])
		program := filepath.Join(root, start[0])
		for name, value := range settings(file, "") {
			t.Setenv(name, value)
		}
		t.Setenv("DENSE_UPSTREAM", application(t))
		wantVersion(t, program, tag)
		visit(t, command.Start(t, program, start[1:]...).URL)

		help := release.Run(t, "", program, "proxy", "--help")
		for name := range settings(file, "#?") {
			asFlag := "--" + strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(name, "DENSE_"), "_", "-"))
			if !strings.Contains(help, asFlag+" ") && !strings.Contains(help, name) {
				t.Errorf("the file of settings has %s, which dense proxy does not know", name)
			}
		}
	})
}

// summed returns the path of a file in dist, whose checksum must be listed.
func summed(t *testing.T, dist, name string) string {
	t.Helper()
	if line := fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(read(t, dist, name))), name); !strings.Contains(read(t, dist, "checksums.txt"), line) {
		t.Errorf("checksums.txt lacks %q", line)
	}
	return filepath.Join(dist, name)
}

func wantFiles(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		if read(t, dir, name) == "" {
			t.Errorf("%s is empty", name)
		}
	}
}

func wantBuild(t *testing.T, program, system, arch string) {
	t.Helper()
	info, err := buildinfo.ReadFile(program)
	check(t, err)
	lines := strings.Split(info.String(), "\n")
	if info.Main.Version != tag || !slices.Contains(lines, "build\tGOOS="+system) || !slices.Contains(lines, "build\tGOARCH="+arch) {
		t.Errorf("want %s for %s/%s, got:\n%s", tag, system, arch, info)
	}
	if strings.Contains(info.String(), "md2man") {
		t.Error("the program holds the generator of its man pages")
	}
}

// settings returns the NAME=VALUE lines of a file, each after what matches the prefix.
func settings(file, prefix string) map[string]string {
	values := map[string]string{}
	for _, m := range regexp.MustCompile(`(?m)^`+prefix+`(\w+)=(.*)$`).FindAllStringSubmatch(file, -1) {
		values[m[1]] = m[2]
	}
	return values
}
