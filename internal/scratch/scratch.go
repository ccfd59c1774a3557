// Package scratch makes temporary folders that a later run can tell from those
// of a process that is still alive, and sweep after a crash.
package scratch

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/splatbuild/splatbuild/internal/retry"
)

// Prefix starts the name of every scratch folder and of its lock file.
const Prefix = ".splatbuild-tmp-"

const lockSuffix = ".lock"

// Dir is a temporary folder, guarded by a lock that ends with its process.
type Dir struct {
	Path string
	lock *flock.Flock
}

// New makes a scratch folder in parent.
func New(parent string) (*Dir, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return nil, err
	}
	for {
		path := filepath.Join(parent, Prefix+rand.Text()[:12])
		dir := &Dir{Path: path, lock: flock.New(path + lockSuffix)}
		if err := dir.lock.Lock(); err != nil {
			return nil, err
		}
		if _, err := os.Stat(dir.lock.Path()); errors.Is(err, os.ErrNotExist) {
			dir.Remove() // a sweep took the lock file before we held it
			continue
		}
		if err := os.Mkdir(path, 0o777); err != nil {
			dir.Remove()
			return nil, err
		}
		return dir, nil
	}
}

// Remove deletes the folder. What it cannot delete is left for a sweep.
func (d *Dir) Remove() {
	if retry.RemoveAll(d.Path) != nil {
		_ = d.lock.Close()
		return
	}
	// Unix wants the lock file gone before it is released; Windows only allows that after.
	err := os.Remove(d.lock.Path())
	_ = d.lock.Close()
	if err != nil {
		_ = os.Remove(d.lock.Path())
	}
}

// Sweep deletes the scratch folders in parent whose process has ended.
func Sweep(parent string) {
	folder, err := os.Open(parent)
	if err != nil {
		return
	}
	names, _ := folder.Readdirnames(0)
	folder.Close()
	for _, name := range names {
		name, isLock := strings.CutSuffix(name, lockSuffix)
		if !isLock || !strings.HasPrefix(name, Prefix) {
			continue
		}
		path := filepath.Join(parent, name)
		dir := &Dir{Path: path, lock: flock.New(path+lockSuffix, flock.SetFlag(os.O_RDWR))}
		if free, _ := dir.lock.TryLock(); free {
			dir.Remove()
		}
	}
}
