package graph

import (
	"context"
	"fmt"
	"io"
	"runtime/debug"
	"sync"

	"github.com/splatbuild/splatbuild/cachedb"
)

// Action is a step whose result depends on its recipe alone.
type Action struct {
	Recipe Recipe
	Reach  cachedb.Reach
	// Force runs the action even if its result is cached.
	Force bool
	// Run writes the result's files, and returns a note to keep with them.
	Run func(ctx context.Context, files *Files) (note []byte, err error)
	// Accept, if set, may turn down a cached result, which then counts as a miss.
	Accept func(cachedb.Entry) bool
}

// Files collects the files of a running action, in the order they are written.
type Files struct {
	cache *cachedb.Cache
	list  []cachedb.File
}

// Add adds a file that is in memory.
func (f *Files) Add(name string, data []byte) error {
	return f.keep(f.cache.StoreBytes(name, data))
}

// Write adds a file with what write writes.
func (f *Files) Write(name string, write func(io.Writer) error) error {
	return f.keep(f.cache.Store(name, write))
}

func (f *Files) keep(file cachedb.File, err error) error {
	if err == nil {
		f.list = append(f.list, file)
	}
	return err
}

// Runner runs actions through a cache. It is safe for concurrent use.
type Runner struct {
	Cache   *cachedb.Cache
	running sync.Map // key → a channel that closes when that action ends
}

// Do returns an action's result, and whether it came from the cache. Of two
// calls with one recipe, the second waits for the first. A panic in the action is an error.
func (r *Runner) Do(ctx context.Context, action Action) (entry cachedb.Entry, cached bool, err error) {
	key, done := action.Recipe.Key(), make(chan struct{})
	for {
		other, busy := r.running.LoadOrStore(key, done)
		if !busy {
			break
		}
		select {
		case <-other.(chan struct{}):
		case <-ctx.Done():
			return entry, false, ctx.Err()
		}
	}
	defer close(done)
	defer r.running.Delete(key)

	if !action.Force {
		if entry, ok := r.Cache.Get(ctx, key, action.Reach); ok && (action.Accept == nil || action.Accept(entry)) {
			return entry, true, nil
		}
	}
	files := &Files{cache: r.Cache}
	err = Guard(func() (err error) {
		entry.Note, err = action.Run(ctx, files)
		return err
	})
	if err == nil {
		err = ctx.Err() // a cancelled action may have cut corners
	}
	if err != nil {
		return cachedb.Entry{}, false, err
	}
	entry.Files = files.list
	r.Cache.Put(key, entry, action.Reach)
	return entry, false, nil
}

// Guard calls do and returns a panic in it as an error, with the stack.
func Guard(do func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", value, debug.Stack())
		}
	}()
	return do()
}
