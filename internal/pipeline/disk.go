package pipeline

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// OnDisk is the Opener of paths on this machine.
func OnDisk(path string) (fs.FS, string) {
	return os.DirFS(filepath.Dir(path)), filepath.Base(path)
}

// Describe returns an error's message, with a remedy for the system's errors that have none.
func Describe(err error) string {
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return err.Error() + "; free some disk space, or lower cache.max_size"
	case errors.Is(err, fs.ErrNotExist) && strings.HasSuffix(err.Error(), syscall.ENOENT.Error()):
		return err.Error() + "; check the name"
	case errors.Is(err, syscall.ENOTDIR):
		return err.Error() + "; a file is where a folder must be: move it away, or change the path"
	case errors.Is(err, fs.ErrPermission):
		return err.Error() + "; check the permissions"
	}
	return err.Error()
}
