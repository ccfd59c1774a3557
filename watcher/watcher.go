// Package watcher tells which files changed below some folders, in batches
// that wait until writing has settled. It uses the system's file events, and
// polls where those fail.
//
// A batch is a hint. A path in it may be unchanged, or still being written, and
// a file that came and went within it is not listed. The truth comes from Scan
// and from reading the file.
package watcher

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	defaultSettle = 50 * time.Millisecond
	defaultPoll   = 250 * time.Millisecond
	defaultSafety = 30 * time.Second

	// maxDelay bounds the wait for quiet, so that one busy file does not hold up the others.
	maxDelay = 500 * time.Millisecond
	// removalPatience times Settle is the wait after a removal: many programs save by deleting, then creating.
	removalPatience = 5
	// silencePatience times Settle is the wait for the event of a change that a safety scan found first.
	silencePatience = 20
	// pollRest times the duration of a poll is the least wait for the next, so that a large tree does not keep a core busy.
	pollRest = 50
)

// Options say what to watch. All paths are absolute.
type Options struct {
	// Roots are watched with the folders below them. They may not exist yet, or be deleted and made again.
	Roots []string
	// Files are watched whatever Enter and Match say, also when they are replaced or do not exist yet.
	Files []string
	// Enter says which folders below the roots to watch, and Match which files
	// in them matter. They are called from several goroutines; nil accepts all.
	Enter func(dir string) bool
	Match func(file string) bool
	// Poll scans for changes, and does not ask the system for events.
	Poll bool
	// Settle is the quiet time that ends a batch: 50 ms if zero.
	// PollEvery is the time between polls: if zero, 250 ms, or longer for a large tree.
	// SafetyEvery is the time between safety scans: 30 s if zero.
	Settle, PollEvery, SafetyEvery time.Duration
}

// Batch is what happened since the last batch was received.
type Batch struct {
	Paths  []string // the files that appeared, changed or went, sorted; a folder's change lists its files
	Rescan bool     // events were lost or left no trace, a watched folder went, or the safety scan is due
	Notice string   // for the user: why the watcher now polls
}

// Watcher watches until it is closed.
type Watcher struct {
	batches chan Batch
	close   func() error
}

// New starts a watcher. It reports every change made after New returns. If the
// system gives no events, it polls, and says so in a Notice.
func New(o Options) (*Watcher, error) { return start(o, realSystem) }

func start(o Options, sys system) (*Watcher, error) {
	o.Roots, o.Files = slices.Clone(o.Roots), slices.Clone(o.Files)
	for _, paths := range [][]string{o.Roots, o.Files} {
		for i, path := range paths {
			if !filepath.IsAbs(path) {
				return nil, fmt.Errorf("cannot watch %q: the path must be absolute", path)
			}
			paths[i] = filepath.Clean(path)
		}
	}
	if min(o.Settle, o.PollEvery, o.SafetyEvery) < 0 {
		return nil, errors.New("cannot watch: Settle, PollEvery and SafetyEvery must not be negative")
	}
	o.Settle, o.SafetyEvery = cmp.Or(o.Settle, defaultSettle), cmp.Or(o.SafetyEvery, defaultSafety)
	if o.Enter == nil {
		o.Enter = everything
	}
	if o.Match == nil {
		o.Match = everything
	}
	return newLoop(o, sys).start(), nil
}

func (l *loop) start() *Watcher {
	w := &Watcher{batches: make(chan Batch)}
	stop, done := make(chan struct{}), make(chan error)
	go func() {
		err := l.run(w.batches, stop)
		close(w.batches)
		done <- err
	}()
	w.close = sync.OnceValue(func() error {
		close(stop)
		return <-done
	})
	return w
}

// Batches returns the channel of batches, which Close closes. A slow receiver
// loses nothing: what waits for it is merged into one batch.
func (w *Watcher) Batches() <-chan Batch { return w.batches }

// Close stops watching, and returns when everything is released. It may be called again.
func (w *Watcher) Close() error { return w.close() }
