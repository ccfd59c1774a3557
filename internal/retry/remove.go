package retry

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
)

// lacksNewDelete reports whether an error is Windows' ERROR_INVALID_FUNCTION. Wine 8
// gives it for the newer way to delete, which os.Root and os.RemoveAll use and os.Remove does not.
func lacksNewDelete(err error) bool {
	return runtime.GOOS == "windows" && errors.Is(err, syscall.Errno(1))
}

// RemoveIn is root.Remove, tried again in the older way where that is the only one.
func RemoveIn(root *os.Root, name string) error {
	err := root.Remove(name)
	if lacksNewDelete(err) {
		return os.Remove(filepath.Join(root.Name(), name)) // root has found that the name stays inside
	}
	return err
}

// RemoveAll is os.RemoveAll, tried again in the older way where that is the only one.
func RemoveAll(dir string) error {
	if err := os.RemoveAll(dir); !lacksNewDelete(err) {
		return err
	}
	var paths []string
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		paths = append(paths, path)
		return err
	})
	for _, path := range slices.Backward(paths) {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}
