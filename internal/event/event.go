// Package event defines what a build reports. The terminal, --json and the
// server's event stream all show these same values.
package event

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
)

// Event is one of the types of this package.
type Event interface{ Type() string }

// Target names an output: one source in one format.
type Target struct {
	Source  string `json:"source"`
	Format  string `json:"format"`
	Variant string `json:"variant,omitempty"`
	Path    string `json:"path"` // of the entry point, below out
}

// Ready says that the daemon listens.
type Ready struct {
	URL string `json:"url"`
	Out string `json:"out"` // absolute
}

// Reset tells a client of the event stream that it has missed events, and should read the status again.
type Reset struct{}

// Idle says that the daemon has nothing left to do.
type Idle struct{}

// Start says that work on a stale output begins.
type Start struct {
	Target
	Reason string `json:"reason"`
}

// Progress says how far an output is, from 0 to 1.
type Progress struct {
	Target
	Stage string  `json:"stage"`
	Done  float64 `json:"done"`
}

// The states of an Output.
const (
	Built  = "built"
	Cached = "cached"
)

// Output says that an output is up to date and in place.
type Output struct {
	Target
	State        string  `json:"state"`
	Reason       string  `json:"reason,omitempty"` // why it was stale; "" if it was not
	Hash         string  `json:"hash"`
	Bytes        int64   `json:"bytes"`
	SourceBytes  int64   `json:"source_bytes"`
	Splats       int     `json:"splats"`
	Seconds      float64 `json:"seconds"`
	Stages       []Stage `json:"stages,omitempty"`
	ChunksBuilt  int     `json:"chunks_built,omitempty"`
	ChunksCached int     `json:"chunks_cached,omitempty"`
	PSNR         float64 `json:"psnr,omitempty"`
	// Spawn is where a player can stand, in the world frame.
	Spawn *[3]float64 `json:"spawn,omitempty"`
}

// Stage is the time that one part of the work took. Parts that ran side by side add up.
type Stage struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"seconds"`
}

// Waiting says that a source is still being written.
type Waiting struct {
	Source  string `json:"source"`
	Message string `json:"message"`
}

// Warning is about a source or, without one, about the project.
type Warning struct {
	Source  string `json:"source,omitempty"`
	Message string `json:"message"`
}

// Failed says that outputs of a source could not be built. Their last good files stay.
type Failed struct {
	Source  string   `json:"source"`
	Message string   `json:"message"`
	Outputs []Target `json:"outputs"`
}

// Error is a mistake in the configuration or the command, or trouble that concerns no one source.
type Error struct {
	File       string `json:"file,omitempty"`
	Line       int    `json:"line,omitempty"`
	Column     int    `json:"column,omitempty"`
	Text       string `json:"text,omitempty"` // the line itself
	Message    string `json:"message"`
	Suggestion string `json:"suggestion,omitempty"`
}

// Config says that a changed configuration is in force.
type Config struct {
	File string `json:"file"`
}

// Stale says that a check found work to do.
type Stale struct {
	Target
	Reason string `json:"reason"`
}

// Changed lists the outputs whose files have changed. The files and the manifest are in place.
type Changed struct {
	Added   []Asset `json:"added"`
	Updated []Asset `json:"updated"`
	Removed []Asset `json:"removed"`
}

// Asset is one version of an output.
type Asset struct {
	Target
	Hash string `json:"hash"`
}

// Summary ends a build. It counts outputs.
type Summary struct {
	Built   int     `json:"built"`
	Cached  int     `json:"cached"`
	Failed  int     `json:"failed"`
	Removed int     `json:"removed"`
	Stale   int     `json:"stale"`
	Seconds float64 `json:"seconds"`
	Out     string  `json:"out,omitempty"` // absolute
}

// Count adds the outputs that an event reports on.
func (s *Summary) Count(e Event) {
	switch e := e.(type) {
	case Output:
		if e.State == Built {
			s.Built++
		} else {
			s.Cached++
		}
	case Failed:
		s.Failed += max(1, len(e.Outputs))
	case Stale:
		s.Stale++
	}
}

//revive:disable:exported Each Type is the event's name in JSON.

func (Ready) Type() string    { return "ready" }
func (Reset) Type() string    { return "reset" }
func (Idle) Type() string     { return "idle" }
func (Start) Type() string    { return "start" }
func (Progress) Type() string { return "progress" }
func (Output) Type() string   { return "output" }
func (Waiting) Type() string  { return "waiting" }
func (Warning) Type() string  { return "warning" }
func (Failed) Type() string   { return "failed" }
func (Error) Type() string    { return "error" }
func (Config) Type() string   { return "config" }
func (Stale) Type() string    { return "stale" }
func (Changed) Type() string  { return "changed" }
func (Summary) Type() string  { return "summary" }

//revive:enable:exported

// Kinds holds one event of every type.
var Kinds = []Event{
	Ready{}, Reset{}, Idle{}, Start{}, Progress{}, Output{}, Waiting{}, Warning{},
	Failed{}, Error{}, Config{}, Stale{}, Changed{}, Summary{},
}

// JSON returns an event as one line, without the line's end.
func JSON(e Event) []byte { return Tagged(e.Type(), e) }

// Tagged returns a struct as a JSON object that starts with a type.
func Tagged(kind string, value any) []byte {
	fields, err := json.Marshal(value)
	if err != nil {
		return JSON(Error{Message: fmt.Sprintf("internal error in a %s event: %v", kind, err)})
	}
	line := []byte(`{"type":"` + kind + `"`)
	if len(fields) > len("{}") {
		line = append(line, ',')
	}
	return append(line, fields[1:]...)
}

// Parse is the inverse of JSON.
func Parse(line []byte) (Event, error) {
	var head struct{ Type string }
	if err := json.Unmarshal(line, &head); err != nil {
		return nil, err
	}
	for _, kind := range Kinds {
		if kind.Type() == head.Type {
			value := reflect.New(reflect.TypeOf(kind))
			err := json.Unmarshal(line, value.Interface())
			return value.Elem().Interface().(Event), err
		}
	}
	return nil, errors.New("unknown event type " + head.Type)
}
