package watcher

// Stamp is what the system tells about a file without reading it. A file whose
// stamp has changed may have changed. One whose stamp has not is unchanged,
// unless it was written within a tick of the file system's clock.
type Stamp struct {
	Size         int64
	Mtime, Ctime int64 // nanoseconds since 1970; unlike Mtime, Ctime cannot be put back
	Inode        uint64
}

// Stat returns the stamp of a file, following links.
func Stat(path string) (Stamp, error) {
	stamp, _, err := stat(path)
	return stamp, err
}

// fileType is what a path leads to.
type fileType int

const (
	otherType fileType = iota
	regularType
	folderType
)
