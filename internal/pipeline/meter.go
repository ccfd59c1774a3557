package pipeline

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/trace"
)

// progressEvery spaces progress events, and keeps quick outputs free of them.
const progressEvery = 100 * time.Millisecond

// Meter turns one output's trace reports into events.
type Meter struct {
	target event.Target
	emit   func(event.Event)
	start  time.Time

	mu     sync.Mutex
	shown  time.Time
	done   float64
	stages []event.Stage
}

// NewMeter starts the clock, and returns the context to do the work in.
func NewMeter(ctx context.Context, target event.Target, emit func(event.Event)) (context.Context, *Meter) {
	m := &Meter{target: target, emit: emit, start: time.Now(), shown: time.Now()}
	return trace.With(ctx, trace.Listener{Progress: m.progress, Stage: m.stage}), m
}

func (m *Meter) progress(stage string, done float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if done > m.done {
		m.done = min(done, 1)
	}
	if time.Since(m.shown) >= progressEvery {
		m.shown = time.Now()
		m.emit(event.Progress{Target: m.target, Stage: stage, Done: float64(int(m.done*1000)) / 1000})
	}
}

func (m *Meter) stage(name string, took time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	i := slices.IndexFunc(m.stages, func(s event.Stage) bool { return s.Name == name })
	if i < 0 {
		i, m.stages = len(m.stages), append(m.stages, event.Stage{Name: name})
	}
	m.stages[i].Seconds += took.Seconds()
}

// Stop adds the times to the output's event.
func (m *Meter) Stop(output *event.Output) {
	m.mu.Lock()
	defer m.mu.Unlock()
	output.Seconds, output.Stages = time.Since(m.start).Seconds(), slices.Clone(m.stages)
}
