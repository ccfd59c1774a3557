package project

import (
	"bytes"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"
	"lukechampine.com/blake3"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/memfs"
	"github.com/splatbuild/splatbuild/rules"
)

// readWhole is the size up to which a file is read and checked in one piece.
const readWhole = 4 << 20

// checksum is a file's XXH3-128. It is never stored: it only tells whether a
// file that has just been hashed still has the same bytes.
type checksum []byte

// checkedFS serves an input's files, and notices bytes other than those that
// were hashed. So no cache entry pairs one version's hash with another's content.
type checkedFS struct {
	config *rules.Config
	input  *ledger.Input
	// unproven is set when bytes were served that no hash has confirmed.
	unproven  *atomic.Bool
	checksums map[cachedb.Digest]checksum
}

func (c checkedFS) Open(name string) (fs.File, error) {
	i := slices.IndexFunc(c.input.Files, func(file ledger.InputFile) bool { return file.Name == name })
	if i < 0 {
		c.unproven.Store(true)
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	file, err := os.Open(filePath(c.config, c.input.Name, name))
	if err != nil {
		return nil, err
	}
	checked := &checkedFile{file: file, want: c.input.Files[i], unproven: c.unproven}
	checked.hash, checked.sum = blake3.New(len(cachedb.Digest{}), nil), checked.want.Hash[:]
	if sum, ok := c.checksums[checked.want.Hash]; ok {
		checked.hash, checked.sum = xxh3.New128(), sum
	}
	checked.whole = sync.OnceValues(checked.readWhole)
	if checked.want.Stamp.Size > readWhole {
		return checked, nil
	}
	defer file.Close()
	data, err := checked.whole()
	if err != nil {
		return nil, err
	}
	return memfs.File(name, data), nil
}

type checkedFile struct {
	file     *os.File
	want     ledger.InputFile
	hash     hash.Hash // of what Read has served
	sum      []byte    // what it must come to
	whole    func() ([]byte, error)
	proven   atomic.Bool
	unproven *atomic.Bool
}

func (f *checkedFile) Stat() (fs.FileInfo, error) { return f.file.Stat() }

func (f *checkedFile) Read(p []byte) (int, error) {
	n, err := f.file.Read(p)
	_, _ = f.hash.Write(p[:n])
	if errors.Is(err, io.EOF) {
		if !bytes.Equal(f.hash.Sum(nil), f.sum) {
			return n, errChanged
		}
		f.proven.Store(true)
	}
	return n, err
}

// ReadAt serves a reader that jumps about, such as ZIP's, from a checked copy.
func (f *checkedFile) ReadAt(p []byte, offset int64) (int, error) {
	data, err := f.whole()
	if err != nil {
		return 0, err
	}
	return bytes.NewReader(data).ReadAt(p, offset)
}

func (f *checkedFile) readWhole() ([]byte, error) {
	data := make([]byte, f.want.Stamp.Size+1)
	n, err := f.file.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if blake3.Sum256(data[:n]) != f.want.Hash {
		return nil, errChanged
	}
	f.proven.Store(true)
	return data[:n], nil
}

func (f *checkedFile) Close() error {
	if !f.proven.Load() {
		f.unproven.Store(true)
	}
	return f.file.Close()
}
