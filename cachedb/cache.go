// Package cachedb is a build cache: a SQLite index from keys to entries, the
// entries' files stored by content, and an optional shared cache over HTTP.
//
// The cache is disposable. A damaged file or index is a miss and a warning,
// never a wrong result. Files are stored before the entry that names them, and
// an entry is dropped before its files. Several processes may use one cache.
package cachedb

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"github.com/splatbuild/splatbuild/internal/scratch"
)

// lockPoll is how often a lock that another process holds is tried.
const lockPoll = 20 * time.Millisecond

// Options configures a cache.
type Options struct {
	MaxSize  int64        // bytes of files kept; 0 means no limit
	Remote   *Remote      // may be nil
	ReadOnly bool         // create and change nothing; a missing cache is empty
	Warn     func(string) // told of damage and of trouble with the remote; may be nil
}

// Cache is an open cache. Its methods are safe for concurrent use between Acquire and Release.
type Cache struct {
	dir     string
	options Options
	index   *index
	remote  *remote
	inUse   *flock.Flock // shared by every user of the cache, exclusive for eviction
	stored  atomic.Bool  // a file was added since the last eviction
	temp    scratch.Lazy
}

// New returns the cache in dir. Nothing is read or created before Acquire.
func New(dir string, options Options) *Cache {
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	c := &Cache{dir: dir, options: options, inUse: flock.New(filepath.Join(dir, "use.lock"))}
	c.index = &index{path: filepath.Join(dir, "index.db"), readOnly: options.ReadOnly, warn: options.Warn}
	if options.Remote != nil && !options.ReadOnly {
		c.remote = newRemote(*options.Remote, options.Warn)
	}
	return c
}

// Acquire begins a spell of use, during which no process evicts anything.
// Between spells the cache's folder may be deleted or damaged freely.
// ctx bounds only the wait for other processes.
func (c *Cache) Acquire(ctx context.Context) error {
	if c.options.ReadOnly {
		return c.index.open()
	}
	if err := c.acquire(ctx); err != nil {
		_ = c.inUse.Unlock()
		return fmt.Errorf("cannot use the cache in %s: %w", c.dir, err)
	}
	return nil
}

func (c *Cache) acquire(ctx context.Context) error {
	if err := os.MkdirAll(c.dir, 0o777); err != nil {
		return err
	}
	held, err := c.inUse.TryRLock()
	if err == nil && !held {
		_, err = c.inUse.TryRLockContext(ctx, lockPoll)
	}
	if err != nil {
		return err
	}
	scratch.Sweep(c.dir)
	// One process at a time may create, migrate or replace the index.
	unlock, err := c.Lock(ctx, "index", nil)
	if err != nil {
		return err
	}
	defer unlock()
	return c.index.open()
}

// Release ends a spell of use. If no other process is using the cache, it
// evicts what is over the size limit.
func (c *Cache) Release() {
	defer c.index.close()
	if c.options.ReadOnly {
		return
	}
	c.temp.Remove()
	_ = c.inUse.Unlock()
	if !c.stored.Load() && !c.index.fresh && !c.overLimit() {
		return
	}
	if alone, _ := c.inUse.TryLock(); alone {
		defer c.inUse.Close()
		if _, err := c.evict(c.index.fresh); err == nil {
			c.index.fresh = false
			c.stored.Store(false)
		}
	}
}

// Lock takes a lock, by name, among all processes that use this cache. If it
// has to wait, it calls waiting first, which may be nil.
func (c *Cache) Lock(ctx context.Context, name string, waiting func()) (unlock func(), err error) {
	lock := flock.New(filepath.Join(c.dir, KeyOf(name).String()[:16]+".lock"))
	held, err := lock.TryLock()
	if err == nil && !held {
		if waiting != nil {
			waiting()
		}
		_, err = lock.TryLockContext(ctx, lockPoll)
	}
	if err != nil {
		return nil, err
	}
	return func() { _ = lock.Close() }, nil
}

// TempDir returns a folder on the cache's disk. It is deleted at Release or,
// after a crash, by the next Acquire.
func (c *Cache) TempDir() (string, error) {
	if c.options.ReadOnly {
		return "", errors.New("the cache is open for reading only")
	}
	return c.temp.Path(c.dir)
}
