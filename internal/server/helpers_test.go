package server

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
)

const (
	spzRules = "out = 'out'\n[[rule]]\nsources = ['in/**/*.ply']\noutputs = ['spz']\n"
	// patience is how long a test waits for what must happen.
	patience = time.Minute
)

// fixture is a project, and its daemon once it is started.
type fixture struct {
	t   *testing.T
	dir string
	url string
	// stop ends the daemon and waits for it.
	stop func()

	mu     sync.Mutex
	events []event.Event
	read   int               // how many of them await has passed
	hook   func(event.Event) // is called by whichever part of the daemon reports
}

func newFixture(t *testing.T, config string, sources ...string) *fixture {
	t.Helper()
	f := &fixture{t: t, dir: t.TempDir()}
	f.write(rules.FileName, []byte(config))
	for i, name := range sources {
		f.write(name, scenePLY(t, uint64(i)))
	}
	return f
}

func scenePLY(t *testing.T, seed uint64) []byte {
	t.Helper()
	var data bytes.Buffer
	if err := ply.Write(t.Context(), &data, testkit.Scene(seed, 200, 1)); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func (f *fixture) path(name string) string { return filepath.Join(f.dir, filepath.FromSlash(name)) }

// write replaces a file in one step, so that the daemon never sees half of it.
func (f *fixture) write(name string, data []byte) {
	f.t.Helper()
	temp := testkit.WriteFile(f.t, f.path(name)+".part", data)
	if err := os.Rename(temp, f.path(name)); err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) config() *rules.Config {
	f.t.Helper()
	config, err := rules.Load(f.path(rules.FileName))
	if err != nil {
		f.t.Fatal(err)
	}
	return config
}

// start runs the daemon, and returns when it is idle.
func (f *fixture) start(token string) *fixture {
	f.t.Helper()
	ctx, cancel := context.WithCancel(f.t.Context())
	config, done := f.config(), make(chan error, 1)
	go func() { done <- Watch(ctx, config, Options{Listen: "127.0.0.1:0", Token: token, Emit: f.emit}) }()
	f.stop = sync.OnceFunc(func() {
		cancel()
		if err := within(f.t, done); err != nil {
			f.t.Error(err)
		}
	})
	f.t.Cleanup(f.stop)
	f.url = await[event.Ready](f).URL
	await[event.Idle](f)
	return f
}

func (f *fixture) emit(e event.Event) {
	f.mu.Lock()
	f.events = append(f.events, e)
	hook := f.hook
	f.mu.Unlock()
	if hook != nil {
		hook(e)
	}
}

// reported returns the events so far.
func (f *fixture) reported() []event.Event {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.events)
}

// stall holds up every build that starts from now on, until release is called.
func (f *fixture) stall() (release func()) {
	gate := make(chan struct{})
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = func(e event.Event) {
		if _, ok := e.(event.Start); ok {
			<-gate
		}
	}
	release = sync.OnceFunc(func() { close(gate) })
	f.t.Cleanup(release)
	return release
}

// await returns the daemon's next event of a type.
func await[E event.Event](f *fixture) (found E) {
	f.t.Helper()
	for start := time.Now(); time.Since(start) < patience; time.Sleep(2 * time.Millisecond) {
		f.mu.Lock()
		i := slices.IndexFunc(f.events[f.read:], func(e event.Event) bool { return e.Type() == found.Type() })
		if i >= 0 {
			found, f.read = f.events[f.read+i].(E), f.read+i+1
		}
		f.mu.Unlock()
		if i >= 0 {
			return found
		}
	}
	f.t.Fatalf("no %s event came", found.Type())
	return found
}

func within[T any](t *testing.T, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatal("it never ended")
	}
	return value
}

// meanwhile runs do beside the test.
func meanwhile[T any](do func() T) <-chan T {
	c := make(chan T, 1)
	go func() { c <- do() }()
	return c
}

// stillWaiting fails the test if c has an answer soon.
func stillWaiting[T any](t *testing.T, c <-chan T) {
	t.Helper()
	select {
	case <-c:
		t.Fatal("the answer came too early")
	case <-time.After(150 * time.Millisecond):
	}
}

type answer struct {
	status int
	header http.Header
	body   []byte
}

var client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// request takes headers as names and values in turn.
func request(ctx context.Context, method, url, body string, headers ...string) (*http.Response, error) {
	r, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	r.Host = r.Header.Get("Host")
	return client.Do(r)
}

// ask gives status 0 if there was no whole answer.
func (f *fixture) ask(method, path, body string, headers ...string) answer {
	response, err := request(f.t.Context(), method, f.url+path, body, headers...)
	if err != nil {
		return answer{body: []byte(err.Error())}
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return answer{body: []byte(err.Error())}
	}
	return answer{response.StatusCode, response.Header, data}
}

func (f *fixture) get(path string, headers ...string) answer {
	return f.ask(http.MethodGet, path, "", headers...)
}

func (a answer) must(t *testing.T, status int) answer {
	t.Helper()
	if a.status != status {
		t.Fatalf("status %d, want %d: %.300q", a.status, status, a.body)
	}
	return a
}

// stream reads server-sent events.
type stream struct {
	t      *testing.T
	body   io.Closer
	lines  *bufio.Reader
	lastID string
}

// subscribe returns once the stream has given its first id.
func subscribe(t *testing.T, url string, headers ...string) *stream {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	response, err := request(ctx, http.MethodGet, url, "", headers...) //nolint:bodyclose // cancel closes it
	if err != nil || response.Header.Get("Content-Type") != "text/event-stream" {
		t.Fatal(response, err)
	}
	s := &stream{t: t, body: response.Body, lines: bufio.NewReader(response.Body)}
	for s.lastID == "" {
		s.line()
	}
	return s
}

func (s *stream) line() string {
	s.t.Helper()
	line, err := s.lines.ReadString('\n')
	if err != nil {
		s.t.Fatal(err)
	}
	line = strings.TrimSuffix(line, "\n")
	if id, ok := strings.CutPrefix(line, "id: "); ok {
		s.lastID = id
	}
	return line
}

func (s *stream) next() event.Event {
	s.t.Helper()
	for {
		if data, ok := strings.CutPrefix(s.line(), "data: "); ok {
			e, err := event.Parse([]byte(data))
			if err != nil {
				s.t.Fatal(err)
			}
			return e
		}
	}
}
