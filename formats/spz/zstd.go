package spz

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"sync/atomic"

	"github.com/klauspost/compress/zstd"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

// zstdWindow is the largest that every Zstandard decoder is asked to support.
const zstdWindow = 8 << 20

// writeZstd writes version 4. The table of sizes comes before the streams, so
// they are held in memory, compressed.
func (p *packer) writeZstd(ctx context.Context, w io.Writer) error {
	p.streams = int(p.arrays())
	parts, size, err := p.compressStreams(ctx, zstdWindow)
	if err == nil && p.tooDense(size) {
		// Nearly all splats are alike. The smallest window gives many small blocks, and so a file that readers accept.
		parts, _, err = p.compressStreams(ctx, zstd.MinWindowSize)
	}
	if err != nil {
		return err
	}
	for _, part := range parts {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// compressStreams returns the header with its table, then each stream, and their total size.
func (p *packer) compressStreams(ctx context.Context, window int) (parts [][]byte, size int, err error) {
	streams := make([]bytes.Buffer, p.streams)
	var done atomic.Int64
	total := float64(len(p.allPieces()))
	err = parallel.Each(ctx, p.streams, func(i int) error {
		a := array(p.streams - 1 - i) // the longest first
		// The best level is the only one that decides by floating point, which differs between CPUs.
		encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBetterCompression),
			zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(window), zstd.WithAllLitEntropyCompression(true))
		if err != nil {
			return err
		}
		encoder.ResetContentSize(&streams[a], int64(p.count*p.width(a)))
		var plain []byte
		for _, piece := range p.pieces(a) {
			if err := ctx.Err(); err != nil {
				return err
			}
			plain = p.pack(plain, a, piece.lo, piece.hi)
			if _, err := encoder.Write(plain); err != nil {
				return err
			}
			trace.Progress(ctx, "spz", float64(done.Add(1))/total)
		}
		return encoder.Close()
	})
	head := make([]byte, headerSizeV4)
	copy(head, p.bytes())
	binary.LittleEndian.PutUint32(head[headerSize:], headerSizeV4)
	for a := range p.arrays() {
		head = binary.LittleEndian.AppendUint64(head, uint64(streams[a].Len()))
		head = binary.LittleEndian.AppendUint64(head, uint64(p.count*p.width(a)))
		parts = append(parts, streams[a].Bytes())
		size += streams[a].Len()
	}
	return append([][]byte{head}, parts...), size + len(head), err
}
