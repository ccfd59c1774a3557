// Package project turns rules into actions and their results into published
// files. A Project does that when asked; a Daemon whenever files change.
package project

import (
	"context"
	"math"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/rules"
)

// Project builds one configuration's outputs. It is safe for concurrent use.
type Project struct {
	emit      func(event.Event)
	cache     *cachedb.Cache
	books     *ledger.Ledger
	runner    *graph.Runner
	scheduler func() *graph.Scheduler
	planner   atomic.Pointer[planner]
	ctx       context.Context // ends every job
	stop      context.CancelFunc
	// wakeAt is set under a daemon. It asks for another refresh at a time.
	wakeAt func(time.Time)

	// While anything holds the project, it holds the cache and the output folder.
	holdMu   sync.Mutex
	holds    int
	released *sync.Cond

	flushing, sharing  chore
	flushMu, refreshMu sync.Mutex

	mu        sync.Mutex
	changes   *sync.Cond           // a run began, ended or reported
	runs      map[string]*run      // the latest of each source
	obsolete  map[string]time.Time // sources with outputs to remove, and since when
	notices   []event.Event        // what the last refresh said of the project as a whole
	surveyed  bool                 // there has been a refresh
	announce  bool                 // say idle when the last hold ends
	retrying  bool                 // a source changed under its run, and the refresh for that is still to come
	removed   int                  // outputs, so far
	lastError error                // of writing the manifest
}

// Open returns a configuration's project. Events go to emit, from any goroutine.
func Open(config *rules.Config, emit func(event.Event)) *Project { return open(config, emit, false) }

func open(config *rules.Config, emit func(event.Event), readOnly bool) *Project {
	warn := func(message string) { emit(event.Warning{Message: message}) }
	cache := OpenCache(config, readOnly, warn)
	p := &Project{
		emit: emit, cache: cache, books: ledger.New(cache, config.Out, warn), runner: &graph.Runner{Cache: cache},
		runs: map[string]*run{}, obsolete: map[string]time.Time{},
	}
	p.scheduler = sync.OnceValue(func() *graph.Scheduler {
		return graph.NewScheduler(runtime.GOMAXPROCS(0), memoryLimit(config))
	})
	p.ctx, p.stop = context.WithCancel(context.Background())
	p.planner.Store(newPlanner(config))
	p.changes = sync.NewCond(&p.mu)
	p.released = sync.NewCond(&p.holdMu)
	p.flushing = chore{project: p, do: p.flushSoon}
	p.sharing = chore{project: p, do: func() { p.share(p.ctx) }}
	return p
}

// OpenCache returns a configuration's cache, with the credentials of the environment.
func OpenCache(config *rules.Config, readOnly bool, warn func(string)) *cachedb.Cache {
	options := cachedb.Options{MaxSize: config.Cache.MaxSize, ReadOnly: readOnly, Warn: warn}
	if config.Cache.Remote != "" {
		options.Remote = &cachedb.Remote{
			URL:      config.Cache.Remote,
			Token:    os.Getenv("SPLATBUILD_CACHE_TOKEN"),
			User:     os.Getenv("SPLATBUILD_CACHE_USER"),
			Password: os.Getenv("SPLATBUILD_CACHE_PASSWORD"),
			ReadOnly: config.Cache.RemoteReadOnly || os.Getenv("SPLATBUILD_CACHE_READ_ONLY") == "1",
		}
	}
	return cachedb.New(config.Cache.Dir, options)
}

// memoryLimit is the configured limit, or most of the container's or the machine's memory.
func memoryLimit(config *rules.Config) int64 {
	if config.MemoryLimit > 0 {
		return config.MemoryLimit
	}
	available := uint64(math.MaxInt64)
	for _, find := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem} {
		if limit, err := find(); err == nil {
			available = min(available, limit)
		}
	}
	return int64(available / 3 * 2)
}

// Close cancels the running jobs and waits until the output folder is in order.
func (p *Project) Close() {
	p.stop()
	p.holdMu.Lock()
	defer p.holdMu.Unlock()
	for p.holds > 0 {
		p.released.Wait()
	}
}

// hold takes the cache and the output folder, unless the project has them already.
func (p *Project) hold(ctx context.Context) error {
	p.holdMu.Lock()
	defer p.holdMu.Unlock()
	if err := p.ctx.Err(); err != nil {
		return err
	}
	if p.holds == 0 {
		if err := p.cache.Acquire(ctx); err != nil {
			return err
		}
		waiting := func() {
			p.emit(event.Warning{Message: "waiting for another splatbuild that is writing the same outputs"})
		}
		if err := p.books.Lock(ctx, waiting); err != nil {
			p.cache.Release()
			return err
		}
	}
	p.holds++
	return nil
}

// holdAgain adds holds on behalf of a caller that has one.
func (p *Project) holdAgain(n int) {
	p.holdMu.Lock()
	defer p.holdMu.Unlock()
	p.holds += n
}

func (p *Project) release() {
	p.holdMu.Lock()
	defer p.holdMu.Unlock()
	if p.holds--; p.holds > 0 {
		return
	}
	p.flush()
	p.books.Unlock()
	p.cache.Release()
	p.released.Broadcast()

	p.mu.Lock()
	idle := p.announce && !p.retrying && len(p.obsolete) == 0 && p.ctx.Err() == nil
	p.announce = p.announce && !idle
	p.mu.Unlock()
	if idle && p.watching() {
		p.emit(event.Idle{})
	}
}

func (p *Project) watching() bool { return p.wakeAt != nil }

// flush brings the manifest up to date, deletes old files, and says what changed.
func (p *Project) flush() {
	p.flushMu.Lock() // so that changes are told in order
	defer p.flushMu.Unlock()
	now := time.Now()
	if p.ctx.Err() != nil {
		now = now.Add(chunkLinger) // nobody will be here to sweep later
	}
	changed, next, err := p.books.Flush(now)

	p.mu.Lock()
	known := p.lastError != nil
	p.lastError = err
	p.removed += len(changed.Removed)
	p.mu.Unlock()
	if err != nil && !known {
		p.emit(ErrorEvent(err))
	}
	if len(changed.Added)+len(changed.Updated)+len(changed.Removed) > 0 {
		p.emit(changed)
	}
	if !next.IsZero() && p.watching() {
		p.wakeAt(next)
	}
}

// flushSoon flushes and then rests, so that a large manifest is not written again for every output.
func (p *Project) flushSoon() {
	start := time.Now()
	p.flush()
	if took := time.Since(start); took > 20*time.Millisecond {
		time.Sleep(min(3*took, 500*time.Millisecond))
	}
}

// share uploads what the shared cache lacks of the present outputs.
func (p *Project) share(ctx context.Context) {
	if p.config().Cache.Remote == "" {
		return
	}
	var keys []cachedb.Key
	for _, record := range p.books.Records() {
		for _, o := range record.Outputs {
			keys = append(keys, o.Steps...)
		}
	}
	p.cache.Share(ctx, keys...)
}

func (p *Project) config() *rules.Config { return p.planner.Load().config }
