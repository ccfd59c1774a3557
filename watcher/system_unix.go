//go:build unix

package watcher

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sys/unix"
)

func stat(path string) (Stamp, fileType, error) { return statAt(unix.AT_FDCWD, path, path) }

// statIn is stat for a name in an open folder, which spares the kernel the rest of the path.
func statIn(folder *os.File, name, path string) (Stamp, fileType, error) {
	return statAt(int(folder.Fd()), name, path)
}

func statAt(fd int, name, path string) (Stamp, fileType, error) {
	var st unix.Stat_t
	if err := retry(func() error { return unix.Fstatat(fd, name, &st, 0) }); err != nil {
		return Stamp{}, otherType, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	kind := otherType
	switch st.Mode & unix.S_IFMT {
	case unix.S_IFREG:
		kind = regularType
	case unix.S_IFDIR:
		kind = folderType
	}
	return Stamp{Size: st.Size, Mtime: st.Mtim.Nano(), Ctime: st.Ctim.Nano(), Inode: st.Ino}, kind, nil
}

// openFolder cannot hang on a pipe that has taken the folder's name.
func openFolder(path string) (*os.File, error) {
	var fd int
	err := retry(func() (err error) {
		fd, err = unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(fd), path), nil
}

// retry repeats a call that a signal cut short, as happens on FUSE and network file systems.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func realPath(path string) (string, error) { return filepath.EvalSymlinks(path) }

// leadsNowhere reports whether an error says that there is nothing at a path.
func leadsNowhere(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP)
}

// limitOf names the system's limit that an error comes from, or returns "".
func limitOf(err error) string {
	switch {
	case errors.Is(err, unix.ENOSPC):
		return "the inotify limit fs.inotify.max_user_watches (raise it with sysctl)"
	case errors.Is(err, unix.EMFILE) && runtime.GOOS == "linux":
		return "the inotify limit fs.inotify.max_user_instances (raise it with sysctl) or that on open files (ulimit -n)"
	case errors.Is(err, unix.EMFILE), errors.Is(err, unix.ENFILE):
		return "the limit on open files (raise it with ulimit -n)"
	}
	return ""
}
