package examples

import (
	"bufio"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/densehttp/dense/client"
	_ "github.com/densehttp/dense/middleware" // so that a change to it makes go test run these again
	"github.com/densehttp/dense/negotiate"
)

// command builds an example and returns the command that runs it.
func command(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	// Looking at the source keeps go test from reusing a result after it changes.
	if _, err := os.Stat(filepath.Join(name, "main.go")); err != nil {
		t.Fatal(err)
	}
	program := filepath.Join(t.TempDir(), name+".exe")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", program, "./"+name).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stderr = t.Output()
	return cmd
}

// visitor browses an example server.
type visitor struct {
	*testing.T
	*http.Client
	site string
}

func visit(t *testing.T, name string) visitor {
	t.Helper()
	cmd := command(t, name, "-listen", "127.0.0.1:0")
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context kills it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	site, ok := strings.CutPrefix(strings.TrimSpace(line), "Serving on ")
	if !ok {
		t.Fatalf("%s printed %q, %v", name, line, err)
	}
	jar, _ := cookiejar.New(nil)
	return visitor{t, &http.Client{Transport: new(client.Transport), Jar: jar}, site}
}

// expect gets path, or posts the form if there is one, and checks the page.
func (v visitor) expect(path string, form url.Values, text string, coding negotiate.Coding, resumed bool) {
	v.Helper()
	send := v.Get
	if form != nil {
		send = func(url string) (*http.Response, error) { return v.PostForm(url, form) }
	}
	resp, err := send(v.site + path)
	if err != nil {
		v.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if stats := client.StatsOf(resp); err != nil || !strings.Contains(string(body), text) || stats.Coding != coding || stats.Resumed != resumed {
		v.Errorf("%s: %+v, %v; want %s, resumed %t, and %q in:\n%s", path, stats, err, coding, resumed, text, body)
	}
}

func TestNetHTTP(t *testing.T) {
	v := visit(t, "nethttp")
	v.expect("/", nil, "The 2 times table", negotiate.Dense, false)
	v.expect("/table/12", nil, "<strong>144</strong>", negotiate.Dense, true)
}

func TestLogin(t *testing.T) {
	v := visit(t, "login")
	v.expect("/", nil, "Please log in", negotiate.Dense, false)
	v.expect("/login", url.Values{"name": {"<Ada>"}}, "Hello, &lt;Ada&gt;", negotiate.Dense, false)
	v.expect("/key", nil, "Your API key is", negotiate.Brotli, false)
	v.expect("/", nil, "Hello", negotiate.Dense, true)
	v.expect("/logout", url.Values{}, "Please log in", negotiate.Brotli, false)
	v.expect("/", nil, "Please log in", negotiate.Dense, false)
}

// sizes runs an example to its end and returns the plain and wire size on each
// of its five lines.
func sizes(t *testing.T, name string) (plain, wire []int) {
	t.Helper()
	out, err := command(t, name).Output()
	lines := regexp.MustCompile(`(\d+) bytes came as (\d+) of dense\n`).FindAllStringSubmatch(string(out), -1)
	if err != nil || len(lines) != 5 {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, line := range lines {
		p, _ := strconv.Atoi(line[1])
		w, _ := strconv.Atoi(line[2])
		plain, wire = append(plain, p), append(wire, w)
	}
	return plain, wire
}

func TestPoll(t *testing.T) {
	if _, wire := sizes(t, "poll"); wire[4] > wire[0]/3 {
		t.Errorf("later replies should cost far less than the first: %v", wire)
	}
}

func TestEvents(t *testing.T) {
	if plain, wire := sizes(t, "events"); wire[4] > plain[4]/2 {
		t.Errorf("%d bytes of events took %d", plain[4], wire[4])
	}
}
