package source

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/splat"
)

// sniffSize is how much of a file is looked at to tell its format.
const sniffSize = 4096

// input is the open file that names a source.
type input struct {
	fsys    fs.FS
	name    string
	options Options
	probing bool // only the header is wanted

	file   fs.File
	reader *bufio.Reader
	size   int64
	format string
	flip   splat.Flip // between the frame of the format's rows and the PLY frame
	files  []string   // the others that it is made of
}

func openInput(fsys fs.FS, name string, o Options) (*input, error) {
	// Before opening, which for a named pipe waits for a writer.
	if stater, ok := fsys.(fs.StatFS); ok {
		if stat, err := stater.Stat(name); err == nil && !stat.Mode().IsRegular() && !stat.IsDir() {
			return nil, errors.New("it is a pipe or a device, and a source is read more than once: save it to a file first")
		}
	}
	file, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	in := &input{fsys: fsys, name: name, options: o, file: file, reader: bufio.NewReaderSize(file, sniffSize)}
	if err := in.recognize(); err != nil {
		file.Close()
		return nil, err
	}
	return in, nil
}

func (in *input) recognize() error {
	stat, err := in.file.Stat()
	if err != nil {
		return err
	}
	if stat.IsDir() {
		return errors.New("it is a folder: name the PLY, meta.json or lod-meta.json in it")
	}
	in.size = stat.Size()
	start, err := in.reader.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if in.format, err = recognize(in.name, start, in.size); err != nil {
		return err
	}
	frame := in.options.Frame
	if frame == "" {
		frame = splat.FramePLY
	}
	in.flip, err = frame.Flip()
	return err
}

// origin returns the origin of the options in the frame of the format's rows.
func (in *input) origin() [3]float64 {
	origin := in.options.Origin
	for axis, sign := range [3]float64{-1, -1, 1} {
		if origin[axis] != 0 {
			origin[axis] *= sign * float64(in.flip.Position[axis])
		}
	}
	return origin
}

// drain reads what the format left unread, so that the caller's hash is of the whole file.
func (in *input) drain(ctx context.Context) error {
	for ctx.Err() == nil {
		if _, err := in.reader.Discard(1 << 20); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Close closes the file.
func (in *input) Close() error { return in.file.Close() }

// ZeroTail reports whether a file is a binary PLY whose last row is all zero
// bytes, as it is while a copy that reserved the whole size fills it.
func ZeroTail(fsys fs.FS, name string) bool {
	file, err := fsys.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	header, err := ply.ReadHeader(file)
	seeker, seekable := file.(io.Seeker)
	if err != nil || !seekable || header.RowSize == 0 || header.Vertices == 0 {
		return false
	}
	if _, err := seeker.Seek(-int64(header.RowSize), io.SeekEnd); err != nil {
		return false
	}
	row := make([]byte, header.RowSize)
	_, err = io.ReadFull(file, row)
	return err == nil && !slices.ContainsFunc(row, func(b byte) bool { return b != 0 })
}
