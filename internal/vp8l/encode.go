// Package vp8l writes lossless WebP images, quickly, for data that is laid out
// row by row and is close to noise, as in SOG files.
//
// A sample of the image decides how pixels are predicted and how repeats are
// coded (plan.go). Strips of rows are then transformed and turned into tokens
// side by side, cells of the image are sorted into groups that each get their
// own prefix codes (groups.go), and the strips are written and joined. All
// choices are made in integers, and strips depend on the image's size alone, so
// every machine gives the same bytes.
package vp8l

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/huffman"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// Version changes whenever the same pixels give other bytes.
const Version = 1

// MaxSide is the most pixels along a side that libwebp takes.
const MaxSide = 16383

const (
	// container starts a file. Its two sizes are filled in last.
	container = "RIFF....WEBPVP8L...."
	signature = 0x2f
	// stripPixels is about how much one worker takes at a time.
	stripPixels = 1 << 16
)

// Encode returns a WebP file that decodes to exactly pix, which is
// non-premultiplied RGBA, row by row. It does not change pix.
func Encode(ctx context.Context, pix []byte, width, height int) ([]byte, error) {
	if width < 1 || height < 1 || width > MaxSide || height > MaxSide {
		return nil, fmt.Errorf("a WebP image cannot be %d by %d pixels: each side is 1 to %d", width, height, MaxSide)
	}
	if len(pix) != 4*width*height {
		return nil, fmt.Errorf("%d bytes are not %d by %d RGBA pixels", len(pix), width, height)
	}
	return choosePlan(pix, width).encode(ctx, pix, width, height)
}

// coded is an image on its way to prefix codes.
type coded struct {
	width, height int
	pixels        []uint32 // ARGB, after the transforms
	tokens        []token  // one a pixel; nil if all are literals
	cacheBits     uint     // 0 without a colour cache
}

// span returns the pixels lo to hi, and their tokens.
func (c *coded) span(lo, hi int) ([]uint32, []token) {
	if c.tokens == nil {
		return c.pixels[lo:hi], nil
	}
	return c.pixels[lo:hi], c.tokens[lo:hi]
}

// stripRows returns the rows of a strip, a multiple of unit.
func (c *coded) stripRows(unit int) int {
	return parallel.Pieces(stripPixels, c.width*unit) * unit
}

func (p *plan) encode(ctx context.Context, pix []byte, width, height int) ([]byte, error) {
	c := &coded{width: width, height: height, pixels: alloc.Make[uint32](width * height), cacheBits: p.repeats.cacheBits()}
	if p.repeats != noRepeats {
		c.tokens = alloc.Make[token](width * height)
	}
	rows := c.stripRows(1)
	err := parallel.Ranges(ctx, width*height, width*rows, func(lo, hi int) {
		pixels, tokens := c.span(lo, hi)
		p.transform.apply(pixels, pix, lo, width)
		p.repeats.find(tokens, pixels, width, &p.prices)
	})
	if err != nil {
		return nil, err
	}
	groups, err := chooseGroups(ctx, c)
	if err != nil {
		return nil, err
	}

	w := &huffman.Writer{Buf: []byte(container), At: len(container)}
	w.Put(signature, 8)
	w.Put(uint64(width-1), 14)
	w.Put(uint64(height-1), 14)
	w.Put(1, 1) // alpha matters
	w.Put(0, 3) // the format's version
	p.transform.write(w, width, height)
	writeCacheSize(w, c.cacheBits)
	groups.writeMap(w)
	codes, size := make([]code, len(groups.counts)), 0
	for i := range codes {
		size += codes[i].write(w, &groups.counts[i], c.cacheBits)
	}

	strips := make([]huffman.Writer, parallel.Pieces(height, rows))
	err = parallel.Ranges(ctx, height, rows, func(top, bottom int) {
		strip := &strips[top/rows]
		strip.Reserve((size/7/height + 1) * (bottom - top))
		for y := top; y < bottom; y++ {
			for x := 0; x < width; {
				group, end := groups.run(x, y)
				pixels, tokens := c.span(y*width+x, y*width+end)
				codes[group].writePixels(strip, pixels, tokens)
				x = end
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return finish(w, strips), nil
}

// finish joins the strips to the header in w, and fills in the container's sizes.
func finish(w *huffman.Writer, strips []huffman.Writer) []byte {
	size := 0
	for i := range strips {
		size += strips[i].At + 1
	}
	w.Reserve(size + 2)
	for i := range strips {
		w.Append(&strips[i])
	}
	file := w.Bytes()
	binary.LittleEndian.PutUint32(file[len(container)-4:], uint32(len(file)-len(container)))
	if len(file)%2 == 1 {
		file = append(file, 0)
	}
	binary.LittleEndian.PutUint32(file[4:], uint32(len(file)-8))
	return file
}

func writeCacheSize(w *huffman.Writer, bits uint) {
	if bits == 0 {
		w.Put(0, 1)
	} else {
		w.Put(1|uint64(bits)<<1, 5)
	}
}

// writeSubImage writes one of the small images that hold a transform's
// settings or the map of groups.
func writeSubImage(w *huffman.Writer, pixels []uint32, width int) {
	var (
		counts counts
		prices prices
		code   code
	)
	counts.add(pixels, nil)
	prices.guess(&counts)
	tokens := make([]token, len(pixels))
	for lo := 0; lo < len(pixels); lo += stripPixels {
		hi := min(lo+stripPixels, len(pixels))
		findCopies(tokens[lo:hi], pixels[lo:hi], width, &prices)
	}
	clear(counts[:])
	counts.add(pixels, tokens)
	writeCacheSize(w, 0)
	code.write(w, &counts, 0)
	code.writePixels(w, pixels, tokens)
}
