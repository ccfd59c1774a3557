package publish

import (
	"errors"
	"os"
	"syscall"
)

// writeAhead is how much is written before the disk is asked to start on it.
const writeAhead = 2 << 20

// earlyWriter lets the disk work while the rest of the file is still being
// made, so that the closing sync has little left to wait for.
type earlyWriter struct {
	file             *os.File
	written, started int64
}

func (w *earlyWriter) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	w.written += int64(n)
	if w.written-w.started >= writeAhead {
		startWriting(w.file, w.started, w.written-w.started)
		w.started = w.written
	}
	return n, err
}

// syncFile tolerates a file system that cannot sync.
func syncFile(file *os.File) error {
	err := file.Sync()
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}
