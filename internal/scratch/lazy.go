package scratch

import (
	"os"
	"sync"
)

// Lazy is a scratch folder that is made on first use. The zero value is ready,
// and it is safe for concurrent use.
type Lazy struct {
	mu  sync.Mutex
	dir *Dir
}

// Path returns the folder, making it in parent if there is none yet.
func (l *Lazy) Path(parent string) (string, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dir == nil {
		dir, err := New(parent)
		if err != nil {
			return "", err
		}
		l.dir = dir
	}
	// Someone may have deleted parent meanwhile.
	return l.dir.Path, os.MkdirAll(l.dir.Path, 0o777)
}

// Remove deletes the folder, if there is one. The next Path makes another.
func (l *Lazy) Remove() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dir != nil {
		l.dir.Remove()
		l.dir = nil
	}
}
