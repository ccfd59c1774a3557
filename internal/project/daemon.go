package project

import (
	"context"
	"errors"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/rules"
)

// memoryRest is how long a daemon stays idle before it gives its memory back.
const memoryRest = time.Second

// Daemon keeps a project up to date as files change, the configuration among them.
type Daemon struct {
	emit  func(event.Event)
	poll  bool
	alarm alarm
	hook  *hook
	rest  *time.Timer

	reloadMu   sync.Mutex
	configText []byte    // as last read, good or not
	unreadAt   time.Time // when the configuration was first found unreadable; zero if it is not
	saidUnread bool

	mu          sync.Mutex
	project     *Project
	configError *event.Error
}

// NewDaemon returns a daemon that Run starts. With poll it does not rely on file events.
func NewDaemon(config *rules.Config, poll bool, emit func(event.Event)) *Daemon {
	d := &Daemon{poll: poll, alarm: alarm{rings: make(chan struct{}, 1)}, rest: time.AfterFunc(time.Hour, debug.FreeOSMemory)}
	d.hook = newHook(d.Config, emit)
	d.emit = func(e event.Event) {
		emit(e)
		switch e := e.(type) {
		case event.Changed:
			d.hook.notify(e)
		case event.Start:
			d.rest.Stop()
		case event.Idle:
			d.rest.Reset(memoryRest)
		}
	}
	d.project = d.open(config)
	return d
}

func (d *Daemon) open(config *rules.Config) *Project {
	p := Open(config, d.emit)
	p.wakeAt = d.alarm.set
	return p
}

func (d *Daemon) current() *Project {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.project
}

// Config returns the rules in force.
func (d *Daemon) Config() *rules.Config { return d.current().config() }

// Run builds and keeps building until ctx ends. It returns once the output folder is in order.
func (d *Daemon) Run(ctx context.Context) error {
	defer d.rest.Stop()
	defer d.alarm.stop()
	defer d.hook.run(ctx)()
	defer func() { d.current().shutDown() }()

	d.reload()
	w := &watch{poll: d.poll}
	defer w.close()
	next := pass{first: true, announce: true}
	for started := false; ; started = true {
		// Watching starts before scanning, so that no change falls between them.
		if _, err := w.follow(d.current()); err != nil {
			return err
		}
		next.announce = d.reload() || next.announce
		if err := d.current().refreshAlone(ctx, next); ctx.Err() != nil {
			return nil
		} else if err != nil && !started {
			return err
		} else if err != nil && !errors.Is(err, context.Canceled) {
			d.emit(event.Error{Message: pipeline.Describe(err)})
		}
		if moved, err := w.follow(d.current()); err != nil {
			return err
		} else if moved {
			next = pass{}
			continue
		}
		var ok bool
		if next, ok = d.await(ctx, w); !ok {
			return nil
		}
	}
}

// await waits for a reason to refresh.
func (d *Daemon) await(ctx context.Context, w *watch) (pass, bool) {
	for {
		select {
		case <-ctx.Done():
			return pass{}, false
		case <-d.alarm.rings:
			return pass{}, true
		case batch := <-w.watcher.Batches():
			if batch.Notice != "" {
				d.emit(event.Warning{Message: batch.Notice})
			}
			p := d.current()
			ofSources := slices.ContainsFunc(batch.Paths, func(path string) bool { return !within(p.config().Out, path) })
			if ofSources || batch.Rescan || !p.busy() {
				return pass{announce: ofSources, rescan: batch.Rescan}, true
			}
			d.alarm.set(time.Now().Add(time.Second)) // most likely our own writing; look later
		}
	}
}

// reload takes up a changed configuration, and reports whether there was one.
// After a mistake, the last good rules stay in force.
func (d *Daemon) reload() bool {
	d.reloadMu.Lock()
	defer d.reloadMu.Unlock()
	p := d.current()
	old := p.config()
	text, err := os.ReadFile(old.Path)
	d.noteUnread(err)
	if err != nil || d.configText != nil && string(text) == string(d.configText) {
		return false
	}
	initial := d.configText == nil
	d.configText = text
	config, err := rules.Parse(old.Path, text)
	if err != nil {
		problem := ErrorEvent(err)
		d.mu.Lock()
		d.configError = &problem
		d.mu.Unlock()
		d.emit(problem)
		return true
	}

	if config.Out == old.Out && config.Cache == old.Cache && config.MemoryLimit == old.MemoryLimit {
		p.planner.Store(newPlanner(config))
	} else {
		p.shutDown()
		p = d.open(config)
	}
	d.mu.Lock()
	d.project, d.configError = p, nil
	d.mu.Unlock()
	if !initial {
		d.emit(event.Config{File: config.Path})
	}
	return true
}

// noteUnread warns of a configuration that stays unreadable for longer than saving it takes.
func (d *Daemon) noteUnread(err error) {
	if err == nil {
		d.unreadAt, d.saidUnread = time.Time{}, false
		return
	}
	if d.unreadAt.IsZero() {
		d.unreadAt = time.Now()
	}
	if due := d.unreadAt.Add(removalGrace); time.Now().Before(due) {
		d.alarm.set(due)
	} else if !d.saidUnread {
		d.saidUnread = true
		d.emit(event.Warning{Message: err.Error() + "; the last good rules stay in force until it is back"})
	}
}

// Build brings the requested outputs up to date with what is on disk, the configuration included.
func (d *Daemon) Build(ctx context.Context, request Request) (Result, error) {
	for {
		if d.reload() {
			d.alarm.set(time.Now()) // the other sources, and the watcher, must follow
		}
		d.mu.Lock()
		p, problem := d.project, d.configError
		d.mu.Unlock()
		if problem != nil {
			return Result{Events: []event.Event{*problem}}, nil
		}
		result, err := p.Build(ctx, request)
		d.reloadMu.Lock() // a reload that closed p has finished after this
		replaced := d.current() != p
		d.reloadMu.Unlock()
		if !replaced || !errors.Is(err, context.Canceled) || ctx.Err() != nil {
			return result, err
		}
	}
}

// ErrorEvent turns an error into an event, with its place if it is in the configuration.
func ErrorEvent(err error) event.Error {
	if e, ok := errors.AsType[*rules.Error](err); ok {
		return event.Error{File: e.File, Line: e.Line, Column: e.Column, Text: e.Text, Message: e.Message, Suggestion: e.Suggestion}
	}
	return event.Error{Message: pipeline.Describe(err)}
}

// refreshAlone is a refresh that nobody waits for.
func (p *Project) refreshAlone(ctx context.Context, ps pass) error {
	if err := p.hold(ctx); err != nil {
		return err
	}
	defer p.release()
	_, err := p.refresh(ps)
	if ps.first {
		p.sharing.request()
	}
	return err
}

// shutDown closes a daemon's project, and takes the lingering chunks with it.
func (p *Project) shutDown() {
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	held := p.hold(ctx) == nil // if another build has the folder, it sweeps
	p.stop()
	if held {
		p.release()
	}
	p.Close()
}

func (p *Project) busy() bool {
	p.holdMu.Lock()
	defer p.holdMu.Unlock()
	return p.holds > 0
}
