package cachedb

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"
)

// Remote is a shared cache that speaks Bazel's HTTP protocol: GET, HEAD and
// PUT on URL/ac/KEY and URL/cas/DIGEST.
type Remote struct {
	URL            string
	Token          string // sent as a bearer token
	User, Password string // sent by Basic authentication when there is no Token
	ReadOnly       bool
	// Timeout is how long the server may keep silent. 0 means five seconds.
	Timeout time.Duration
}

const (
	defaultTimeout = 5 * time.Second
	// slowestRate, in bytes a second, cuts off a server that drips: building is faster than that.
	slowestRate = 100 << 10
	// restAfterFailure keeps a dead server from costing a timeout for every output.
	restAfterFailure = time.Minute
	// transfers is how many requests run at once for one entry.
	transfers = 8
)

var (
	errNotFound = errors.New("not found")
	errTooSlow  = errors.New("the server is too slow")
	// errWrong marks a bad answer from a server that is otherwise working.
	errWrong = errors.New("wrong data")
)

type remote struct {
	Remote
	client *http.Client
	warn   func(string)
	// distrusted holds the keys for which the server gave wrong data. Their
	// files are uploaded again even if the server says that it has them.
	distrusted sync.Map
	// offered holds the keys used since the last Share.
	offered sync.Map

	mu sync.Mutex
	// No request, or no upload, is made before these times.
	readAfter, writeAfter time.Time
}

func newRemote(r Remote, warn func(string)) *remote {
	r.URL = strings.TrimRight(r.URL, "/")
	if r.Timeout == 0 {
		r.Timeout = defaultTimeout
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = transfers
	return &remote{Remote: r, client: &http.Client{Transport: transport}, warn: warn}
}

func (r *remote) usable(writing bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	return now.After(r.readAfter) && (!writing || !r.ReadOnly && now.After(r.writeAfter))
}

// failed turns an error into one warning, and rests the server if it is not working.
func (r *remote) failed(ctx context.Context, err error, writing bool) {
	if ctx.Err() != nil {
		return
	}
	until, outcome := &r.readAfter, "building locally"
	if writing {
		until, outcome = &r.writeAfter, "a later build will upload again"
	}
	r.mu.Lock()
	known := time.Now().Before(*until)
	if !errors.Is(err, errWrong) {
		*until = time.Now().Add(restAfterFailure)
	}
	r.mu.Unlock()
	if !known {
		r.warn(fmt.Sprintf("shared cache %s: %v; %s", r.shown(), err, outcome))
	}
}

// shown is the URL without what might be a secret.
func (r *remote) shown() string {
	address, err := url.Parse(r.URL)
	if err != nil {
		return "(invalid URL)"
	}
	return address.Scheme + "://" + address.Host + address.Path
}

// request is one exchange with the server.
type request struct {
	method, path string
	size         int64 // of the body sent or expected, where known
	body         io.Reader
	receive      func(io.Reader) error
}

func (r *remote) do(ctx context.Context, req request) error {
	allowed := 2*r.Timeout + time.Duration(req.size/slowestRate)*time.Second
	ctx, stop := context.WithTimeoutCause(ctx, allowed, errTooSlow)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(r.Timeout, func() { cancel(errTooSlow) })
	defer silence.Stop()

	err := r.exchange(ctx, req, func() { silence.Reset(r.Timeout) })
	if err != nil && errors.Is(context.Cause(ctx), errTooSlow) {
		return errTooSlow
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err // without the URL
	}
	return err
}

func (r *remote) exchange(ctx context.Context, req request, heard func()) error {
	out, err := http.NewRequestWithContext(ctx, req.method, r.URL+req.path, nil)
	if err != nil {
		return err
	}
	if req.body != nil && req.size > 0 {
		out.Body, out.ContentLength = io.NopCloser(noisyReader{req.body, heard}), req.size
	}
	if strings.HasPrefix(req.path, "/ac/") {
		// bazel-remote takes and gives protobuf's JSON form for exactly this type.
		out.Header.Set("Accept", "application/json")
		out.Header.Set("Content-Type", "application/json")
	}
	if r.Token != "" {
		out.Header.Set("Authorization", "Bearer "+r.Token)
	} else if r.User != "" || r.Password != "" {
		out.SetBasicAuth(r.User, r.Password)
	}

	response, err := r.client.Do(out)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusNotFound && req.method != http.MethodPut:
		return errNotFound
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%s was refused with status %d (check the credentials)", req.method, status)
	case status/100 != 2:
		return fmt.Errorf("%s failed with status %d", req.method, status)
	case req.receive != nil:
		return req.receive(noisyReader{response.Body, heard})
	}
	return nil
}

// noisyReader reports every sign of life.
type noisyReader struct {
	io.Reader
	heard func()
}

func (r noisyReader) Read(p []byte) (int, error) {
	defer r.heard()
	return r.Reader.Read(p)
}
