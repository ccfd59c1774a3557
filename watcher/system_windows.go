package watcher

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"unsafe"

	"golang.org/x/sys/windows"
)

// basicInfo is FILE_BASIC_INFO, the one place where Windows gives a change time.
type basicInfo struct {
	creation, access, write, change windows.Filetime
	attributes, _                   uint32
}

// maxShortPath is the length from which a path needs the \\?\ prefix.
const maxShortPath = 248

// openForInfo asks for no access, so it succeeds while an exporter holds the file, and never gets in its way.
func openForInfo(path string) (windows.Handle, error) {
	long := path
	if len(path) >= maxShortPath && !strings.HasPrefix(path, `\\?\`) {
		full, err := windows.FullPath(path)
		if err != nil {
			return 0, err
		}
		long = `\\?\` + full
		if share, ok := strings.CutPrefix(full, `\\`); ok {
			long = `\\?\UNC\` + share
		}
	}
	name, err := windows.UTF16PtrFromString(long)
	if err != nil {
		return 0, err
	}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	return windows.CreateFile(name, 0, shareAll, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
}

func stat(path string) (Stamp, fileType, error) {
	handle, err := openForInfo(path)
	var info windows.ByHandleFileInformation
	if err == nil {
		defer windows.CloseHandle(handle) //nolint:errcheck // nothing was written
		err = windows.GetFileInformationByHandle(handle, &info)
	}
	if err != nil {
		return Stamp{}, otherType, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	stamp := Stamp{
		Size:  int64(info.FileSizeHigh)<<32 | int64(info.FileSizeLow),
		Mtime: info.LastWriteTime.Nanoseconds(),
		Inode: uint64(info.FileIndexHigh)<<32 | uint64(info.FileIndexLow),
	}
	var basic struct {
		_ [0]int64 // Windows wants it aligned
		basicInfo
	}
	err = windows.GetFileInformationByHandleEx(handle, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&basic)), uint32(unsafe.Sizeof(basic)))
	if err == nil && basic.change != (windows.Filetime{}) { // FAT has none
		stamp.Ctime = basic.change.Nanoseconds()
	}
	if info.FileAttributes&windows.FILE_ATTRIBUTE_DIRECTORY != 0 {
		return stamp, folderType, nil
	}
	return stamp, regularType, nil
}

func statIn(_ *os.File, _, path string) (Stamp, fileType, error) { return stat(path) }

func openFolder(path string) (*os.File, error) { return os.Open(path) }

// realPath also resolves junctions, which filepath.EvalSymlinks leaves alone.
func realPath(path string) (string, error) {
	handle, err := openForInfo(path)
	if err != nil {
		return "", &fs.PathError{Op: "open", Path: path, Err: err}
	}
	defer windows.CloseHandle(handle) //nolint:errcheck // nothing was written
	buffer := make([]uint16, windows.MAX_LONG_PATH)
	if _, err := windows.GetFinalPathNameByHandle(handle, &buffer[0], uint32(len(buffer)), 0); err != nil {
		return path, nil // some virtual drives cannot tell
	}
	final := windows.UTF16ToString(buffer)
	if share, ok := strings.CutPrefix(final, `\\?\UNC\`); ok {
		return `\\` + share, nil
	}
	return strings.TrimPrefix(final, `\\?\`), nil
}

// leadsNowhere reports whether an error says that there is nothing at a path.
func leadsNowhere(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, windows.ERROR_DIRECTORY) ||
		errors.Is(err, windows.ERROR_CANT_RESOLVE_FILENAME) || errors.Is(err, windows.ERROR_DELETE_PENDING)
}

// limitOf names the system's limit that an error comes from, or returns "".
func limitOf(err error) string {
	if errors.Is(err, windows.ERROR_TOO_MANY_CMDS) {
		return "the file server's limit on open requests (MaxCmds)"
	}
	return ""
}
