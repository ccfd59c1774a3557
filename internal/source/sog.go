package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/splat"
)

// Limits on the files that are held in memory whole.
const (
	maxBundleSize = 4 << 30 // viewers read no zip64
	maxJSONSize   = 64 << 20
)

func (in *input) openSOG(ctx context.Context) (rows, error) {
	fsys, err := in.folder(ctx)
	if err != nil {
		return nil, err
	}
	var a *adapter
	a, in.files, err = in.adaptSOG(fsys, in.name)
	return a, err
}

func (in *input) openBundle(ctx context.Context) (rows, error) {
	if in.size > maxBundleSize {
		return nil, fmt.Errorf("it is a ZIP archive of %d bytes, and the limit for a SOG bundle is %d: unpack it and use its meta.json", in.size, maxBundleSize)
	}
	archive, ok := in.file.(io.ReaderAt)
	if !ok || !in.probing {
		data, err := in.readAll(ctx)
		if err != nil {
			return nil, err
		}
		archive = bytes.NewReader(data)
	}
	fsys, err := sog.OpenBundle(archive, in.size)
	if err != nil {
		return nil, err
	}
	a, _, err := in.adaptSOG(fsys, sog.MetaName)
	return a, err
}

func (in *input) adaptSOG(fsys fs.FS, name string) (*adapter, []string, error) {
	info, files, err := sog.ReadInfo(fsys, name)
	return in.adapt(info, func(ctx context.Context) (splat.Stream, error) {
		return streamOf(sog.Read(ctx, fsys, name))
	}), files, err
}

// readAll returns the whole file. The caller has checked its size.
func (in *input) readAll(ctx context.Context) ([]byte, error) {
	const step = 16 << 20
	data := alloc.Make[byte](int(in.size))
	for done := 0; done < len(data) && ctx.Err() == nil; {
		n, err := io.ReadFull(in.reader, data[done:min(done+step, len(data))])
		if done += n; errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, intake.Short("the file shrank from %d to %d bytes while it was read", in.size, done)
		} else if err != nil {
			return nil, err
		}
	}
	return data, ctx.Err()
}

// folder reads the JSON file that names a source of several files. It returns
// the file system with that one held in memory, so that it is read just once.
func (in *input) folder(ctx context.Context) (fs.FS, error) {
	if in.size > maxJSONSize {
		return nil, fmt.Errorf("it has %d bytes of JSON, over the limit of %d", in.size, maxJSONSize)
	}
	data, err := in.readAll(ctx)
	return heldFS{in, intake.TextOf(data)}, err
}

type heldFS struct {
	in   *input
	data []byte
}

func (h heldFS) Open(name string) (fs.File, error) {
	if name == h.in.name {
		return heldFile{h.in.file, bytes.NewReader(h.data)}, nil
	}
	file, err := h.in.fsys.Open(name)
	if errors.Is(err, fs.ErrNotExist) { // as while the folder is being copied
		return nil, intake.Short("its file %q is missing: copy the whole folder", name)
	}
	return file, err
}

type heldFile struct {
	original fs.File
	*bytes.Reader
}

func (h heldFile) Stat() (fs.FileInfo, error) { return h.original.Stat() }
func (heldFile) Close() error                 { return nil }
