package cachedb

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/splatbuild/splatbuild/internal/retry"
)

// ErrDamaged is wrapped by the error for a stored file that is missing or has changed.
var ErrDamaged = errors.New("missing or damaged")

const copyBuffer = 256 << 10

func (c *Cache) path(digest Digest) string {
	name := digest.String()
	return filepath.Join(c.dir, "files", name[:2], name)
}

func (c *Cache) holds(file File) bool {
	info, err := os.Stat(c.path(file.Digest))
	return err == nil && info.Size() == file.Size
}

func (c *Cache) damaged(file File) error {
	return fmt.Errorf("the cached file %s (%.12s) is %w", file.Name, file.Digest, ErrDamaged)
}

// StoreBytes stores a file, unless its content is there already.
func (c *Cache) StoreBytes(name string, data []byte) (File, error) {
	if file := (File{Name: name, Digest: sha256.Sum256(data), Size: int64(len(data))}); c.holds(file) {
		return file, nil
	}
	return c.Store(name, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Store stores what write writes. The file is not synced: every read checks its hash.
func (c *Cache) Store(name string, write func(io.Writer) error) (File, error) {
	dir, err := c.TempDir()
	if err != nil {
		return File{}, err
	}
	temp, err := os.CreateTemp(dir, "")
	if err != nil {
		return File{}, err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()

	hash := sha256.New()
	buffered := bufio.NewWriter(io.MultiWriter(temp, hash))
	if err := write(buffered); err != nil {
		return File{}, err
	}
	if err := buffered.Flush(); err != nil {
		return File{}, err
	}
	size, err := temp.Seek(0, io.SeekCurrent)
	if err != nil {
		return File{}, err
	}
	_ = temp.Chmod(0o644) // for other users of the cache; some file systems have no modes
	if err := temp.Close(); err != nil {
		return File{}, err
	}

	// The row comes first, so that eviction finds a file whose entry never follows.
	file := File{Name: name, Digest: Digest(hash.Sum(nil)), Size: size}
	c.stored.Store(true)
	c.index.write(func(tx *sql.Tx) error { return addFile(tx, file) })
	path := c.path(file.Digest)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return File{}, err
	}
	return file, retry.WhileHeld(func() error { return os.Rename(temp.Name(), path) })
}

func addFile(tx *sql.Tx, file File) error {
	_, err := tx.Exec(`INSERT OR IGNORE INTO files (digest, size) VALUES (?, ?)`, file.Digest[:], file.Size)
	return err
}

// Copy writes a stored file to w and checks it on the way. If the error is
// ErrDamaged, what w got is worthless, and the file has left the cache.
func (c *Cache) Copy(w io.Writer, file File) error {
	stored, err := os.Open(c.path(file.Digest))
	if err != nil {
		return c.damaged(file)
	}
	hash := sha256.New()
	buffer := make([]byte, min(copyBuffer, file.Size+1))
	size, err := io.CopyBuffer(io.MultiWriter(w, hash), readUntilError{stored}, buffer)
	stored.Close()
	if err != nil {
		return err
	}
	if size != file.Size || Digest(hash.Sum(nil)) != file.Digest {
		if !c.options.ReadOnly {
			_ = os.Remove(stored.Name())
		}
		return c.damaged(file)
	}
	return nil
}

// readUntilError ends at a read error, which then shows as damage.
type readUntilError struct{ io.Reader }

func (r readUntilError) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil {
		err = io.EOF
	}
	return n, err
}

// ReadFile returns a stored file's content, checked as by Copy.
func (c *Cache) ReadFile(file File) ([]byte, error) {
	if !c.holds(file) {
		return nil, c.damaged(file)
	}
	content := bytes.NewBuffer(make([]byte, 0, file.Size))
	if err := c.Copy(content, file); err != nil {
		return nil, err
	}
	return content.Bytes(), nil
}

// Check reads an entry's files and removes the damaged ones. It reports whether all were sound.
func (c *Cache) Check(entry Entry) bool {
	sound := true
	for _, file := range entry.Files {
		sound = c.Copy(io.Discard, file) == nil && sound
	}
	return sound
}
