// Package vp8l writes lossless WebP images.
package vp8l

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/splatbuild/splatbuild/internal/huffman"
)

// Version changes whenever the same pixels give other bytes.
const Version = 1

// MaxSide is the most pixels along a side that libwebp takes.
const MaxSide = 16383

var lengthOrder = [huffman.LengthSymbols]uint8{17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

// Encode returns a WebP file that decodes to exactly pix, which is
// non-premultiplied RGBA, row by row. It does not change pix.
func Encode(ctx context.Context, pix []byte, width, height int) ([]byte, error) {
	if width < 1 || height < 1 || width > MaxSide || height > MaxSide {
		return nil, fmt.Errorf("a WebP image cannot be %d by %d pixels: each side is 1 to %d", width, height, MaxSide)
	}
	if len(pix) != 4*width*height {
		return nil, fmt.Errorf("%d bytes are not %d by %d RGBA pixels", len(pix), width, height)
	}
	w := &huffman.Writer{}
	w.Reserve(len(pix))
	for _, c := range []byte("RIFF....WEBPVP8L....\x2f") {
		w.Put(uint64(c), 8)
	}
	w.Put(uint64(width-1), 14)
	w.Put(uint64(height-1), 14)
	w.Put(1, 4)
	w.Put(0, 3)
	var counts [5][280]uint32
	var codes [5][280]huffman.Word
	for i, v := range pix {
		counts[i&3][v]++
	}
	counts[4][0] = 1
	var b huffman.Builder
	var s huffman.Spelling
	for i, c := range []int{1, 0, 2, 3, 4} {
		code := codes[c][:[]int{280, 256, 256, 256, 40}[i]]
		used := b.Build(code, counts[c][:len(code)], huffman.MaxLength)
		w.Put(0, 1)
		s.Spell(&b, code)
		s.WriteAlphabet(w, &lengthOrder)
		w.Put(0, 1)
		s.WriteLengths(w)
		if used == 1 {
			clear(code)
		}
	}
	for i := 0; i < len(pix); i += 4 {
		w.PutWord(codes[1][pix[i+1]])
		w.PutWord(codes[0][pix[i]])
		w.PutWord(codes[2][pix[i+2]])
		w.PutWord(codes[3][pix[i+3]])
	}
	file := w.Bytes()
	binary.LittleEndian.PutUint32(file[16:], uint32(len(file)-20))
	if len(file)%2 == 1 {
		file = append(file, 0)
	}
	binary.LittleEndian.PutUint32(file[4:], uint32(len(file)-8))
	return file, ctx.Err()
}
