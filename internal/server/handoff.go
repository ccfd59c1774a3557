package server

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
)

// A handoff is POST /api/build for our own command line, which wants the events
// as they happen. The answer is lines of handoffLine. It is no promise to others:
// both ends are the same version.
const (
	handoffPath  = "/api/handoff"
	keyHeader    = "Splatbuild-Key"
	answerHeader = "Splatbuild-Answer"
)

// handoffLine has an event or, in the last line, either a result or an error.
type handoffLine struct {
	Event   json.RawMessage `json:"event,omitempty"`
	Result  *buildAnswer    `json:"result,omitempty"`
	Error   string          `json:"error,omitempty"`
	Request bool            `json:"request,omitempty"` // the error is in the request
}

func (s *server) serveHandoff(w http.ResponseWriter, r *http.Request) {
	if !sameSecret(r.Header.Get(keyHeader), s.card.Key) {
		refuse(w, http.StatusForbidden, "this is another daemon")
		return
	}
	request, ok := readRequest(w, r)
	if !ok {
		return
	}
	w.Header().Set(answerHeader, s.card.Answer)
	w.Header().Set("Content-Type", "application/x-ndjson")
	if send(w, nil) != nil {
		return
	}

	relay := relay{w: w, journal: s.journal, position: s.journal.end(), sent: map[string]bool{}}
	chosen, done := make(chan []string), make(chan struct{})
	request.Chosen = func(sources []string) { chosen <- sources }
	var result project.Result
	var err error
	go func() {
		defer close(done)
		err = graph.Guard(func() (err error) {
			result, err = s.daemon.Build(r.Context(), request)
			return err
		})
	}()
	for finished := false; !finished; {
		select {
		case sources := <-chosen:
			relay.follow(sources)
		case <-relay.catchUp():
		case <-done:
			finished = true
		}
	}
	relay.catchUp()
	relay.finish(result, err)
}

// relay passes on the events that concern one request. A client that has gone
// ends the request's context, so errors in writing need no handling.
type relay struct {
	w        http.ResponseWriter
	journal  *journal
	position uint64
	sources  map[string]bool // nil until the request's sources are known
	sent     map[string]bool // the lines that a result may hold as well
}

func (r *relay) follow(sources []string) {
	r.sources = make(map[string]bool, len(sources))
	for _, source := range sources {
		r.sources[source] = true
	}
}

// catchUp sends what has happened, and returns a channel that closes when there is more.
func (r *relay) catchUp() <-chan struct{} {
	for r.sources != nil {
		batch, grown, ok := r.journal.read(r.position)
		if !ok {
			r.position = r.journal.end() // the result has all that matters
		} else if len(batch) == 0 {
			return grown
		}
		var lines []handoffLine
		for _, entry := range batch {
			r.position++
			if e := r.concerning(entry.event); e != nil {
				lines = r.once(lines, e)
			}
		}
		r.write(lines)
	}
	return nil
}

// concerning returns as much of an event as a build of the sources would have reported, or nil.
func (r *relay) concerning(e event.Event) event.Event {
	concerns := false
	switch e := e.(type) {
	case event.Start:
		concerns = r.sources[e.Source]
	case event.Progress:
		concerns = r.sources[e.Source]
	case event.Output:
		concerns = r.sources[e.Source]
	case event.Failed:
		concerns = r.sources[e.Source]
	case event.Warning:
		concerns = e.Source == "" || r.sources[e.Source]
	case event.Changed:
		ours := func(assets []event.Asset) []event.Asset {
			return slices.DeleteFunc(slices.Clone(assets), func(asset event.Asset) bool { return !r.sources[asset.Source] })
		}
		if e = (event.Changed{Added: ours(e.Added), Updated: ours(e.Updated), Removed: ours(e.Removed)}); len(e.Added)+len(e.Updated)+len(e.Removed) > 0 {
			return e
		}
	}
	if !concerns {
		return nil
	}
	return e
}

// once adds an event to lines, unless it has been sent.
func (r *relay) once(lines []handoffLine, e event.Event) []handoffLine {
	line := event.JSON(e)
	if _, passing := e.(event.Progress); !passing {
		if r.sent[string(line)] {
			return lines
		}
		r.sent[string(line)] = true
	}
	return append(lines, handoffLine{Event: line})
}

func (r *relay) finish(result project.Result, err error) {
	if errors.Is(err, context.Canceled) {
		return // the daemon is stopping; with no last line, the client builds by itself
	}
	var lines []handoffLine
	for _, e := range result.Events {
		lines = r.once(lines, e)
	}
	if err != nil {
		r.write(append(lines, handoffLine{Error: project.ErrorEvent(err).Message, Request: errors.Is(err, project.ErrRequest)}))
		return
	}
	// Of the events, only errors bear on the exit code.
	result.Events = slices.DeleteFunc(result.Events, func(e event.Event) bool { return e.Type() != event.Error{}.Type() })
	answer := answerOf(result)
	r.write(append(lines, handoffLine{Result: &answer}))
}

func (r *relay) write(lines []handoffLine) {
	var text []byte
	for _, line := range lines {
		data, _ := json.Marshal(line) // these types always marshal
		text = append(append(text, data...), '\n')
	}
	if len(text) > 0 {
		_ = send(r.w, text)
	}
}
