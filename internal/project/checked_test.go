package project

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

func TestOnlyTheHashedBytesAreServed(t *testing.T) {
	read := func(file fs.File) error {
		_, err := io.Copy(io.Discard, file)
		return err
	}
	readAt := func(file fs.File) error {
		_, err := file.(io.ReaderAt).ReadAt(make([]byte, 1), 0)
		return err
	}
	for _, size := range []int{100, readWhole + 100} {
		config, data := &rules.Config{Dir: t.TempDir()}, make([]byte, size)
		path := testkit.WriteFile(t, filepath.Join(config.Dir, "x"), data)
		hash, sum, err := hashFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		input := &ledger.Input{Name: "x", Files: []ledger.InputFile{{Name: "x", Hash: hash, Stamp: watcher.Stamp{Size: int64(size)}}}}
		for _, want := range []error{nil, errChanged} {
			for i, use := range []func(fs.File) error{read, readAt, read} {
				checked := checkedFS{config: config, input: input, unproven: new(atomic.Bool)}
				if i == 0 {
					checked.checksums = map[cachedb.Digest]checksum{hash: sum}
				}
				file, err := checked.Open("x")
				if err == nil {
					err = errors.Join(use(file), file.Close())
				}
				if !errors.Is(err, want) {
					t.Errorf("%d bytes: got %v, want %v", size, err, want)
				}
			}
			data[size-1]++
			testkit.WriteFile(t, path, data)
		}
	}
}
