// Package ply reads Gaussian splat scenes from PLY files, and writes them.
//
// The reader finds properties by name, in ASCII and binary files of any byte
// order and property type. It also reads PlayCanvas's compressed PLY and
// QAT-PLY version 1. The error for a file that ends early wraps
// io.ErrUnexpectedEOF.
package ply

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/splat"
)

// Options adjusts reading.
type Options struct {
	// Origin, in the file's own frame, is subtracted from every position before
	// that is rounded to float32, which keeps the detail of a georeferenced scene.
	Origin [3]float64
}

// decoder turns unpacked rows, of which first came before, into as many splats.
// The SH of all the file's bands go to sh.
type decoder interface {
	decode(rows []byte, first int, into *splat.Scene, sh []float32)
}

// Reader is a splat.Stream of a PLY file. It drops the rows that hold a NaN, an
// infinity or a zero quaternion; an infinite opacity and a scale of −Inf are legal.
type Reader struct {
	header  *Header
	bands   int // in the file
	model   splat.Model
	decoder decoder

	streamed *element            // the element that is read a batch at a time
	held     map[*element][]byte // the rows of earlier elements that decoding needs

	in      *input
	ahead   []*element // the elements not yet finished
	next    int        // the rows of streamed that were taken
	surplus int64      // bytes after the last element
	sieve   intake.Sieve
	workers []worker
	err     error // ends the stream
}

type worker struct {
	block
	sh []float32
}

// NewReader reads the header of a file of the given size. It refuses a file
// that holds no splats, saying what it is, and one too short for its header.
// The Reader reads r once, from front to back.
func NewReader(r io.Reader, size int64, o Options) (*Reader, error) {
	in := newInput(r)
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	reader := &Reader{header: h, model: h.model, in: in, ahead: h.elements}
	if h.Compressed {
		err = reader.bindCompressed(o)
	} else {
		err = reader.bindPlain(o)
	}
	if err != nil {
		return nil, err
	}
	if err := h.checkSize(in, size); err != nil {
		return nil, err
	}
	return reader, nil
}

// Header returns the file's header.
func (r *Reader) Header() *Header { return r.header }

// Info describes the scene.
func (r *Reader) Info() splat.Info {
	return splat.Info{Count: r.header.Vertices, Bands: min(r.bands, splat.MaxBands), Model: r.model}
}

// Invalid is the number of rows dropped so far.
func (r *Reader) Invalid() int { return r.sieve.Dropped }

// Warnings says what the file holds that the scene does not, invalid rows aside.
func (r *Reader) Warnings() (warnings []string) {
	if r.bands > splat.MaxBands {
		warnings = append(warnings, fmt.Sprintf("it has %d SH bands; only the first %d are kept", r.bands, splat.MaxBands))
	}
	if r.surplus >= int64(max(1, r.header.RowSize)) { // less is padding
		warnings = append(warnings, fmt.Sprintf("%d bytes after the last element were ignored: if splats are missing or scrambled, the header does not match the data", r.surplus))
	}
	if p, ok := r.decoder.(*plain); ok && p.glaring.Load() {
		warnings = append(warnings, "its red, green and blue are floats far above 1, which is white: if they go up to 255, export them as uchar")
	}
	return warnings
}

// Read implements splat.Stream. into may have fewer bands than the stream; the
// others are then checked and left out. After an error the Reader is of no more use.
func (r *Reader) Read(ctx context.Context, into *splat.Scene) (n int, err error) {
	if r.err == nil {
		n, r.err = r.read(ctx, into)
	}
	return n, r.err
}

func (r *Reader) read(ctx context.Context, into *splat.Scene) (int, error) {
	if into.Bands > r.bands {
		return 0, fmt.Errorf("cannot read %d SH bands from a file that has %d", into.Bands, r.bands)
	}
	// Elements after the splats are read too: a file cut short there is not finished.
	for ; len(r.ahead) > 0; r.ahead = r.ahead[1:] {
		e := r.ahead[0]
		if e != r.streamed {
			if err := r.pass(ctx, e); err != nil {
				return 0, err
			}
		} else if n := min(into.Len(), e.count-r.next); n > 0 {
			if err := r.readRows(ctx, into, r.sieve.Begin(n)); err != nil {
				return 0, err
			}
			return r.sieve.End(into), nil
		}
	}
	if err := r.measureRest(ctx); err != nil {
		return 0, err
	}
	return 0, io.EOF
}

// measureRest reads what follows the last element. Where rows have no fixed
// size, only this shows a header that declares too few.
func (r *Reader) measureRest(ctx context.Context) error {
	buffer := make([]byte, 4096)
	for ctx.Err() == nil {
		n, err := r.in.Read(buffer)
		if r.header.Encoding == ascii && r.surplus == 0 { // white space, or the end mark of DOS, is no row
			n = len(bytes.TrimLeftFunc(buffer[:n], func(c rune) bool { return c <= ' ' }))
		}
		r.surplus += int64(n)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// pass reads a whole element, and keeps its rows if the decoder needs them.
func (r *Reader) pass(ctx context.Context, e *element) error {
	if _, needed := r.held[e]; !needed {
		return r.in.each(ctx, r.header.Encoding, e, func([]byte) {})
	}
	r.held[e] = make([]byte, 0, e.count*e.stride)
	return r.in.each(ctx, r.header.Encoding, e, func(rows []byte) { r.held[e] = append(r.held[e], rows...) })
}

// readRows decodes the next len(keep) rows. The workers take turns to read a
// block, so that reading overlaps decoding and a block stays on one core.
func (r *Reader) readRows(ctx context.Context, into *splat.Scene, keep []bool) error {
	var (
		e          = r.streamed
		start, end = r.next, r.next + len(keep)
		mu         sync.Mutex
		failedAt   = end
		failure    error // that of the earliest block, whichever worker was first
	)
	take := func(w *worker) (first, n int, err error) {
		mu.Lock()
		defer mu.Unlock()
		if first, n = r.next, min(e.rowsPerBlock(), end-r.next); n == 0 || failure != nil {
			return first, 0, nil
		}
		r.next += n
		return first, n, r.in.take(r.header.Encoding, e, first, n, &w.block)
	}
	count := min(parallel.Workers(), parallel.Pieces(len(keep), e.rowsPerBlock()))
	for len(r.workers) < count {
		r.workers = append(r.workers, worker{})
	}
	err := parallel.Each(ctx, count, func(i int) error {
		for w := &r.workers[i]; ctx.Err() == nil; {
			first, n, err := take(w)
			if n == 0 {
				break
			}
			if err == nil {
				err = w.unpack(r.header.Encoding, e)
			}
			if err != nil {
				mu.Lock()
				if first < failedAt {
					failedAt, failure = first, err
				}
				mu.Unlock()
				break
			}
			at := first - start
			r.decode(w, first, into.Slice(at, at+n), keep[at:at+n])
		}
		return nil
	})
	if err != nil {
		return err
	}
	return failure
}

func (r *Reader) decode(w *worker, first int, into *splat.Scene, keep []bool) {
	if into.Bands == r.bands {
		r.decoder.decode(w.rows, first, into, into.SH)
	} else {
		size := len(keep) * 3 * splat.Coefficients(r.bands)
		w.sh = slices.Grow(w.sh[:0], size)[:size]
		r.decoder.decode(w.rows, first, into, w.sh)
		intake.RequireFinite(w.sh, keep)
		intake.CopyBands(into, w.sh, splat.Coefficients(r.bands))
	}
	intake.Repair(into, keep)
}
