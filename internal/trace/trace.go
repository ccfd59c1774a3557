// Package trace carries progress and stage timings from the encoders to
// whoever shows them. Without a listener in the context every call is a no-op.
package trace

import (
	"context"
	"time"
)

// Listener receives reports, from any goroutine. Either field may be nil.
type Listener struct {
	// Progress gets the share of the whole job that is done, and what it is doing now.
	Progress func(stage string, done float64)
	// Stage gets the time that a finished stage took.
	Stage func(stage string, took time.Duration)
}

type scope struct {
	Listener
	from, to float64
}

type scopeKey struct{}

// With returns a context whose reports go to l.
func With(ctx context.Context, l Listener) context.Context {
	return context.WithValue(ctx, scopeKey{}, scope{Listener: l, to: 1})
}

// Part returns a context whose progress from 0 to 1 counts as from..to of the caller's.
func Part(ctx context.Context, from, to float64) context.Context {
	s, ok := ctx.Value(scopeKey{}).(scope)
	if !ok {
		return ctx
	}
	s.from, s.to = s.at(from), s.at(to)
	return context.WithValue(ctx, scopeKey{}, s)
}

// Quiet returns a context that times stages but reports no progress, for
// pieces of work that run side by side.
func Quiet(ctx context.Context) context.Context {
	s, _ := ctx.Value(scopeKey{}).(scope)
	s.Progress = nil
	return context.WithValue(ctx, scopeKey{}, s)
}

func (s scope) at(share float64) float64 { return s.from + float64(share*(s.to-s.from)) }

// Progress reports that the share done, from 0 to 1, of the work is finished.
func Progress(ctx context.Context, stage string, done float64) {
	if s, _ := ctx.Value(scopeKey{}).(scope); s.Progress != nil {
		s.Progress(stage, s.at(done))
	}
}

// Stage reports that a stage begins with the share done of the work finished.
// Call the result when it ends.
func Stage(ctx context.Context, stage string, done float64) (end func()) {
	Progress(ctx, stage, done)
	s, _ := ctx.Value(scopeKey{}).(scope)
	if s.Stage == nil {
		return func() {}
	}
	start := time.Now()
	return func() { s.Stage(stage, time.Since(start)) }
}
