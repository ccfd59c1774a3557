// Package memfs presents bytes as files, for readers that take an fs.FS.
package memfs

import (
	"bytes"
	"io/fs"
	"path"
	"time"
)

// FS is a file system without folders, whose files the function reads.
type FS func(name string) ([]byte, error)

// Open implements fs.FS.
func (read FS) Open(name string) (fs.File, error) {
	data, err := read(name)
	if err != nil {
		return nil, err
	}
	return File(name, data), nil
}

// File returns an open file, which also has ReadAt and Seek.
func File(name string, data []byte) fs.File { return file{bytes.NewReader(data), name} }

type file struct {
	*bytes.Reader
	name string
}

func (f file) Stat() (fs.FileInfo, error) { return f, nil }
func (f file) Name() string               { return path.Base(f.name) }
func (file) Close() error                 { return nil }
func (file) Mode() fs.FileMode            { return 0o444 }
func (file) ModTime() time.Time           { return time.Time{} }
func (file) IsDir() bool                  { return false }
func (file) Sys() any                     { return nil }
