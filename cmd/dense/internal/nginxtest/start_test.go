package nginxtest

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/densehttp/dense/internal/testkit/need"
)

const config = `
daemon off;
pid nginx.pid;
error_log stderr warn;
events {}
http {
	access_log off;
	client_body_temp_path body;
	proxy_temp_path proxy;
	fastcgi_temp_path fastcgi;
	uwsgi_temp_path uwsgi;
	scgi_temp_path scgi;
	proxy_cache_path cache keys_zone=pages:1m;

	gzip on;
	gzip_proxied any;
	gzip_types *;
	gzip_vary on;

	server {
		listen %s;
		location / {
			proxy_pass %s;
			proxy_cache pages;
			proxy_cache_valid any 10m;
			add_header X-Cache $upstream_cache_status always;
			%s
		}
	}
}`

// startNginx puts nginx, with the extra directives, in front of handler and
// returns its URL.
func startNginx(t *testing.T, handler http.Handler, directives string) string {
	t.Helper()
	program := need.Program(t, "nginx")
	upstream := httptest.NewServer(handler)
	t.Cleanup(upstream.Close)

	// nginx inherits the socket, as it does from an older self in an upgrade, so
	// there is no port to race for and no start to wait for.
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	socket, err := listener.File()
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()

	dir := t.TempDir()
	file := filepath.Join(dir, "nginx.conf")
	if err := os.WriteFile(file, fmt.Appendf(nil, config, listener.Addr(), upstream.URL, directives), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, program, "-p", dir, "-c", file, "-e", "stderr")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "-g", "user root;") // the default user cannot enter dir
	}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that the worker ends too
	cmd.Env, cmd.ExtraFiles, cmd.Stderr = []string{"NGINX=3;"}, []*os.File{socket}, t.Output()
	t.Cleanup(func() {
		stop()
		_ = cmd.Wait() // it reports the cancellation
	})
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return "http://" + listener.Addr().String()
}
