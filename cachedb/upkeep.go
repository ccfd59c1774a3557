package cachedb

import (
	"context"
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// Stats counts what a cache holds, or what left it.
type Stats struct {
	Entries int   `json:"entries"`
	Files   int   `json:"files"`
	Bytes   int64 `json:"bytes"`
}

var errIndex = errors.New("the cache index could not be read or written; run the command again, or delete the cache's folder")

// Stats counts the cache's content.
func (c *Cache) Stats() (stats Stats) {
	c.index.read(func(rows *sql.Rows) error { return rows.Scan(&stats.Entries, &stats.Files, &stats.Bytes) },
		`SELECT (SELECT count(*) FROM entries), count(*), coalesce(sum(size), 0) FROM files`)
	return stats
}

func (c *Cache) overLimit() bool {
	return c.options.MaxSize > 0 && c.Stats().Bytes > c.options.MaxSize
}

// Collect evicts down to the size limit and deletes every file that no entry
// names. It waits until no other process is using the cache, and the caller
// must not be using it otherwise either. It returns what was removed.
func (c *Cache) Collect(ctx context.Context) (Stats, error) {
	_ = c.inUse.Unlock()
	if _, err := c.inUse.TryLockContext(ctx, lockPoll); err != nil {
		return Stats{}, err
	}
	removed, err := c.evict(true)
	_ = c.inUse.Unlock()
	return removed, errors.Join(err, c.inUse.RLock())
}

// evict drops the least recently used entries until their files fit the limit.
// It needs the exclusive lock: a file without an entry may belong to a running build.
func (c *Cache) evict(strays bool) (removed Stats, err error) {
	if !c.removeUnused(&removed) {
		return removed, errIndex
	}
	if excess := c.Stats().Bytes - c.options.MaxSize; c.options.MaxSize > 0 && excess > 0 {
		keys := c.keys(`SELECT key FROM entries ORDER BY used`)
		dropped := c.index.write(func(tx *sql.Tx) error {
			for _, key := range keys {
				if excess <= 0 {
					break
				}
				var freed int64
				err := tx.QueryRow(`SELECT coalesce(sum(size), 0) FROM uses mine JOIN files USING (digest)
					WHERE key = ? AND NOT EXISTS (SELECT 1 FROM uses WHERE digest = mine.digest AND key != mine.key)`, key[:]).Scan(&freed)
				if err = errors.Join(err, dropEntry(tx, key)); err != nil {
					return err
				}
				excess -= freed
				removed.Entries++
			}
			return nil
		})
		if !dropped || !c.removeUnused(&removed) {
			return removed, errIndex
		}
	}
	if strays && !c.removeStrays(&removed) {
		return removed, errIndex
	}
	return removed, nil
}

// removeUnused deletes the files that no entry names.
func (c *Cache) removeUnused(removed *Stats) bool {
	const unused = ` FROM files WHERE NOT EXISTS (SELECT 1 FROM uses WHERE uses.digest = files.digest)`
	files, ok := c.files(`SELECT digest, size` + unused)
	if len(files) == 0 {
		return ok
	}
	for _, file := range files {
		if os.Remove(c.path(file.Digest)) == nil {
			removed.Files++
			removed.Bytes += file.Size
		}
	}
	return ok && c.index.write(func(tx *sql.Tx) error {
		_, err := tx.Exec(`DELETE` + unused)
		return err
	})
}

// removeStrays deletes stored files that the index does not know, as after it was replaced.
func (c *Cache) removeStrays(removed *Stats) bool {
	files, ok := c.files(`SELECT digest, size FROM files`)
	if !ok {
		return false
	}
	known := make(map[Digest]bool, len(files))
	for _, file := range files {
		known[file.Digest] = true
	}
	_ = filepath.WalkDir(filepath.Join(c.dir, "files"), func(path string, entry os.DirEntry, err error) error {
		var digest Digest
		if err == nil && digest.UnmarshalText([]byte(entry.Name())) == nil && !known[digest] && path == c.path(digest) {
			if info, err := entry.Info(); err == nil && os.Remove(path) == nil {
				removed.Files++
				removed.Bytes += info.Size()
			}
		}
		return nil
	})
	return true
}

// Verify checks the index and the hash of every file, and drops what is
// damaged. It returns what it dropped.
func (c *Cache) Verify(ctx context.Context) (damaged Stats, err error) {
	var verdict string
	c.index.read(func(rows *sql.Rows) error { return rows.Scan(&verdict) }, `PRAGMA integrity_check(1)`)
	files, ok := c.files(`SELECT digest, size FROM files WHERE digest IN (SELECT digest FROM uses)`)
	if verdict != "ok" || !ok {
		c.index.broken.Store(true)
		return damaged, errors.New("the cache index is damaged and has been dropped; the next build makes a new one")
	}
	var mu sync.Mutex
	lost := map[Digest]bool{}
	err = parallel.Each(ctx, len(files), func(i int) error {
		if c.Copy(io.Discard, files[i]) != nil {
			mu.Lock()
			defer mu.Unlock()
			lost[files[i].Digest] = true
			damaged.Files++
			damaged.Bytes += files[i].Size
		}
		return nil
	})
	for _, key := range c.keys(`SELECT key FROM entries`) {
		entry, sound := c.lookUp(key)
		for _, file := range entry.Files {
			sound = sound && !lost[file.Digest]
		}
		if !sound {
			c.drop(key)
			c.stored.Store(true) // its other files are unused now
			damaged.Entries++
		}
	}
	return damaged, err
}

func (c *Cache) keys(query string, args ...any) (keys []Key) {
	c.index.read(func(rows *sql.Rows) error {
		var raw []byte
		err := rows.Scan(&raw)
		if len(raw) == len(Key{}) {
			keys = append(keys, Key(raw))
		}
		return err
	}, query, args...)
	return keys
}

func (c *Cache) files(query string) (files []File, ok bool) {
	ok = c.index.read(func(rows *sql.Rows) error {
		var raw []byte
		var size int64
		err := rows.Scan(&raw, &size)
		if len(raw) == len(Digest{}) && size >= 0 {
			files = append(files, File{Digest: Digest(raw), Size: size})
		}
		return err
	}, query)
	return files, ok
}
