package middleware_test

import (
	"os/exec"
	"strings"
	"testing"
)

func TestImportsPointOneWay(t *testing.T) {
	const module = "github.com/densehttp/dense/"
	heavy := []string{"redis", "prometheus", "minify", "cobra", "pflag", "go-chi", "wazero", module + "cmd", module + "examples"}
	for pkg, forbidden := range map[string][]string{
		"middleware": append([]string{module + "client"}, heavy...),
		"client":     append([]string{module + "middleware", module + "wasm"}, heavy...),
		"negotiate":  {"github.com/"},
		"encoding":   append([]string{"net/http", module + "negotiate"}, heavy...),
	} {
		out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{join .Deps "\n"}}`, module+pkg).Output()
		check(t, err)
		deps := strings.Fields(string(out))
		equal(t, pkg+" has dependencies", len(deps) > 0, true)
		for _, dep := range deps {
			for _, name := range forbidden {
				if strings.Contains(dep, name) {
					t.Errorf("%s depends on %s", pkg, dep)
				}
			}
		}
	}
}
