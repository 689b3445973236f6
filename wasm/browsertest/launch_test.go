package browsertest

import (
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/certtest"
	"github.com/densehttp/dense/internal/testkit/need"
)

// launchPatience bounds a browser's start.
const launchPatience = 2 * time.Minute

// browsers holds those that have been started. All tests share them, each on hosts of its own.
var browsers = map[string]*browser{}

// authority signs the sites' certificates. Only the browsers' throwaway profiles trust it.
var authority = sync.OnceValue(func() *certtest.Authority {
	a, err := certtest.NewAuthority()
	if err != nil {
		panic(err)
	}
	return a
})

// settings is what driver.mjs is started with.
type settings struct {
	Kind         string   `json:"kind"`
	Executable   string   `json:"executable"`
	Profile      string   `json:"profile"`
	Proxy        string   `json:"proxy"`
	Authority    []byte   `json:"authority"`
	KeyHash      []byte   `json:"keyHash"`
	Remote       string   `json:"remote"`
	Certificates []pinned `json:"certificates,omitempty"`
}

type pinned struct {
	Host string `json:"host"`
	File string `json:"certificateFile"`
}

func getBrowser(tb testing.TB, kind string) *browser {
	tb.Helper()
	if testing.Short() {
		tb.Skip("browser tests do not run with -short")
	}
	if browsers[kind] == nil {
		browsers[kind] = launch(tb, kind, "", (*exec.Cmd).Start)
	}
	check(tb, browsers[kind].call(launchPatience, nil, "started"))
	return browsers[kind]
}

// launch starts a browser's driver by means of start. If remote is set, it is the address of every host under .test.
func launch(tb testing.TB, kind, remote string, start func(*exec.Cmd) error) *browser {
	tb.Helper()
	node, executable := need.Node(tb, "puppeteer-core"), findBrowser(tb, kind)
	b := &browser{kind: kind, waiting: map[int]chan answer{}}
	var err error
	b.profile, err = os.MkdirTemp("", "dense-"+kind)
	check(tb, err)
	b.proxy = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		b.refused.Store(r.Host, true)
		http.Error(w, "only loopback is allowed", http.StatusForbidden)
	}))
	b.cmd = exec.Command(node, "driver.mjs", b.writeSettings(tb, executable, remote))
	b.cmd.Stderr = os.Stderr
	b.input, err = b.cmd.StdinPipe()
	check(tb, err)
	output, err := b.cmd.StdoutPipe()
	check(tb, err)
	check(tb, start(b.cmd))
	go b.listen(output)
	return b
}

func findBrowser(tb testing.TB, kind string) string {
	tb.Helper()
	setting, names := "DENSE_CHROMIUM", []string{"chromium", "chromium-browser", "google-chrome"}
	switch kind {
	case firefox:
		setting, names = "DENSE_FIREFOX", []string{"firefox-esr", "firefox"}
	case webkit:
		setting, names = "DENSE_WEBKIT", []string{"WebKitWebDriver"}
		for _, program := range []string{"xvfb-run", "xauth", "dbus-run-session"} {
			need.Program(tb, program)
		}
	}
	if path := os.Getenv(setting); path != "" {
		return path
	}
	return need.Program(tb, names[0], names[1:]...)
}

func (b *browser) writeSettings(tb testing.TB, executable, remote string) (path string) {
	a := authority()
	s := settings{Kind: b.kind, Executable: executable, Profile: b.profile, Proxy: b.proxy.Listener.Addr().String(), Authority: a.Root.Raw, KeyHash: a.KeyHash[:], Remote: remote}
	// WebKit takes no authority but the system's. It takes a certificate for a host, and only as it starts.
	for n := int32(1); b.kind == webkit && n <= maxSites; n++ {
		host := hostName(siteCount.Load() + n)
		cert, err := a.Issue(host)
		check(tb, err)
		file := filepath.Join(b.profile, host+".pem")
		check(tb, os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]}), 0o600))
		s.Certificates = append(s.Certificates, pinned{host, file})
	}
	text, err := json.Marshal(s)
	check(tb, err)
	path = filepath.Join(b.profile, "settings.json")
	check(tb, os.WriteFile(path, text, 0o600))
	return path
}

func (b *browser) stop() {
	b.input.Close()
	timer := time.AfterFunc(patience, func() { _ = b.cmd.Process.Signal(os.Interrupt) })
	defer timer.Stop()
	_ = b.cmd.Wait() // a driver that failed has failed its tests already
	b.proxy.Close()
	os.RemoveAll(b.profile)
}
