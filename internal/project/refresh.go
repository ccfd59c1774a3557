package project

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"time"

	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/source"
)

const (
	// removalGrace is how long a daemon keeps the outputs of a source that is
	// gone. Editors and git delete a file and then create it again.
	removalGrace = 2 * time.Second
	// chunkLinger is how long a daemon keeps replaced LOD chunks, for viewers that hold the old index.
	chunkLinger = time.Minute
	// splatsPerCore is about the scene size that keeps one more core busy.
	splatsPerCore = 100_000
)

// pass says what a refresh is for.
type pass struct {
	Request
	asked    bool // someone waits for the result: failures are tried again, and nothing is waited for
	first    bool // report fresh outputs too, and start the cheapest first
	rescan   bool // try again what failed for a reason outside the source
	announce bool // say idle afterwards, even if there was nothing to do
}

// refreshed is what a refresh found.
type refreshed struct {
	runs    []*run
	notices []event.Event
	// obsolete holds the chosen sources with outputs that nothing asks for; the plan is nil if the source is gone.
	obsolete map[string]*plan
}

// refresh compares the disk with the books, and starts a run for every chosen
// source that needs one. The caller holds the project.
func (p *Project) refresh(ps pass) (refreshed, error) {
	p.refreshMu.Lock()
	defer p.refreshMu.Unlock()
	if err := p.books.NoticeManifest(); err != nil {
		return refreshed{}, err
	}
	planner, underWay := p.planner.Load(), p.runsThatAre(unfinished)
	found, err := survey(planner, p.books, ps.Request)
	if err != nil {
		return refreshed{}, err
	}
	result := refreshed{notices: found.notices, obsolete: found.obsolete}
	var jobs []graph.Job
	var say []event.Event

	records, disturbed := p.books.Records(), p.disturbed()
	p.mu.Lock()
	p.retrying = p.retrying && ps.asked
	if ps.first || !slices.Equal(p.notices, found.notices) {
		say, p.notices = slices.Clone(found.notices), found.notices
	}
	for _, plan := range found.chosen {
		last := p.runs[plan.name]
		same := last != nil && !ps.Force && last.plan.same(plan)
		r := &run{plan: plan, config: planner.config, force: ps.Force, patient: !ps.asked, done: make(chan struct{})}
		// The survey may have come too early to see what a run has published since.
		justDone := underWay[last] && last.outcome == succeeded
		switch {
		case same && (justDone || last.stands(ps) && !disturbed[last]):
			if r = last; r.outcome == waiting {
				p.wakeAt(r.retryAt)
			}
		case plan.fresh && !ps.Force && plan.record == records[plan.name] && (last == nil || last.outcome != unfinished):
			r.finishFresh()
			if ps.first || last != nil && last.outcome != succeeded {
				say = append(say, r.events...)
			}
		default:
			jobs = append(jobs, p.jobFor(r, ps))
		}
		p.runs[plan.name] = r
		result.runs = append(result.runs, r)
	}
	var gone []string
	for name := range p.runs {
		if found.complete && found.plans[name] == nil {
			gone = append(gone, name)
			delete(p.runs, name)
		}
	}
	p.surveyed = true
	p.announce = p.announce || ps.announce || len(jobs)+len(gone) > 0
	p.changes.Broadcast()
	p.mu.Unlock()

	for _, e := range say {
		p.emit(e)
	}
	for _, name := range gone {
		p.scheduler().Cancel(name)
	}
	if len(jobs) > 0 {
		p.holdAgain(len(jobs))
		p.scheduler().Submit(p.ctx, jobs...)
	}
	if !ps.asked {
		p.retireAfterGrace(found.obsolete, ps.first)
	}
	return result, nil
}

// stands reports whether a run answers for an unchanged plan, so that no new one is needed.
func (r *run) stands(ps pass) bool {
	switch r.outcome {
	case unfinished:
		return true
	case failed:
		return !ps.asked && (!ps.rescan || !r.transient)
	case waiting:
		return !ps.asked && time.Now().Before(r.retryAt)
	}
	return false
}

func (p *Project) runsThatAre(state outcome) map[*run]bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	runs := map[*run]bool{}
	for _, r := range p.runs {
		if r.outcome == state {
			runs[r] = true
		}
	}
	return runs
}

// disturbed returns the failed runs that are worth repeating, as an output
// that they made has been deleted or edited, or one that they kept has been deleted.
func (p *Project) disturbed() map[*run]bool {
	disturbed := p.runsThatAre(failed) // so their events no longer change
	for r := range disturbed {
		disturbed[r] = slices.ContainsFunc(r.plan.outputTargets(), func(target event.Target) bool {
			o := p.books.Record(target.Source).Output(target.Format, target.Variant)
			if r.output(target.Path) == nil {
				return p.books.Lost(o)
			}
			return o == nil || !p.books.Untouched(o)
		})
	}
	return disturbed
}

// finishFresh ends a run that has nothing to do, replaying the warnings of the build that did it.
func (r *run) finishFresh() {
	var warned []string
	for _, o := range r.plan.outputs {
		old := r.plan.record.Output(o.Format, o.target.Variant)
		for _, warning := range old.Facts.Warnings {
			if !slices.Contains(warned, warning) {
				warned = append(warned, warning)
				r.events = append(r.events, event.Warning{Source: r.plan.name, Message: warning})
			}
		}
		r.events = append(r.events, outputEvent(r.plan, old))
	}
	r.outcome = succeeded
	close(r.done)
}

func (p *Project) jobFor(r *run, ps pass) graph.Job {
	job := graph.Job{Name: r.plan.name, Priority: graph.Urgent, Run: func(ctx context.Context) { p.execute(ctx, r) }}
	if ps.first {
		job.Priority = graph.Normal
	}
	if r.plan.err == nil {
		var outputs []pipeline.Output
		for _, o := range r.plan.outputs {
			outputs = append(outputs, o.Output)
		}
		in := r.plan.inputs[0]
		job.Memory = pipeline.Memory(in.Splats, in.Bands, outputs)
		if in.Format != source.PLY {
			job.Memory *= 2 // it is unpacked whole, and then copied
		}
		// Two jobs at once fill each other's serial stretches.
		job.Cores = min(in.Splats/splatsPerCore, runtime.GOMAXPROCS(0)/2)
	}
	return job
}

func (p *Project) retireAfterGrace(obsolete map[string]*plan, atOnce bool) {
	due := map[string]*plan{}
	p.mu.Lock()
	maps.DeleteFunc(p.obsolete, func(name string, _ time.Time) bool {
		_, still := obsolete[name]
		return !still
	})
	for name, plan := range obsolete {
		if _, known := p.obsolete[name]; !known {
			p.obsolete[name], p.announce = time.Now().Add(removalGrace), true
		}
		if at := p.obsolete[name]; atOnce || !time.Now().Before(at) {
			due[name] = plan
		} else {
			p.wakeAt(at)
		}
	}
	p.mu.Unlock()
	if len(due) > 0 {
		p.retire(due)
		p.flushing.request()
	}
}

func (p *Project) retire(obsolete map[string]*plan) {
	for name, plan := range obsolete {
		if plan == nil {
			p.books.Retire(name, nil)
		} else {
			p.books.Retire(name, func(o *ledger.Output) bool { return !plan.wants(o) })
		}
		p.mu.Lock()
		delete(p.obsolete, name)
		p.mu.Unlock()
	}
}
