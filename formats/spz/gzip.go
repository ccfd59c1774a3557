package spz

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/gzip"

	"github.com/splatbuild/splatbuild/internal/deflate"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

const (
	// gzipHeader names deflate, and no time, file or system.
	gzipHeader = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
	// pieceBytes is about how much of an array is worked on at a time.
	pieceBytes = 576 << 10
	// piecesPerWorker is how many pieces are in memory at once, for each core.
	piecesPerWorker = 8
)

// searchSteps says how many bytes apart repeats are looked for. Neighbours share
// the high bytes of positions and parts of colours; the rest repeats in whole fields.
var searchSteps = [arrayCount]int{positions: 1, alphas: 1, colors: 1, scales: 3, rotations: 4, harmonics: 3}

// piece is splats lo to hi of one array.
type piece struct {
	array  array
	lo, hi int
}

// pieces cuts a into pieces.
func (h header) pieces(a array) (pieces []piece) {
	size := pieceBytes / h.width(a)
	for lo := 0; lo < h.count; lo += size {
		pieces = append(pieces, piece{a, lo, min(lo+size, h.count)})
	}
	return pieces
}

func (h header) allPieces() (pieces []piece) {
	for a := range h.arrays() {
		pieces = append(pieces, h.pieces(a)...)
	}
	return pieces
}

// members reads gzip members for as long as another follows. Unlike the
// library, it takes no offence at padding after the last.
type members struct {
	file    *bufio.Reader
	current *gzip.Reader
}

func (m *members) Read(p []byte) (int, error) {
	m.current.Multistream(false)
	n, err := m.current.Read(p)
	if errors.Is(err, io.EOF) {
		if next, _ := m.file.Peek(2); string(next) == gzipHeader[:2] {
			err = m.current.Reset(m.file)
		}
	}
	return n, err
}

// gzipMember joins compressed pieces into a single gzip member: browsers and
// most SPZ readers stop at the end of the first.
type gzipMember struct {
	w         io.Writer
	crc, size uint32
}

func (m *gzipMember) add(plain, compressed []byte) error {
	m.crc = crc32.Update(m.crc, crc32.IEEETable, plain)
	m.size += uint32(len(plain))
	_, err := m.w.Write(compressed)
	return err
}

func (m *gzipMember) close() error {
	end := binary.LittleEndian.AppendUint32([]byte(deflate.End), m.crc)
	_, err := m.w.Write(binary.LittleEndian.AppendUint32(end, m.size))
	return err
}

func (p *packer) writeGzip(ctx context.Context, w io.Writer) error {
	member := gzipMember{w: w}
	if err := member.add(p.bytes(), new(deflate.Encoder).Append([]byte(gzipHeader), p.bytes(), 1)); err != nil {
		return err
	}
	pieces := p.allPieces()
	slots := make([]struct{ plain, compressed []byte }, piecesPerWorker*parallel.Workers())
	for first := 0; first < len(pieces); first += len(slots) {
		batch := pieces[first:min(first+len(slots), len(pieces))]
		err := parallel.EachWith(ctx, len(batch), func(encoder *deflate.Encoder, i int) error {
			slot, piece := &slots[i], batch[i]
			slot.plain = p.pack(slot.plain, piece.array, piece.lo, piece.hi)
			if slot.compressed == nil {
				slot.compressed = make([]byte, 0, len(slot.plain)+len(slot.plain)/64)
			}
			slot.compressed = encoder.Append(slot.compressed[:0], slot.plain, searchSteps[piece.array])
			return nil
		})
		if err != nil {
			return err
		}
		for _, slot := range slots[:len(batch)] {
			if err := member.add(slot.plain, slot.compressed); err != nil {
				return err
			}
		}
		trace.Progress(ctx, "spz", float64(first+len(batch))/float64(len(pieces)))
	}
	return member.close()
}
