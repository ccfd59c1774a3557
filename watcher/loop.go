package watcher

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"
)

// loop is the state of a watcher's goroutine. An event about a known file's
// content costs one stat. Any other event that matters leads to a new view, and
// the batch is the difference: so no order or loss of events can mislead it.
type loop struct {
	Options
	events *events // nil if there are none
	view   *view
	ready  Batch
	burst

	polling                       bool
	settle, poll, safety, silence *time.Timer
}

// burst is what has happened since things were last quiet.
type burst struct {
	since    time.Time       // of the first event; zero if there was none
	touched  map[string]bool // files to stat; true if they were written to, which a stamp may not show
	missing  map[string]bool // names that were removed and have not come back
	renamed  bool            // a name came or went
	reshaped bool            // a new view is needed
	rescan   bool            // events were lost, or the safety scan fell due
}

func newBurst() burst { return burst{touched: map[string]bool{}, missing: map[string]bool{}} }

func stopped() *time.Timer {
	t := time.NewTimer(time.Hour)
	t.Stop()
	return t
}

func newLoop(o Options, sys system) *loop {
	l := &loop{
		Options: o, view: &view{}, burst: newBurst(),
		settle: stopped(), poll: stopped(), silence: stopped(), safety: time.NewTimer(o.SafetyEvery),
	}
	var err error
	if o.Poll {
		l.startPolling("")
	} else if l.events, err = openEvents(sys); err != nil {
		l.giveUpEvents(err)
	}
	l.refresh()
	return l
}

func (l *loop) run(batches chan<- Batch, stop <-chan struct{}) error {
	for {
		var out chan<- Batch
		if len(l.ready.Paths) > 0 || l.ready.Rescan || l.ready.Notice != "" {
			out = batches
		}
		var arrived <-chan struct{}
		if l.events != nil {
			arrived = l.events.arrived
		}
		select {
		case <-stop:
			if l.events != nil {
				return l.events.close()
			}
			return nil
		case out <- l.ready:
			l.ready = Batch{}
		case <-arrived:
			l.receive()
		case <-l.settle.C:
			l.flush()
		case <-l.poll.C:
			began := time.Now()
			l.report(l.refresh())
			l.poll.Reset(cmp.Or(l.PollEvery, max(defaultPoll, min(pollRest*time.Since(began), l.SafetyEvery))))
		case <-l.safety.C:
			l.scanForSafety()
		case <-l.silence.C:
			l.startPolling("files changed without an event, as they do on network drives and in some Docker and WSL folders")
		}
	}
}

// receive sorts out the events that have arrived.
func (l *loop) receive() {
	inbox, lost := l.events.take()
	matters := lost
	l.rescan = l.rescan || lost
	for name, op := range inbox {
		matters = l.note(filepath.Clean(name), op) || matters
	}
	if matters {
		l.silence.Stop()
		l.wait()
	}
}

// note records an event for a real path, and reports whether it matters.
func (l *loop) note(name string, op fsnotify.Op) bool {
	files := l.view.steps[name]
	_, watched := l.events.watched[name]
	shapes := watched || files != nil // it is, or leads to, something that matters
	if _, isFolder := l.view.folders[name]; isFolder || watched {
		files = nil
	}
	if dir, ok := l.view.folders[filepath.Dir(name)]; ok {
		path := child(dir, filepath.Base(name))
		if l.Match(path) {
			files, shapes = append(slices.Clip(files), path), true
		} else if !shapes && op != fsnotify.Write {
			info, err := os.Lstat(name)
			shapes = err == nil && (info.IsDir() || info.Mode()&linkModes != 0) && l.Enter(path)
		}
	}
	if !shapes {
		return false
	}
	known := false
	for _, file := range files {
		if _, ok := l.view.stamps[file]; ok {
			known = true
			l.touched[file] = l.touched[file] || op != fsnotify.Chmod
		}
	}
	if op.Has(naming) {
		l.renamed = true
		delete(l.missing, name)
		if _, err := os.Lstat(name); err != nil && (known || watched) {
			l.missing[name] = true
		}
	} else if known || op == fsnotify.Write { // Windows reports a write to a folder for any change in it
		return known
	}
	l.reshaped = true
	return true
}

// wait starts the wait for quiet again.
func (l *loop) wait() {
	if l.since.IsZero() {
		l.since = time.Now()
	}
	quiet := l.Settle
	if len(l.missing) > 0 {
		quiet *= removalPatience
	}
	l.settle.Reset(min(quiet, max(maxDelay, l.Settle)-time.Since(l.since)))
}

// flush turns what has happened into a batch.
func (l *loop) flush() {
	b := l.burst
	l.burst = newBurst()
	var paths []string
	if b.reshaped || b.rescan {
		paths = l.refresh()
	}
	for file, written := range b.touched {
		was, known := l.view.stamps[file]
		if stamp, err := Stat(file); known && err == nil && (written || stamp != was) {
			l.view.stamps[file] = stamp
			paths = append(paths, file)
		}
	}
	// What came and went between two views leaves no difference, but the receiver may have seen it.
	l.ready.Rescan = l.ready.Rescan || b.rescan || b.renamed && len(paths) == 0
	l.report(paths)
}

func (l *loop) report(paths []string) {
	if len(paths) > 0 {
		paths = append(paths, l.ready.Paths...)
		slices.Sort(paths)
		l.ready.Paths = slices.Compact(paths)
	}
}

// refresh takes a new view, moves the watches to it, and returns the files that changed.
func (l *loop) refresh() []string {
	old := l.view
	l.view = look(l.Options, l.events != nil)
	if l.events != nil {
		if grew, err := l.events.watch(l.view); err != nil {
			l.giveUpEvents(err)
		} else if grew { // a folder may have changed between its listing and its watch
			l.reshaped = true
			l.wait()
		}
	}
	for dir := range old.folders {
		if _, still := l.view.folders[dir]; !still { // if it was empty, no path tells of it
			l.ready.Rescan = true
		}
	}
	return l.view.changesSince(old)
}

func (l *loop) scanForSafety() {
	defer l.safety.Reset(l.SafetyEvery)
	if !l.since.IsZero() { // the batch that is settling will carry it
		l.rescan = true
		return
	}
	paths := l.refresh()
	if len(paths) > 0 && !l.polling {
		l.silence.Reset(silencePatience * l.Settle)
	}
	l.ready.Rescan = true
	l.report(paths)
}

// giveUpEvents also frees the watches, which other programs of this user need too.
func (l *loop) giveUpEvents(err error) {
	if l.events != nil {
		_ = l.events.close() // polling does not depend on it
		l.events = nil
	}
	if limit := limitOf(err); limit != "" {
		l.startPolling("reached " + limit)
	} else {
		l.startPolling("cannot get file events: " + err.Error())
	}
}

func (l *loop) startPolling(why string) {
	if why != "" {
		l.ready.Notice = why + "; polling for changes from now on"
	}
	l.polling = true
	l.silence.Stop()
	l.poll.Reset(cmp.Or(l.PollEvery, defaultPoll))
}
