package partition

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/splatbuild/splatbuild/internal/alloc"
)

// table is a list of rows, in memory or in a temporary file.
type table struct {
	width    int       // values a row
	memory   []float32 // nil if the rows are in file
	free     func()    // of memory
	file     *os.File
	unlinked bool
	writing  sync.Mutex // writers would otherwise spin on the kernel's lock of the file
}

// newTable uses a file in dir if the rows take more than memory bytes.
func newTable(rows, width int, memory int64, dir string) (*table, error) {
	t := &table{width: width}
	if int64(rows) <= memory/t.bytes(1) {
		t.memory, t.free = alloc.Borrow[float32](rows * width)
		return t, nil
	}
	var err error
	if dir != "" {
		if err = os.MkdirAll(dir, 0o777); err != nil {
			return nil, tempError(err)
		}
	}
	if t.file, err = os.CreateTemp(dir, "splatbuild-lod-*"); err != nil {
		return nil, tempError(err)
	}
	// Where an open file can lose its name, not even a crash leaves it behind.
	t.unlinked = os.Remove(t.file.Name()) == nil
	return t, nil
}

func tempError(err error) error {
	return fmt.Errorf("a scene this large needs a temporary file of about its own size: %w", err)
}

func (t *table) close() error {
	if t == nil {
		return nil
	}
	if t.file == nil {
		t.free()
		t.memory = nil
		return nil
	}
	err := t.file.Close()
	if !t.unlinked {
		err = errors.Join(err, os.Remove(t.file.Name()))
	}
	return err
}

func (t *table) bytes(rows int) int64 { return 4 * int64(t.width) * int64(rows) }

// room returns memory for n rows from lo on, to be filled and passed to write.
func (t *table) room(lo, n int, buffer *Buffer) []float32 {
	if t.file == nil {
		return t.memory[lo*t.width:][:n*t.width]
	}
	return buffer.room(n * t.width)
}

func (t *table) write(rows []float32, lo int) error {
	if t.file == nil {
		return nil
	}
	t.writing.Lock()
	defer t.writing.Unlock()
	if _, err := t.file.WriteAt(alloc.Bytes(rows), t.bytes(lo)); err != nil {
		return tempError(err)
	}
	return nil
}

// read fills room with the rows from lo on.
func (t *table) read(room []float32, lo int) error {
	if t.file == nil {
		copy(room, t.memory[lo*t.width:])
	} else if _, err := t.file.ReadAt(alloc.Bytes(room), t.bytes(lo)); err != nil {
		return tempError(err)
	}
	return nil
}
