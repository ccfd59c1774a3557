package project

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
)

// Result is the answer to a Request.
type Result struct {
	// Events holds the warnings, errors, outputs and failures that concern the request.
	Events  []event.Event
	Summary event.Summary
}

// Build brings the requested outputs up to date with what is on disk.
func (p *Project) Build(ctx context.Context, request Request) (Result, error) {
	start := time.Now()
	if err := p.hold(ctx); err != nil {
		return Result{}, err
	}
	defer p.release()
	p.mu.Lock()
	removedBefore := p.removed
	p.mu.Unlock()

	found, err := p.settle(ctx, request)
	if err != nil {
		return Result{}, err
	}
	p.flush()
	if !p.watching() {
		p.share(ctx)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	result := Result{Events: slices.Clone(found.notices), Summary: event.Summary{Out: p.config().Out}}
	for _, r := range found.runs {
		result.Events = append(result.Events, r.events...)
	}
	for _, e := range result.Events {
		result.Summary.Count(e)
	}
	result.Summary.Removed, result.Summary.Seconds = p.removed-removedBefore, time.Since(start).Seconds()
	if p.lastError != nil {
		result.Events = append(result.Events, ErrorEvent(p.lastError))
	}
	return result, ctx.Err()
}

// settle refreshes until every chosen source has had a run to its end. Under a
// daemon, a newer save may cancel one, or one that it joined may choose to wait.
func (p *Project) settle(ctx context.Context, request Request) (refreshed, error) {
	finished := map[string]*run{}
	for {
		found, err := p.refresh(pass{Request: request, asked: true, first: !p.watching()})
		if err != nil {
			return found, err
		}
		if request.Chosen != nil {
			sources := slices.Collect(maps.Keys(found.obsolete))
			for _, r := range found.runs {
				sources = append(sources, r.plan.name)
			}
			request.Chosen(sources)
		}
		again := false
		for i, r := range found.runs {
			select {
			case <-r.done:
			case <-ctx.Done():
				return found, ctx.Err()
			}
			if earlier := finished[r.plan.name]; earlier != nil && earlier.plan.same(r.plan) {
				found.runs[i] = earlier // it says what was built
			} else if r.outcome == succeeded || r.outcome == failed {
				finished[r.plan.name] = r
			} else {
				again = true
			}
		}
		if err := p.ctx.Err(); err != nil {
			return found, err
		}
		if !again {
			// New outputs are in place before old ones go.
			p.retireIfStill(found.obsolete, request)
			return found, nil
		}
	}
}

// retireIfStill retires outputs after a build. Under a daemon, a source may have come back meanwhile.
func (p *Project) retireIfStill(obsolete map[string]*plan, request Request) {
	p.refreshMu.Lock()
	defer p.refreshMu.Unlock()
	if len(obsolete) > 0 && p.watching() {
		found, _ := survey(p.planner.Load(), p.books, request) // with an error, nothing is obsolete
		obsolete = found.obsolete
	}
	p.retire(obsolete)
}

// Clean deletes every output that the project wrote, and the manifest. It returns how many outputs that was.
func (p *Project) Clean(ctx context.Context) (int, error) {
	if err := p.hold(ctx); err != nil {
		return 0, err
	}
	defer p.release()
	changed, err := p.books.Clear()
	return len(changed.Removed), err
}
