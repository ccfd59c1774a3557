// Package source reads a scene from a file of any input format, which it
// recognises by content.
package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/splatbuild/splatbuild/splat"
)

// ErrIncomplete is wrapped by the error for a file that is shorter than it
// says, as one is while it is being written.
var ErrIncomplete = io.ErrUnexpectedEOF

// Options holds the settings that apply while a source is read.
type Options struct {
	Origin     [3]float64  // world frame, subtracted in float64
	Frame      splat.Frame // "" is the format's own: rub for SPZ, ply for the others
	MaxBands   int         // 0 to 3; higher bands are checked for validity but not kept
	MaxInvalid float64     // share of invalid rows above which the source is an error
}

// Header is what can be told of a source without reading it through.
type Header struct {
	Format string
	Count  int // invalid rows included
	Bands  int
	Model  splat.Model
	Files  []string // the other files that it is made of, as names in the file system
}

// rows is the reader of one format. It drops invalid rows, and fills as many
// bands as the scene that it is given has.
type rows interface {
	splat.Stream
	Invalid() int
	Warnings() []string
}

// Source is a splat.Stream of one source.
type Source struct {
	*input
	rows rows
	flip *splat.Flip // to the PLY frame; nil if the rows are in it already
	far  farSplats
}

// Open opens a source. It reads the named file from front to back, once and by
// Read alone, so that the caller can hash the very bytes that are parsed.
func Open(ctx context.Context, fsys fs.FS, name string, o Options) (*Source, error) {
	in, err := openInput(fsys, name, o)
	if err != nil {
		return nil, err
	}
	s := &Source{input: in}
	s.rows, err = in.open(ctx)
	if a, ok := s.rows.(*adapter); ok && err == nil {
		// A packed file's size does not vouch for its count, as a PLY's does. So it
		// is unpacked now, before the caller sets memory aside for that count.
		err = a.start(ctx)
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	if in.flip.Position != [3]float32{1, 1, 1} {
		s.flip = &in.flip
	}
	return s, nil
}

// Probe reads a source's header. It refuses what Open would.
func Probe(fsys fs.FS, name string) (Header, error) {
	in, err := openInput(fsys, name, Options{})
	if err != nil {
		return Header{}, err
	}
	defer in.Close()
	in.probing = true
	r, err := in.open(context.Background())
	if err != nil {
		return Header{}, err
	}
	info := r.Info()
	return Header{Format: in.format, Count: info.Count, Bands: info.Bands, Model: info.Model, Files: in.files}, nil
}

// Identify returns the format of a file, or an error that says what else it is.
func Identify(fsys fs.FS, name string) (string, error) {
	in, err := openInput(fsys, name, Options{})
	if err != nil {
		return "", err
	}
	return in.format, in.Close()
}

// Info describes the scene, with no more bands than the options allow.
func (s *Source) Info() splat.Info {
	info := s.rows.Info()
	info.Bands = min(info.Bands, s.options.MaxBands)
	return info
}

// Read implements splat.Stream. For a source with no splats, or too many
// invalid rows, it returns an error in place of io.EOF.
func (s *Source) Read(ctx context.Context, into *splat.Scene) (int, error) {
	n, err := s.rows.Read(ctx, into)
	if err == io.EOF { //nolint:errorlint // a wrapped io.EOF is no clean end
		return 0, s.finish(ctx)
	}
	if err != nil {
		return 0, err
	}
	batch := into.Slice(0, n)
	if s.flip != nil {
		s.flip.Apply(batch)
	}
	s.far.add(batch)
	return n, nil
}

func (s *Source) finish(ctx context.Context) error {
	if err := s.drain(ctx); err != nil {
		return err
	}
	switch count, invalid := s.rows.Info().Count, s.Invalid(); {
	case count == 0:
		return errors.New("it has no vertices: export it again with some splats in it")
	case invalid == count:
		return fmt.Errorf("none of its %d rows is valid (%s): the export or the training failed; run it again", count, invalidMeans)
	case float64(invalid)/float64(count) > s.options.MaxInvalid:
		return fmt.Errorf("%d of its %d rows are invalid (%s), which is over max_invalid = %g: export it again, or raise max_invalid to build the rest",
			invalid, count, invalidMeans, s.options.MaxInvalid)
	}
	return io.EOF
}

const invalidMeans = "NaN, infinite or without a rotation"

// Invalid is the number of rows dropped so far.
func (s *Source) Invalid() int { return s.rows.Invalid() }

// Warnings returns, once the source is read, what its user should know.
func (s *Source) Warnings() []string {
	var warnings []string
	count, invalid := s.rows.Info().Count, s.Invalid()
	if invalid > 0 {
		warnings = append(warnings, fmt.Sprintf("dropped %d of %d rows as invalid (%s)", invalid, count, invalidMeans))
	}
	warnings = append(warnings, s.rows.Warnings()...)
	return append(warnings, s.far.warnings(count-invalid, s.options.Origin)...)
}
