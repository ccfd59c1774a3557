// Package server is the daemon's HTTP side: the outputs, the event stream, the
// editor API and the dashboard.
package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

const (
	// DefaultAddress is where a daemon listens unless it is told otherwise.
	DefaultAddress = "127.0.0.1:7528"
	// TokenVariable is the environment variable that holds the token.
	TokenVariable = "SPLATBUILD_TOKEN"
)

// ErrAddress is wrapped by the error for an address that cannot be served as it is given.
var ErrAddress = errors.New("cannot listen")

// Options says how to run a daemon.
type Options struct {
	Listen string // wins over the configuration's address
	Token  string // if set, every request must carry it
	Poll   bool
	Emit   func(event.Event) // gets every event, from any goroutine
}

// server answers requests about one daemon.
type server struct {
	daemon  *project.Daemon
	journal *journal
	access  access
	card    cardHolder
	tags    tagCache
	// answering is held for reading by every request, so that stopping can wait for them.
	answering sync.RWMutex
}

// Watch runs a daemon and serves it until ctx ends. Its first event is Ready.
func Watch(ctx context.Context, config *rules.Config, o Options) error {
	address := cmp.Or(o.Listen, config.Server.Listen)
	listener, err := listen(address, DefaultAddress, o.Token)
	if err != nil {
		return err
	}
	bound := listener.Addr().(*net.TCPAddr).AddrPort()
	s := &server{journal: newJournal(journalBytes), access: newAccess(address, bound.Addr(), o.Token)}
	s.card.card = newCard(reachable(bound))

	var emit func(event.Event)
	emit = func(e event.Event) {
		switch e.(type) {
		case event.Ready, event.Config, event.Idle:
			s.card.put(s.daemon.Config())
		}
		s.journal.add(e)
		o.Emit(e)
		if _, ok := e.(event.Config); ok && o.Listen == "" && s.daemon.Config().Server.Listen != config.Server.Listen {
			emit(event.Warning{Message: "server.listen has changed; restart splatbuild watch to use the new address"})
		}
	}
	s.daemon = project.NewDaemon(config, o.Poll, emit)
	defer s.card.remove()
	emit(event.Ready{URL: "http://" + s.card.Address.String(), Out: config.Out})
	return s.run(ctx, listener, warner(emit))
}

// run returns once the daemon and every request have ended.
func (s *server) run(ctx context.Context, listener net.Listener, complaints io.Writer) error {
	group, ctx := errgroup.WithContext(ctx)
	handler := s.guard(s.routes())
	web := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if s.answering.TryRLock() {
				defer s.answering.RUnlock()
				handler.ServeHTTP(w, r)
			}
		}),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 30 * time.Second,
		ErrorLog:          log.New(complaints, "", 0),
	}
	group.Go(func() error { return s.daemon.Run(ctx) })
	group.Go(func() error {
		if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return fmt.Errorf("the server stopped: %w", err)
		}
		return nil
	})
	<-ctx.Done()
	_ = web.Close()    // streams never end by themselves, so there is no gentler way
	s.answering.Lock() // for good
	return group.Wait()
}

// warner turns what net/http logs into warnings.
type warner func(event.Event)

func (w warner) Write(line []byte) (int, error) {
	w(event.Warning{Message: strings.TrimSpace(string(line))})
	return len(line), nil
}

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /assets/{path...}", s.serveAsset)
	mux.HandleFunc("GET /events", s.serveEvents)
	mux.HandleFunc("GET /api/status", s.serveStatus)
	mux.HandleFunc("POST /api/build", s.serveBuild)
	mux.HandleFunc("GET /api/preview", s.servePreview)
	mux.HandleFunc("POST "+handoffPath, s.serveHandoff)
	mux.HandleFunc("GET "+dashboardPath+"{file}", serveDashboard)
	mux.HandleFunc("GET /{$}", serveDashboard)
	return mux
}

// listen opens an address or, without one, the usual one. Only that may give way to a free port.
func listen(address, usual, token string) (net.Listener, error) {
	given := address != ""
	address = cmp.Or(address, usual)
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return nil, fmt.Errorf("%w on %q: give a host and a port, such as %s", ErrAddress, address, DefaultAddress)
	}
	at, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w on %s: %w", ErrAddress, address, err)
	}
	if !at.IP.IsLoopback() && token == "" {
		return nil, fmt.Errorf("%w on %s without a token, as other machines can reach it; set %s to a long random text, or listen on 127.0.0.1",
			ErrAddress, address, TokenVariable)
	}
	listener, err := net.Listen("tcp", at.String())
	if err != nil && !given {
		listener, err = net.Listen("tcp", net.JoinHostPort(host, "0"))
	}
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen, where port 0 is any free one", err)
	}
	return listener, nil
}

// reachable returns the address at which this machine finds a listener.
func reachable(bound netip.AddrPort) netip.AddrPort {
	address := bound.Addr().Unmap()
	if address.IsUnspecified() {
		address = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.AddrPortFrom(address, bound.Port())
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		refuse(w, http.StatusInternalServerError, err.Error())
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n'))
}

// refuse answers with an error.
func refuse(w http.ResponseWriter, status int, message string) {
	writeJSON(w, status, struct {
		OK    bool   `json:"ok"`
		Error string `json:"error"`
	}{Error: message})
}
