package spz

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// maxZstdWindow is the limit of the reference decoder.
	maxZstdWindow = 128 << 20
	// maxStreamSize is far more than MaxSplats splats take, and keeps sums of sizes from overflowing.
	maxStreamSize = 1 << 40
	// maxExtensionBytes is the most that extension records may take.
	maxExtensionBytes = 1 << 30
)

var errCutShort = fmt.Errorf("the SPZ file is cut short (%w): export or copy it again", io.ErrUnexpectedEOF)

// ReadInfo reads no more of a file than it needs for the header.
func ReadInfo(r io.Reader) (splat.Info, error) {
	h, _, err := open(bufio.NewReader(r))
	if err != nil {
		return splat.Info{}, err
	}
	return h.info(), nil
}

// Read reads a file whose numbers are in the given frame ("" means
// splat.FrameRUB), unless the file itself declares one. It takes memory only as
// data arrives, whatever the header says. The error for a file that ends early
// wraps io.ErrUnexpectedEOF.
func Read(ctx context.Context, r io.Reader, frame splat.Frame) (scene *splat.Scene, warnings []string, err error) {
	flip, err := flipOf(frame)
	if err != nil {
		return nil, nil, err
	}
	h, body, err := open(bufio.NewReaderSize(r, 64<<10))
	if err != nil {
		return nil, nil, err
	}
	f := &file{header: h, flips: []splat.Flip{flip}}
	if h.version == 4 {
		err = f.readZstd(ctx, body)
	} else {
		err = f.readGzip(ctx, body)
	}
	if err != nil {
		return nil, nil, err
	}
	if h.bands > splat.MaxBands {
		f.warnings = append(f.warnings, "the fourth SH band was dropped: outputs hold three at most")
	}
	if scene, err = f.scene(ctx); err != nil {
		return nil, nil, err
	}
	return scene, f.warnings, nil
}

// open returns the header and what follows it, out of its gzip member if it is in one.
func open(r *bufio.Reader) (h header, body io.Reader, err error) {
	start, err := r.Peek(2)
	if err != nil {
		return h, nil, explain(err)
	}
	errNotSPZ := errors.New("the file is not SPZ: it starts as neither gzip nor version 4")
	body = r
	gzipped := string(start) == gzipHeader[:2]
	if gzipped {
		member, err := gzip.NewReader(r)
		if err != nil {
			return h, nil, explain(err)
		}
		body = &members{file: r, current: member}
	} else if string(start) != magic[:2] {
		return h, nil, errNotSPZ
	}
	var b [headerSize]byte
	if _, err := io.ReadFull(body, b[:]); err != nil {
		return h, nil, explain(err)
	}
	if !gzipped && string(b[:len(magic)]) != magic {
		return h, nil, errNotSPZ
	}
	h, err = parseHeader(b, gzipped)
	return h, body, err
}

// explain puts an error from reading the file in a user's terms.
func explain(err error) error {
	var corrupt flate.CorruptInputError
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errCutShort
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader), errors.As(err, &corrupt):
		return damaged("%v", err)
	}
	return err
}

// file is a file's content, decompressed but still quantised.
type file struct {
	header
	data     [arrayCount][][]byte // by piece
	flips    []splat.Flip         // together they lead to the PLY frame
	warnings []string
}

func (f *file) readArray(ctx context.Context, r io.Reader, a array) error {
	for _, piece := range f.pieces(a) {
		if err := ctx.Err(); err != nil {
			return err
		}
		data := make([]byte, (piece.hi-piece.lo)*f.width(a))
		if _, err := io.ReadFull(r, data); err != nil {
			return err
		}
		f.data[a] = append(f.data[a], data)
	}
	return nil
}

func (f *file) readGzip(ctx context.Context, body io.Reader) error {
	for a := range f.arrays() {
		if err := f.readArray(ctx, body, a); err != nil {
			return explain(err)
		}
		trace.Progress(ctx, "read", float64(a+1)/float64(arrayCount+1))
	}
	// Reading to the end also checks the member's checksum.
	rest := &io.LimitedReader{R: body, N: maxExtensionBytes}
	var err error
	if f.flags&flagExtensions != 0 {
		err = f.readExtensions(ctx, rest)
	} else {
		_, err = io.Copy(io.Discard, rest)
	}
	if rest.N == 0 {
		return damaged("more than %d bytes follow the splats", maxExtensionBytes)
	}
	return explain(err)
}

func (f *file) readZstd(ctx context.Context, body io.Reader) error {
	sizes, fileSize, err := f.readTable(ctx, body)
	if err != nil {
		return explain(err)
	}
	streams := make([]bytes.Buffer, len(sizes))
	for a, size := range sizes {
		for ; size > 0; size -= pieceBytes {
			if err := ctx.Err(); err != nil {
				return err
			}
			if _, err := io.CopyN(&streams[a], body, int64(min(size, pieceBytes))); err != nil {
				return explain(err)
			}
		}
	}
	if f.tooDense(fileSize) {
		return damaged("%d bytes are too few for the %d splats that it declares", fileSize, f.count)
	}
	err = parallel.Each(ctx, len(streams), func(i int) error {
		a := array(len(streams) - 1 - i) // the longest first
		// The wrapper hides the buffer, which the decoder would otherwise expand whole.
		decoder, err := zstd.NewReader(struct{ io.Reader }{&streams[a]}, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return err
		}
		defer decoder.Close()
		if err := f.readArray(ctx, decoder, a); err != nil {
			return damaged("stream %d: %v", a, err)
		}
		if n, err := decoder.Read(make([]byte, 1)); n > 0 || !errors.Is(err, io.EOF) {
			return damaged("stream %d does not end where it should", a)
		}
		return nil
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// readTable reads a version 4 file up to its streams. It returns their
// compressed sizes and the size of the whole file.
func (f *file) readTable(ctx context.Context, body io.Reader) (sizes []int, fileSize int, err error) {
	var rest [headerSizeV4 - headerSize]byte
	if _, err := io.ReadFull(body, rest[:]); err != nil {
		return nil, 0, err
	}
	offset := int64(binary.LittleEndian.Uint32(rest[:]))
	if offset < headerSizeV4 || offset > maxExtensionBytes {
		return nil, 0, damaged("it puts its table at byte %d", offset)
	}
	between := io.LimitReader(body, offset-headerSizeV4)
	if f.flags&flagExtensions != 0 {
		err = f.readExtensions(ctx, between)
	} else {
		_, err = io.Copy(io.Discard, between)
	}
	if err != nil {
		return nil, 0, err
	}
	fileSize = int(offset)
	for a := range f.arrays() {
		var row [tableRowSize]byte
		if _, err := io.ReadFull(body, row[:]); err != nil {
			return nil, 0, err
		}
		size, plain := binary.LittleEndian.Uint64(row[:]), binary.LittleEndian.Uint64(row[8:])
		if want := f.count * f.width(a); plain != uint64(want) || size > maxStreamSize {
			return nil, 0, damaged("stream %d declares %d bytes packed into %d, and %d splats take %d", a, plain, size, f.count, want)
		}
		sizes = append(sizes, int(size))
		fileSize += tableRowSize + int(size)
	}
	return sizes, fileSize, nil
}

func (f *file) scene(ctx context.Context) (*splat.Scene, error) {
	info := f.info()
	scene := splat.New(info.Count, info.Bands)
	scene.Model = info.Model
	pieces, data := f.allPieces(), slices.Concat(f.data[:]...)
	err := parallel.Each(ctx, len(pieces), func(i int) error {
		f.unpack(scene.Slice(pieces[i].lo, pieces[i].hi), pieces[i].array, data[i])
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, flip := range f.flips {
		flip.Apply(scene)
	}
	return scene, nil
}
