package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path/filepath"
	"slices"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

// greetingLimit is how long a daemon has to show that it is alive, and not suspended.
const greetingLimit = 5 * time.Second

// The errors of HandOff that leave the work to its caller.
var (
	ErrNoDaemon   = errors.New("no daemon of this configuration and version is running")
	ErrDaemonLost = errors.New("the daemon stopped before the build had ended")
)

// daemonError is the error that ended a build in the daemon.
type daemonError struct{ line handoffLine }

func (e daemonError) Error() string { return e.line.Error }

func (e daemonError) Is(target error) bool { return e.line.Request && target == project.ErrRequest }

// HandOff has the configuration's daemon do a build, and passes its events to emit.
// The result's events are only the errors.
func HandOff(ctx context.Context, config *rules.Config, request project.Request, emit func(event.Event)) (project.Result, error) {
	c, err := readCard(cardPath(config))
	if err != nil || c.Program != program() || c.Answer == "" || !isOwn(c.Address.Addr()) {
		return project.Result{}, ErrNoDaemon
	}
	// The daemon may have reached the folder through other links.
	request.Sources = slices.Clone(request.Sources)
	for i, source := range request.Sources {
		if relative, err := filepath.Rel(config.Dir, source); err == nil {
			request.Sources[i] = relative
		}
	}
	body, _ := json.Marshal(request) // this type always marshals
	at := url.URL{Scheme: "http", Host: c.Address.String(), Path: handoffPath}
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, at.String(), bytes.NewReader(body))
	if err != nil {
		return project.Result{}, ErrNoDaemon
	}
	post.Header.Set(keyHeader, c.Key)
	// A bare transport takes no proxy and follows no redirect.
	transport := &http.Transport{
		DialContext:           (&net.Dialer{Timeout: greetingLimit}).DialContext,
		ResponseHeaderTimeout: greetingLimit,
		DisableKeepAlives:     true,
	}
	response, err := transport.RoundTrip(post)
	if err != nil {
		return project.Result{}, ErrNoDaemon
	}
	defer response.Body.Close()
	if response.Header.Get(answerHeader) != c.Answer {
		return project.Result{}, ErrNoDaemon
	}
	return receive(json.NewDecoder(response.Body), emit)
}

func receive(lines *json.Decoder, emit func(event.Event)) (result project.Result, err error) {
	for {
		var line handoffLine
		switch err := lines.Decode(&line); {
		case err != nil:
			return result, ErrDaemonLost
		case line.Error != "":
			return result, daemonError{line}
		case line.Result != nil:
			result.Summary = line.Result.Summary
			for _, text := range line.Result.Events {
				if e, err := event.Parse(text); err == nil {
					result.Events = append(result.Events, e)
				}
			}
			return result, nil
		}
		if e, err := event.Parse(line.Event); err == nil {
			emit(e)
		}
	}
}

// isOwn reports whether an address is this machine's. A cache folder may have come from another.
func isOwn(address netip.Addr) bool {
	if address.IsLoopback() {
		return true
	}
	own, _ := net.InterfaceAddrs()
	return slices.ContainsFunc(own, func(a net.Addr) bool {
		network, ok := a.(*net.IPNet)
		return ok && network.IP.Equal(address.AsSlice())
	})
}
