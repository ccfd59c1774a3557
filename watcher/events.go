package watcher

import (
	"errors"
	"io/fs"
	"sync"

	"github.com/fsnotify/fsnotify"
)

// maxInbox is the most names that wait to be looked at; beyond it, a rescan is cheaper.
const maxInbox = 1 << 16

// system is what tests replace to make the system refuse a watch, or stay silent.
type system struct {
	open func() (*fsnotify.Watcher, error)
	add  func(w *fsnotify.Watcher, dir string) error
}

var realSystem = system{fsnotify.NewWatcher, (*fsnotify.Watcher).Add}

// events holds the system's watches, and collects what they report. It has a
// goroutine of its own because on Windows adding a watch waits for events to be taken.
type events struct {
	notify  *fsnotify.Watcher
	add     func(w *fsnotify.Watcher, dir string) error
	watched map[string]uint64 // real folder → inode
	stale   map[string]bool   // watches that may be on a folder that is gone
	arrived chan struct{}
	done    chan struct{}

	mu    sync.Mutex
	inbox map[string]fsnotify.Op
	lost  bool
}

func openEvents(sys system) (*events, error) {
	notify, err := sys.open()
	if err != nil {
		return nil, err
	}
	e := &events{
		notify: notify, add: sys.add, watched: map[string]uint64{}, stale: map[string]bool{},
		arrived: make(chan struct{}, 1), done: make(chan struct{}), inbox: map[string]fsnotify.Op{},
	}
	go e.collect()
	return e, nil
}

func (e *events) collect() {
	defer close(e.done)
	for {
		var event fsnotify.Event
		var open, failed bool
		select {
		case event, open = <-e.notify.Events:
		case _, open = <-e.notify.Errors: // an overflow, or something else that may have cost events
			failed = true
		}
		if !open {
			return
		}
		e.mu.Lock()
		if failed || len(e.inbox) >= maxInbox {
			e.lost = true
		} else {
			e.inbox[event.Name] |= event.Op
		}
		e.mu.Unlock()
		select {
		case e.arrived <- struct{}{}:
		default:
		}
	}
}

// take empties the inbox.
func (e *events) take() (inbox map[string]fsnotify.Op, lost bool) {
	e.mu.Lock()
	inbox, lost = e.inbox, e.lost
	e.inbox, e.lost = map[string]fsnotify.Op{}, false
	e.mu.Unlock()
	// A folder that is made again often gets the inode that it had.
	for name, op := range inbox {
		if _, ok := e.watched[name]; ok && op.Has(naming) {
			e.stale[name] = true
		}
	}
	if lost {
		for dir := range e.watched {
			e.stale[dir] = true
		}
	}
	return inbox, lost
}

// naming are the operations after which a name may stand for something else.
const naming = fsnotify.Create | fsnotify.Remove | fsnotify.Rename

// watch makes the watches those that v needs, and reports whether any is new.
func (e *events) watch(v *view) (grew bool, err error) {
	wanted := v.watchList()
	// Removals go first: inotify has one watch for a folder's old name and its new one.
	for dir, inode := range e.watched {
		if now, ok := wanted[dir]; !ok || now != inode || e.stale[dir] {
			_ = e.notify.Remove(dir) // fails if the watch went with its folder
			delete(e.watched, dir)
		}
	}
	clear(e.stale)
	for dir, inode := range wanted {
		if _, ok := e.watched[dir]; ok {
			continue
		}
		switch err := e.add(e.notify, dir); {
		case err == nil:
			e.watched[dir], grew = inode, true
		case leadsNowhere(err): // it has just gone, perhaps unseen
			grew = true
		case !errors.Is(err, fs.ErrPermission):
			return grew, err
		}
	}
	return grew, nil
}

func (e *events) close() error {
	err := e.notify.Close()
	<-e.done
	return err
}
