package server

import (
	"cmp"
	"fmt"
	"net/http"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
)

const (
	// keepAlive is the longest silence on an event stream. Proxies cut silent connections.
	keepAlive = 20 * time.Second
	// stallLimit is how long a client may take nothing before it is dropped. It can resume.
	stallLimit = time.Minute
	// retryMillis is how soon a browser reconnects.
	retryMillis = 500
)

func (s *server) serveEvents(w http.ResponseWriter, r *http.Request) {
	s.journal.stream(w, r, keepAlive)
}

// stream sends server-sent events until the client goes.
func (j *journal) stream(w http.ResponseWriter, r *http.Request, silence time.Duration) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	if r.Method == http.MethodHead {
		return
	}
	position, known := j.end(), true
	text := fmt.Appendf(nil, "retry: %d\n", retryMillis)
	if id := cmp.Or(r.Header.Get("Last-Event-ID"), r.URL.Query().Get("last_event_id")); id != "" {
		position, known = j.position(id)
	}
	if known {
		// With an id in hand, a client that is cut off before its first event misses nothing either.
		text = fmt.Appendf(text, "id: %s\n\n", j.id(position))
	}
	message := func(line []byte) { text = fmt.Appendf(text, "id: %s\ndata: %s\n\n", j.id(position), line) }

	for ; ; text = nil {
		batch, grown, ok := j.read(position)
		if !ok || !known {
			position, known, batch, grown = j.end(), true, nil, nil
			message(event.JSON(event.Reset{}))
		}
		for _, entry := range batch {
			position++
			message(entry.line)
		}
		if len(text) == 0 {
			select {
			case <-r.Context().Done():
				return
			case <-grown:
				continue
			case <-time.After(silence):
				text = []byte(":\n\n")
			}
		}
		if send(w, text) != nil {
			return
		}
	}
}

// send writes part of a stream at once.
func send(w http.ResponseWriter, data []byte) error {
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(stallLimit))
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	if _, err := w.Write(data); err != nil {
		return err
	}
	return control.Flush()
}
