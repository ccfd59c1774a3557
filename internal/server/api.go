package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
)

// maxRequest bounds the body of a build request. It holds a command line's worth of paths.
const maxRequest = 4 << 20

func (s *server) serveStatus(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, s.daemon.Status())
}

// buildAnswer is the body of the answer to POST /api/build.
type buildAnswer struct {
	OK      bool              `json:"ok"`
	Summary event.Summary     `json:"summary"`
	Events  []json.RawMessage `json:"events"`
}

func answerOf(result project.Result) buildAnswer {
	answer := buildAnswer{OK: result.Summary.Failed == 0, Summary: result.Summary, Events: []json.RawMessage{}}
	for _, e := range result.Events {
		_, isError := e.(event.Error)
		answer.OK = answer.OK && !isError
		answer.Events = append(answer.Events, event.JSON(e))
	}
	return answer
}

func (s *server) serveBuild(w http.ResponseWriter, r *http.Request) {
	request, ok := readRequest(w, r)
	if !ok {
		return
	}
	result, err := s.daemon.Build(r.Context(), request)
	if err != nil {
		refuseBuild(w, err, http.StatusInternalServerError)
		return
	}
	writeJSON(w, http.StatusOK, answerOf(result))
}

// refuseBuild answers with an error of the daemon's. status is for one of no special kind.
func refuseBuild(w http.ResponseWriter, err error, status int) {
	switch {
	case errors.Is(err, project.ErrRequest):
		refuse(w, http.StatusBadRequest, err.Error())
	case errors.Is(err, context.Canceled):
		refuse(w, http.StatusServiceUnavailable, "the daemon is stopping or reloading; try again")
	default:
		refuse(w, status, project.ErrorEvent(err).Message)
	}
}

// readRequest returns the request in the body, or answers with what is wrong.
func readRequest(w http.ResponseWriter, r *http.Request) (request project.Request, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
	if errors.As(err, new(*http.MaxBytesError)) {
		refuse(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the request is over %d bytes; name folders in place of files", maxRequest))
		return request, false
	}
	if body = bytes.TrimSpace(body); err == nil && len(body) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		if err = decoder.Decode(&request); err == nil && decoder.InputOffset() < int64(len(body)) {
			err = errors.New("there is more after the object")
		}
	}
	if err != nil {
		refuse(w, http.StatusBadRequest, fmt.Sprintf(`bad request: %v; send nothing, or JSON such as {"sources":["assets/room.ply"],"force":false}`, err))
	}
	return request, err == nil
}
