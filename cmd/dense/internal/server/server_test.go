package server

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/certtest"
)

// patience bounds waits for things that must happen. No test depends on its running out.
const patience = 20 * time.Second

type running struct {
	url, addr string
	stop      func()
	stopped   <-chan struct{}
}

func start(t *testing.T, config Config, handler http.HandlerFunc) running {
	t.Helper()
	config.Addr, config.Log = "127.0.0.1:0", slog.New(slog.DiscardHandler)
	srv, err := Listen(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if err := srv.Serve(ctx, handler); err != nil {
			t.Errorf("Serve: %v", err)
		}
	}()
	t.Cleanup(func() { stop(); <-stopped })
	return running{srv.URL(), srv.listener.Addr().String(), stop, stopped}
}

func await[T any](t *testing.T, what string, c <-chan T) T {
	t.Helper()
	select {
	case value := <-c:
		return value
	case <-time.After(patience):
		t.Fatalf("still waiting for %s", what)
		panic("unreachable")
	}
}

func newClient(t *testing.T, major int, config *tls.Config) *http.Client {
	var protocols http.Protocols
	protocols.SetHTTP1(major == 1)
	protocols.SetHTTP2(major == 2)
	protocols.SetUnencryptedHTTP2(major == 2)
	transport := &http.Transport{Protocols: &protocols, TLSClientConfig: config, DisableKeepAlives: config != nil}
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, Timeout: 2 * patience}
}

func eachProtocol(t *testing.T, test func(*testing.T, *http.Client)) {
	t.Parallel()
	for major := 1; major <= 2; major++ {
		t.Run(fmt.Sprintf("HTTP%d", major), func(t *testing.T) {
			t.Parallel()
			test(t, newClient(t, major, nil))
		})
	}
}

func text(resp *http.Response, err error) (string, error) {
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return string(body), err
}

func sayProtocol(w http.ResponseWriter, r *http.Request) { io.WriteString(w, r.Proto) }

func TestBothProtocolsWithAndWithoutTLS(t *testing.T) {
	cert := certtest.Write(t, t.TempDir())
	plain := start(t, Config{}, sayProtocol)
	secure := start(t, Config{CertFile: cert.CertFile, KeyFile: cert.KeyFile}, sayProtocol)
	for major, want := range map[int]string{1: "HTTP/1.1", 2: "HTTP/2.0"} {
		for _, url := range []string{plain.url, secure.url} {
			if got, err := text(newClient(t, major, cert.Client()).Get(url)); got != want || err != nil {
				t.Errorf("%s: got %q, %v; want %s", url, got, err, want)
			}
		}
	}
}

func TestCertificateFollowsItsFiles(t *testing.T) {
	dir := t.TempDir()
	first := certtest.Write(t, dir)
	srv := start(t, Config{CertFile: first.CertFile, KeyFile: first.KeyFile}, sayProtocol)

	if err := os.WriteFile(first.KeyFile, []byte("half written"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := text(newClient(t, 1, first.Client()).Get(srv.url)); err != nil {
		t.Errorf("with a broken key on disk: %v", err)
	}
	renewed := certtest.Write(t, dir)
	if _, err := text(newClient(t, 1, renewed.Client()).Get(srv.url)); err != nil {
		t.Errorf("after the renewal: %v", err)
	}
}

func TestQuietStreamOutlivesTheStallTimeout(t *testing.T) {
	const stall = time.Second
	eachProtocol(t, func(t *testing.T, client *http.Client) {
		srv := start(t, Config{StallTimeout: stall}, func(w http.ResponseWriter, r *http.Request) {
			request, _ := io.ReadAll(r.Body)
			w.Write(request)
			w.(http.Flusher).Flush()
			time.Sleep(stall * 3 / 2)
			fmt.Fprint(w, " second ", r.Context().Err())
		})
		if got, err := text(client.Post(srv.url, "", strings.NewReader("first"))); got != "first second <nil>" || err != nil {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestClientThatStopsReadingIsDropped(t *testing.T) {
	eachProtocol(t, func(t *testing.T, client *http.Client) {
		failed := make(chan error, 1)
		srv := start(t, Config{StallTimeout: time.Second}, func(w http.ResponseWriter, _ *http.Request) {
			var err error
			for block := make([]byte, 1<<20); err == nil; {
				_, err = w.Write(block)
			}
			failed <- err
		})
		if resp, err := client.Get(srv.url); err == nil {
			defer resp.Body.Close()
		}
		_ = await(t, "the handler's write to fail", failed) // the protocols report it differently
	})
}

func TestClientThatStopsSendingIsDropped(t *testing.T) {
	eachProtocol(t, func(t *testing.T, client *http.Client) {
		failed := make(chan error, 1)
		srv := start(t, Config{StallTimeout: 200 * time.Millisecond}, func(_ http.ResponseWriter, r *http.Request) {
			_, err := io.ReadAll(r.Body)
			failed <- err
		})
		body, upload := io.Pipe()
		defer upload.Close()
		go upload.Write([]byte("a start"))
		go func() { _, _ = text(client.Post(srv.url, "", body)) }()
		if err := await(t, "the handler's read to fail", failed); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("read ended with %v", err)
		}
	})
}

func dial(t *testing.T, addr, request string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	io.WriteString(conn, request)
	return conn
}

func TestBodyThatIsNeverSentNorReadEndsTheConnection(t *testing.T) {
	t.Parallel()
	srv := start(t, Config{StallTimeout: 200 * time.Millisecond}, func(http.ResponseWriter, *http.Request) {})
	conn := dial(t, srv.addr, "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\n")
	if _, err := io.ReadAll(conn); err != nil {
		t.Errorf("the server kept the connection: %v", err)
	}
}

func TestUploadCanBeAnsweredAsItArrives(t *testing.T) {
	eachProtocol(t, func(t *testing.T, client *http.Client) {
		srv := start(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
			w.(http.Flusher).Flush()
			io.Copy(w, r.Body)
		})
		want := strings.Repeat("upload ", 5000)
		if got, err := text(client.Post(srv.url, "", strings.NewReader(want))); got != want || err != nil {
			t.Errorf("%d of %d bytes came back, %v", len(got), len(want), err)
		}
	})
}

func TestConnectionIsKeptAfterAnUpload(t *testing.T) {
	srv := start(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
		io.Copy(io.Discard, r.Body)
		io.WriteString(w, r.RemoteAddr)
	})
	client := newClient(t, 1, nil)
	client.Transport.(*http.Transport).MaxConnsPerHost = 1
	first, _ := text(client.Post(srv.url, "", strings.NewReader("one")))
	if second, err := text(client.Post(srv.url, "", strings.NewReader("two"))); first != second || err != nil {
		t.Errorf("came from %s and then %s, %v", first, second, err)
	}
}

func TestStopLetsResponsesFinish(t *testing.T) {
	eachProtocol(t, func(t *testing.T, client *http.Client) {
		finish := make(chan struct{})
		srv := start(t, Config{ShutdownTimeout: patience}, func(w http.ResponseWriter, _ *http.Request) {
			w.(http.Flusher).Flush()
			<-finish
			io.WriteString(w, "complete")
		})
		resp, err := client.Get(srv.url)
		srv.stop()
		select {
		case <-srv.stopped:
			t.Error("stopped with a response in flight")
		case <-time.After(100 * time.Millisecond):
		}
		close(finish)
		if got, err := text(resp, err); got != "complete" || err != nil {
			t.Errorf("got %q, %v", got, err)
		}
		await(t, "the server to stop", srv.stopped)
	})
}

func TestStopCutsOffEndlessStreamsWithAnError(t *testing.T) {
	eachProtocol(t, func(t *testing.T, client *http.Client) {
		srv := start(t, Config{ShutdownTimeout: 50 * time.Millisecond}, func(w http.ResponseWriter, r *http.Request) {
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		})
		resp, err := client.Get(srv.url)
		if err != nil {
			t.Fatal(err)
		}
		srv.stop()
		await(t, "the server to stop", srv.stopped)
		if _, err := text(resp, nil); err == nil {
			t.Error("the stream seemed to end well")
		}
	})
}

func TestStopWaitsForUpgradedConnections(t *testing.T) {
	t.Parallel()
	srv := start(t, Config{StallTimeout: 50 * time.Millisecond, ShutdownTimeout: patience}, func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.Close()
		io.WriteString(conn, "hello\n")
		io.Copy(conn, conn)
	})
	conn := dial(t, srv.addr, "GET / HTTP/1.1\r\nHost: x\r\n\r\n")
	lines := bufio.NewScanner(conn)
	lines.Scan()
	srv.stop()
	select {
	case <-srv.stopped:
		t.Fatal("stopped with a connection open")
	case <-time.After(200 * time.Millisecond):
	}
	io.WriteString(conn, "echo\n")
	if !lines.Scan() || lines.Text() != "echo" {
		t.Errorf("got %q, %v", lines.Text(), lines.Err())
	}
	conn.Close()
	await(t, "the server to stop", srv.stopped)
}
