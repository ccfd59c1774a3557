package server

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/splatbuild/splatbuild/watcher"
)

const (
	// mostTags bounds the hashes that are remembered.
	mostTags = 1 << 15
	// A second write within one tick of a file system's clock may leave a stamp as it is.
	fineTick   = 30 * time.Millisecond
	coarseTick = 3 * time.Second // where stamps are whole seconds
)

var errEdited = errors.New("another program is writing this file; try again")

// tagCache remembers the hashes of files by their stamps. Its zero value is empty.
type tagCache struct {
	mu   sync.Mutex
	tags map[string]tag
}

type tag struct {
	stamp watcher.Stamp
	hash  string
}

// taggedFile is an open file with the SHA-256 of its content. Builds replace
// files and leave an open one as it is; if anything else writes to it, reading fails.
type taggedFile struct {
	file *os.File
	info fs.FileInfo
	hash string
}

func (f *taggedFile) Read(p []byte) (int, error) {
	n, err := f.file.Read(p)
	if now, statErr := f.file.Stat(); statErr != nil || now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime()) {
		return 0, errEdited
	}
	return n, err
}

func (f *taggedFile) Seek(offset int64, whence int) (int64, error) {
	return f.file.Seek(offset, whence)
}

func (f *taggedFile) Close() error { return f.file.Close() }

// open opens a file below dir. The hash comes from the open file itself, or
// from an earlier reading of it, so it is right even while a build replaces the file.
func (c *tagCache) open(ctx context.Context, dir, name string) (*taggedFile, error) {
	path := filepath.Join(dir, filepath.FromSlash(name))
	stamp, _ := watcher.Stat(path)
	settled := isSettled(stamp)
	file, err := openBelow(dir, name)
	if err != nil {
		return nil, err
	}
	f := &taggedFile{file: file}
	if f.info, err = file.Stat(); err != nil {
		file.Close()
		return nil, err
	}
	// With one stamp before and after opening, that stamp is the open file's.
	after, err := watcher.Stat(path)
	stamped := err == nil && after == stamp && settled

	c.mu.Lock()
	known := c.tags[path]
	c.mu.Unlock()
	if stamped && known.stamp == stamp {
		f.hash = known.hash
		return f, nil
	}
	if f.hash, err = hashOf(ctx, f); err != nil {
		file.Close()
		return nil, err
	}
	if stamped {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.tags == nil || len(c.tags) >= mostTags {
			c.tags = map[string]tag{}
		}
		c.tags[path] = tag{stamp, f.hash}
	}
	return f, nil
}

// isSettled reports whether any write from now on will change the stamp.
func isSettled(stamp watcher.Stamp) bool {
	changed := time.Unix(0, max(stamp.Mtime, stamp.Ctime))
	if changed.Nanosecond() == 0 {
		return time.Since(changed) > coarseTick
	}
	return time.Since(changed) > fineTick
}

// hashOf reads a file to its end, and rewinds it.
func hashOf(ctx context.Context, file io.ReadSeeker) (string, error) {
	const step = 16 << 20
	hash := sha256.New()
	for ctx.Err() == nil {
		if _, err := io.CopyN(hash, file, step); errors.Is(err, io.EOF) {
			_, err = file.Seek(0, io.SeekStart)
			return hex.EncodeToString(hash.Sum(nil)), err
		} else if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}
