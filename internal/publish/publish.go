// Package publish puts files into a folder so that a reader never sees half of
// one: each is staged, synced and renamed.
package publish

import (
	"bufio"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/splatbuild/splatbuild/internal/retry"
	"github.com/splatbuild/splatbuild/internal/scratch"
)

// backdate is more than one tick of a kernel's clock. An edit right after
// publishing then changes the file's time, however quick it is.
const backdate = 20 * time.Millisecond

// Dir is a folder to publish in. No name leads outside it, not even through a
// link. It is safe for concurrent use.
type Dir struct {
	Path string

	temp scratch.Lazy
}

// Staged is a complete file that is not in its place yet.
type Staged struct {
	Name string // where it will be: a slash path below the folder
	Temp string // where it is
}

// Discard deletes a staged file, if it has not been committed.
func (s Staged) Discard() { _ = os.Remove(s.Temp) }

// TempDir returns a temporary folder that lasts until Close.
func (d *Dir) TempDir() (string, error) { return d.temp.Path(d.Path) }

// Sweep deletes what a crashed process left staged.
func (d *Dir) Sweep() { scratch.Sweep(d.Path) }

// Close deletes whatever is still staged. The Dir can be used again.
func (d *Dir) Close() { d.temp.Remove() }

// Stage writes a file and syncs it.
func (d *Dir) Stage(name string, write func(io.Writer) error) (Staged, error) {
	dir, err := d.TempDir()
	if err != nil {
		return Staged{}, err
	}
	staged := Staged{Name: name, Temp: filepath.Join(dir, rand.Text())}
	file, err := os.OpenFile(staged.Temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return Staged{}, err
	}
	buffered := bufio.NewWriter(&earlyWriter{file: file})
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = syncFile(file)
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		staged.Discard()
		return Staged{}, nameError(err, staged.Temp, d.Join(name))
	}
	_ = os.Chtimes(staged.Temp, time.Time{}, time.Now().Add(-backdate)) // not every file system can
	return staged, nil
}

// Write stages and commits a single file.
func (d *Dir) Write(name string, write func(io.Writer) error) error {
	staged, err := d.Stage(name, write)
	if err != nil {
		return err
	}
	defer staged.Discard()
	return d.Commit(staged)
}

// Bytes returns the write function of a file that is in memory.
func Bytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// nameError makes an error about the temporary file name the file that the user knows.
func nameError(err error, temp, final string) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == temp {
		pathErr.Path = final
	}
	return err
}

// Join returns the full path of a name.
func (d *Dir) Join(name string) string { return filepath.Join(d.Path, filepath.FromSlash(name)) }

// Commit moves staged files into place, in order. The last one is the entry
// point: it moves only when the others are safely on disk.
func (d *Dir) Commit(files ...Staged) error {
	if len(files) == 0 {
		return nil
	}
	root, err := os.OpenRoot(d.Path)
	if err != nil {
		return err
	}
	defer root.Close()
	// Whatever can fail for lack of space or rights fails before the first file moves.
	for _, file := range files {
		if err := root.MkdirAll(path.Dir(file.Name), 0o777); err != nil {
			return err
		}
		if info, err := root.Lstat(file.Name); err == nil && info.IsDir() {
			return errors.New(d.Join(file.Name) + " is a folder; move it away")
		}
	}
	last := len(files) - 1
	if err := d.move(root, files[:last]); err != nil {
		return err
	}
	return d.move(root, files[last:])
}

func (d *Dir) move(root *os.Root, files []Staged) error {
	folders := map[string]bool{}
	for _, file := range files {
		from, err := filepath.Rel(d.Path, file.Temp)
		if err != nil {
			return err
		}
		if err := retry.WhileHeld(func() error { return root.Rename(from, file.Name) }); err != nil {
			return err
		}
		folders[path.Dir(file.Name)] = true
	}
	for name := range folders {
		if folder, err := root.Open(name); err == nil {
			_ = folder.Sync() // Windows and some network file systems cannot
			folder.Close()
		}
	}
	return nil
}

// Remove deletes a file, and the folders above it that this leaves empty.
func (d *Dir) Remove(name string) error {
	root, err := os.OpenRoot(d.Path)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := retry.WhileHeld(func() error { return retry.RemoveIn(root, name) }); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for name = path.Dir(name); name != "."; name = path.Dir(name) {
		if info, err := root.Lstat(name); err == nil && (!info.IsDir() || retry.RemoveIn(root, name) != nil) {
			break
		}
	}
	return nil
}

// Holds reports whether a file is there with the given size and SHA-256.
func (d *Dir) Holds(name string, size int64, digest [sha256.Size]byte) bool {
	if info, err := os.Stat(d.Join(name)); err != nil || !info.Mode().IsRegular() || info.Size() != size {
		return false
	}
	file, err := os.Open(d.Join(name))
	if err != nil {
		return false
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return err == nil && [sha256.Size]byte(hash.Sum(nil)) == digest
}
