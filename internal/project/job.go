package project

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/rules"
)

// outcome is how a run ended.
type outcome int

const (
	unfinished outcome = iota
	succeeded
	failed
	waiting    // for the source to be written to its end
	superseded // cancelled, or the source changed under it
)

// run is one attempt to bring a source's outputs up to date.
type run struct {
	plan   *plan
	config *rules.Config
	force  bool
	// patient runs, those that a daemon starts by itself, wait for a source that is being written.
	patient bool
	done    chan struct{}

	// Guarded by the project's mutex.
	outcome   outcome
	events    []event.Event  // outputs, warnings and failures
	current   event.Progress // of the output being built
	retryAt   time.Time      // of a run that waits, or whose source changed under it
	transient bool           // it failed for a reason outside the source, such as a full disk
}

// job does the work of a run.
type job struct {
	*Project
	run      *run
	plan     *plan // the run's, once its inputs are hashed
	failures []event.Failed
	warned   map[string]bool
	steps    *steps
	retryAt  time.Time
}

func (p *Project) execute(ctx context.Context, r *run) {
	defer p.release()
	j := &job{Project: p, run: r, plan: r.plan, warned: map[string]bool{}}
	err := graph.Guard(func() error { return j.work(ctx) })
	outcome := j.conclude(ctx, err)

	p.mu.Lock()
	r.outcome, r.current, r.retryAt = outcome, event.Progress{}, j.retryAt
	p.retrying = p.retrying || outcome == superseded && !j.retryAt.IsZero()
	p.changes.Broadcast()
	p.mu.Unlock()
	if !j.retryAt.IsZero() {
		p.wakeAt(j.retryAt) // only now, or that refresh could take the run for one that is going on
	}
	close(r.done)
	if p.watching() && outcome != superseded {
		p.sharing.request()
	}
}

// work returns the error that stopped the whole source. An output's own failure does not.
func (j *job) work(ctx context.Context) error {
	if err := errors.Join(ctx.Err(), j.plan.err); err != nil {
		return err
	}
	if j.run.force {
		j.plan = j.plan.unsettled()
	}
	hashed, err := j.plan.hashInputs(ctx, j.run.config)
	if err != nil {
		return err
	}
	j.plan = hashed
	j.books.SetInputs(j.plan.name, j.plan.inputs)

	verdicts := make([]verdict, len(j.plan.outputs))
	var stale []pipeline.Output
	for i := range j.plan.outputs {
		if o := &j.plan.outputs[i]; o.err == nil {
			if verdicts[i] = j.judge(o); verdicts[i].reason != "" {
				stale = append(stale, o.Output)
			}
		}
	}
	j.steps = newSteps(j.runner, j.run, j.plan, stale, j.warn)

	for i := range j.plan.outputs {
		o := &j.plan.outputs[i]
		err := o.err
		if err == nil {
			err = graph.Guard(func() error { return j.update(ctx, o, verdicts[i]) })
		}
		if ctx.Err() != nil || errors.Is(err, errChanged) || errors.Is(err, errZeroTail) || errors.Is(err, source.ErrIncomplete) && j.run.patient && j.young() {
			return errors.Join(ctx.Err(), err)
		}
		if err != nil {
			j.fail(err, o.target)
		}
	}
	return nil
}

func (j *job) judge(o *planned) verdict {
	v := judge(j.books, j.plan, o)
	if j.run.force {
		v.reason = "it was forced"
	} else if v.reason == "" && v.old.Steps == nil {
		// Going through the cache fills it, and brings back the warnings.
		v.reason = "the cache has no record of it"
	}
	return v
}

// update brings one output up to date and reports it.
func (j *job) update(ctx context.Context, o *planned, v verdict) error {
	if v.reason == "" {
		if !j.books.Untouched(j.books.Record(j.plan.name).Output(o.Format, o.target.Variant)) {
			// The content is right, but the stamps are new.
			if err := j.books.Publish(ctx, j.plan.name, *v.old, "", 0); err != nil {
				return err
			}
		}
		j.reportOutput(v.old, outputEvent(j.plan, v.old))
		return nil
	}

	j.progress(event.Start{Target: o.target, Reason: v.reason})
	ctx, meter := pipeline.NewMeter(ctx, o.target, j.progress)
	var linger time.Duration
	if j.watching() && o.Format == pipeline.LOD {
		linger = chunkLinger
	}
	result, err := j.steps.make(ctx, o, v.old != nil && v.old.Steps != nil, func(result *result) error {
		result.Reason = v.reason
		meter.Stop(&result.event)
		result.Seconds = result.event.Seconds
		foreign := j.books.Foreign(j.plan.name, &result.Output)
		err := j.books.Publish(ctx, j.plan.name, result.Output, j.plan.recipe(o), linger)
		if err == nil && foreign != "" {
			j.warn(foreign + " replaced a file that splatbuild has no record of writing; keep other files at paths that no output has")
		} else if err != nil && !errors.Is(err, cachedb.ErrDamaged) {
			j.markTransient() // a viewer holds the file, or something is in the way
		}
		return err
	})
	if err != nil {
		for _, warning := range result.Facts.Warnings {
			j.warn(warning)
		}
		return err
	}
	if v.edited != "" {
		j.warn(v.edited + " had been edited or damaged, and was replaced")
	}

	e := outputEvent(j.plan, &result.Output)
	e.Reason, e.ChunksBuilt, e.ChunksCached = v.reason, result.event.ChunksBuilt, result.event.ChunksCached
	if result.built {
		e.State = event.Built
	}
	meter.Stop(&e)
	j.reportOutput(&result.Output, e)
	if j.watching() {
		j.flushing.request()
	}
	return nil
}

// outputEvent describes an output that needed no building.
func outputEvent(p *plan, o *ledger.Output) event.Output {
	return event.Output{
		Target: o.Target(p.name), State: event.Cached, Hash: o.Hash(), Bytes: o.Bytes(),
		SourceBytes: p.inputs[0].Bytes(), Splats: o.Facts.Splats, PSNR: o.PSNR, Spawn: o.Facts.Spawn,
	}
}

func (j *job) reportOutput(o *ledger.Output, e event.Output) {
	for _, warning := range o.Facts.Warnings {
		j.warn(warning)
	}
	j.report(e)
}

// warn says each thing once, however many outputs it concerns.
func (j *job) warn(message string) {
	if !j.warned[message] {
		j.warned[message] = true
		j.report(event.Warning{Source: j.plan.name, Message: message})
	}
}

func (j *job) report(e event.Event) {
	j.mu.Lock()
	j.run.events, j.run.current = append(j.run.events, e), event.Progress{}
	j.changes.Broadcast()
	j.mu.Unlock()
	j.emit(e)
}

func (j *job) progress(e event.Event) {
	j.mu.Lock()
	switch e := e.(type) {
	case event.Start:
		j.run.current = event.Progress{Target: e.Target}
	case event.Progress:
		j.run.current = e
	}
	j.mu.Unlock()
	j.emit(e)
}

// fail notes a failure. Outputs that fail for one reason share one event.
func (j *job) fail(err error, targets ...event.Target) {
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		j.markTransient()
	}
	message := pipeline.Describe(err)
	i := slices.IndexFunc(j.failures, func(f event.Failed) bool { return f.Message == message })
	if i < 0 {
		i, j.failures = len(j.failures), append(j.failures, event.Failed{Source: j.plan.name, Message: message, Outputs: []event.Target{}})
	}
	j.failures[i].Outputs = append(j.failures[i].Outputs, targets...)
}

func (j *job) markTransient() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.run.transient = true
}

// conclude reports what the job's error means, and the failures.
func (j *job) conclude(ctx context.Context, err error) outcome {
	if errors.Is(err, errChanged) && !j.moved() {
		// Writing through a memory map can leave the stamps as they were. They must not vouch for the old hash again.
		j.books.SetInputs(j.plan.name, j.plan.unsettled().inputs)
	}
	switch patient := j.run.patient; {
	case ctx.Err() != nil:
		return superseded
	case patient && (errors.Is(err, errChanged) || err != nil && j.moved()):
		j.retryAt = time.Now().Add(100 * time.Millisecond) // the event for that change may never come
		return superseded
	case patient && j.young() && (errors.Is(err, errZeroTail) || errors.Is(err, source.ErrIncomplete)):
		j.retryAt = quietAt(j.plan)
		j.report(event.Waiting{Source: j.plan.name, Message: fmt.Sprintf("waiting for the rest of the file (%v)", err)})
		return waiting
	case err != nil:
		j.fail(err, j.unreported()...)
	}
	for _, failure := range j.failures {
		j.dropLost(failure.Outputs)
		j.report(failure)
	}
	if len(j.failures) > 0 {
		return failed
	}
	return succeeded
}

// dropLost retires failed outputs whose last good version was deleted, so that the manifest does not point at nothing.
func (j *job) dropLost(targets []event.Target) {
	for _, target := range targets {
		if old := j.books.Record(target.Source).Output(target.Format, target.Variant); j.books.Lost(old) {
			j.books.Retire(target.Source, func(o *ledger.Output) bool { return o.Format == old.Format && o.Variant == old.Variant })
		}
	}
}

// unreported lists the outputs that have neither been reported nor failed.
func (j *job) unreported() []event.Target {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.DeleteFunc(j.plan.outputTargets(), func(target event.Target) bool {
		return j.run.output(target.Path) != nil ||
			slices.ContainsFunc(j.failures, func(f event.Failed) bool { return slices.Contains(f.Outputs, target) })
	})
}

// output returns the run's report on the output with this entry point, or nil.
func (r *run) output(path string) *event.Output {
	for _, e := range r.events {
		if o, ok := e.(event.Output); ok && o.Path == path {
			return &o
		}
	}
	return nil
}

func (j *job) moved() bool { return j.plan.moved(j.run.config) }

func (j *job) young() bool { return time.Now().Before(quietAt(j.plan)) }
