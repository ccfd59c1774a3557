package project

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/pipeline"
)

// The states of a source or an output.
const (
	StateQueued   = "queued"
	StateBuilding = "building"
	StateWaiting  = "waiting"
	StateFailed   = "failed"
	StateReady    = "ready"
)

// Status is a daemon's state at one moment.
type Status struct {
	Config   string         `json:"config"`
	Out      string         `json:"out"`
	Idle     bool           `json:"idle"`
	Errors   []event.Error  `json:"errors"`
	Warnings []string       `json:"warnings"`
	Sources  []SourceStatus `json:"sources"`
}

// SourceStatus is the state of one source.
type SourceStatus struct {
	Name     string         `json:"name"`
	State    string         `json:"state"`
	Bytes    int64          `json:"bytes"`
	Splats   int            `json:"splats"`
	Bands    int            `json:"bands"`
	Errors   []string       `json:"errors"`
	Warnings []string       `json:"warnings"`
	Waiting  string         `json:"waiting,omitempty"`
	Outputs  []OutputStatus `json:"outputs"`
}

// OutputStatus is the state of one output. The fields from Hash on describe its last good build, if any.
type OutputStatus struct {
	event.Target
	State   string      `json:"state"`
	Stage   string      `json:"stage,omitempty"`
	Done    float64     `json:"done,omitempty"`
	Hash    string      `json:"hash,omitempty"`
	Bytes   int64       `json:"bytes,omitempty"`
	Splats  int         `json:"splats,omitempty"`
	Levels  []int       `json:"levels,omitempty"`
	Spawn   *[3]float64 `json:"spawn,omitempty"`
	PSNR    float64     `json:"psnr,omitempty"`
	Reason  string      `json:"reason,omitempty"`
	Seconds float64     `json:"seconds,omitempty"`
}

// Status returns the daemon's state.
func (d *Daemon) Status() Status {
	d.mu.Lock()
	p, problem := d.project, d.configError
	d.mu.Unlock()
	config, records := p.config(), p.books.Records()
	status := Status{Config: config.Path, Out: config.Out, Errors: []event.Error{}, Warnings: []string{}, Sources: []SourceStatus{}}
	if problem != nil {
		status.Errors = append(status.Errors, *problem)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	status.Idle = p.surveyed && !p.announce
	if p.lastError != nil {
		status.Errors = append(status.Errors, ErrorEvent(p.lastError))
	}
	for _, notice := range p.notices {
		switch notice := notice.(type) {
		case event.Error:
			status.Errors = append(status.Errors, notice)
		case event.Warning:
			status.Warnings = append(status.Warnings, notice.Message)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.runs)) {
		if r := p.runs[name]; !r.plan.resolved || len(r.plan.outputs) > 0 {
			status.Sources = append(status.Sources, r.status(records[name]))
		}
	}
	return status
}

func (r *run) status(record *ledger.Record) SourceStatus {
	s := SourceStatus{Name: r.plan.name, Bytes: r.plan.stamp.Size, Errors: []string{}, Warnings: []string{}, Outputs: []OutputStatus{}}
	if len(r.plan.inputs) > 0 {
		source := r.plan.inputs[0]
		s.Bytes, s.Splats, s.Bands = source.Bytes(), source.Splats, source.Bands
	}
	s.State = [...]string{unfinished: StateQueued, succeeded: StateReady, failed: StateFailed, waiting: StateWaiting, superseded: StateQueued}[r.outcome]
	for _, e := range r.events {
		switch e := e.(type) {
		case event.Warning:
			s.Warnings = append(s.Warnings, e.Message)
		case event.Failed:
			s.Errors = append(s.Errors, e.Message)
		case event.Waiting:
			s.Waiting = e.Message
		}
	}
	for _, target := range r.plan.outputTargets() {
		o := OutputStatus{Target: target, State: s.State}
		if old := record.Output(target.Format, target.Variant); old != nil {
			o.Hash, o.Bytes, o.Splats, o.Levels, o.Spawn = old.Hash(), old.Bytes(), old.Facts.Splats, old.Facts.Levels, old.Facts.Spawn
			o.PSNR, o.Reason, o.Seconds = old.PSNR, old.Reason, old.Seconds
		}
		if r.output(target.Path) != nil {
			o.State = StateReady
		} else if r.current.Target == target {
			o.State, o.Stage, o.Done = StateBuilding, r.current.Stage, r.current.Done
		}
		s.Outputs = append(s.Outputs, o)
	}
	if r.outcome == unfinished && (r.current.Path != "" || len(r.events) > 0) {
		s.State = StateBuilding
	}
	return s
}

// AwaitFile waits while the output that a path below out belongs to is queued or being built.
func (d *Daemon) AwaitFile(ctx context.Context, path string) error {
	p := d.current()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.ctx, cancel)()
	defer context.AfterFunc(ctx, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.changes.Broadcast()
	})()
	p.mu.Lock()
	defer p.mu.Unlock()
	for ctx.Err() == nil && (!p.surveyed || p.pending(path)) {
		p.changes.Wait()
	}
	return ctx.Err()
}

func (p *Project) pending(path string) bool {
	for _, r := range p.runs {
		for i := 0; (r.outcome == unfinished || r.outcome == superseded) && i < len(r.plan.outputs); i++ {
			if o := &r.plan.outputs[i]; o.replaces(path) && r.output(o.target.Path) == nil {
				return true
			}
		}
	}
	return false
}

// replaces reports whether building the output may change the file at path.
// LOD chunks are named by content, so only their index can.
func (o *planned) replaces(path string) bool {
	if o.Format == pipeline.LOD || !strings.HasPrefix(path, o.stem) {
		return path == o.target.Path
	}
	name := o.NameOf(o.stem, path)
	return o.Owns(name) && o.Path(o.stem, name) == path
}
