// Package vp8l writes lossless WebP images, quickly, for data that is laid out
// row by row and is close to noise, as in SOG files.
//
// A sample of the image decides how pixels are predicted and how repeats are
// coded (plan.go). Strips of rows are then transformed and turned into tokens
// side by side, bands of a few rows are sorted into groups that each get their
// own prefix codes (groups.go), and the strips are written side by side. All
// choices are made in integers, and strips depend on the image's size alone, so
// every machine gives the same bytes.
package vp8l

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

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
	stripPixels = 1 << 15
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
	e := newEncoder(choosePlan(pix, width), pix, width)
	if err := parallel.EachWith(ctx, e.strips, e.count); err != nil {
		return nil, err
	}
	return e.write(ctx)
}

// encoder codes one image by a plan.
type encoder struct {
	*plan
	pix           []byte
	width, height int
	bandBits      uint
	stripBands    int // bands in a strip
	strips        int
	bands         [][]uint32 // counts, up to the last symbol that the plan can use
	tokens        []token    // one a pixel; nil if all are literals
}

// workspace is a worker's memory for one strip.
type workspace struct {
	pixels []uint32
	out    huffman.Writer
}

func newEncoder(p *plan, pix []byte, width int) *encoder {
	e := &encoder{plan: p, pix: pix, width: width, height: len(pix) / 4 / width}
	e.bandBits = bandBits(width, e.height)
	e.bands = make([][]uint32, parallel.Pieces(e.height, 1<<e.bandBits))
	e.stripBands = parallel.Pieces(stripPixels, width<<e.bandBits)
	e.strips = parallel.Pieces(len(e.bands), e.stripBands)
	if p.repeats != noRepeats {
		e.tokens = alloc.Make[token](len(pix) / 4)
	}
	return e
}

// strip returns a strip's transformed pixels, and its tokens. Transforming
// twice takes less time than the memory to keep the pixels would.
func (e *encoder) strip(ws *workspace, strip int) ([]uint32, []token) {
	size := e.stripBands * e.width << e.bandBits
	lo, hi := strip*size, min((strip+1)*size, e.width*e.height)
	ws.pixels = slices.Grow(ws.pixels[:0], hi-lo)[:hi-lo]
	e.transform.apply(ws.pixels, e.pix, lo, e.width)
	return ws.pixels, within(e.tokens, lo, hi)
}

// within is tokens[lo:hi], or nil for no tokens.
func within(tokens []token, lo, hi int) []token {
	if tokens == nil {
		return nil
	}
	return tokens[lo:hi]
}

// eachBand cuts a strip into its bands.
func (e *encoder) eachBand(strip int, pixels []uint32, tokens []token, do func(band int, pixels []uint32, tokens []token)) {
	size := e.width << e.bandBits
	for lo := 0; lo < len(pixels); lo += size {
		hi := min(lo+size, len(pixels))
		do(strip*e.stripBands+lo/size, pixels[lo:hi], within(tokens, lo, hi))
	}
}

// count finds a strip's tokens, and counts the symbols of its bands.
func (e *encoder) count(ws *workspace, strip int) error {
	pixels, tokens := e.strip(ws, strip)
	e.repeats.find(tokens, pixels, e.width, &e.prices)
	e.eachBand(strip, pixels, tokens, func(band int, pixels []uint32, tokens []token) {
		var c counts
		c.add(pixels, tokens)
		e.bands[band] = slices.Clone(c[:symbolsWith(e.repeats == byCache)])
	})
	return nil
}

// writeHeader writes all that comes before the pixels, and returns each group's code.
func (e *encoder) writeHeader(w *huffman.Writer, g *groups) []code {
	w.Put(signature, 8)
	w.Put(uint64(e.width-1), 14)
	w.Put(uint64(e.height-1), 14)
	w.Put(1, 1) // alpha matters
	w.Put(0, 3) // the format's version
	e.transform.write(w, e.width, e.height)
	writeCacheSize(w, e.repeats == byCache)
	g.writeMap(w, e.width, e.bandBits)
	codes := make([]code, len(g.counts))
	for i := range codes {
		codes[i].write(w, &g.counts[i], e.repeats == byCache)
	}
	return codes
}

func (e *encoder) write(ctx context.Context) ([]byte, error) {
	g := groupBands(e.bands, e.width*e.height)
	header := &huffman.Writer{Buf: []byte(container), At: len(container)}
	codes := e.writeHeader(header, g)

	// The counts say at which bit each strip starts, so all can go straight to their places.
	starts, end := make([]int, e.strips+1), header.Len()
	starts[0] = end
	for band := range e.bands {
		end += codes[g.of[band]].size(e.bands[band])
		starts[band/e.stripBands+1] = end
	}
	size := parallel.Pieces(end, 8)
	file := make([]byte, size+2)
	copy(file, header.Buf[:header.At])
	// A strip's last few bits share their byte with the next strip, so they go in afterwards.
	tails := make([]byte, e.strips+1)
	tails[0] = byte(header.Pending)
	err := parallel.EachWith(ctx, e.strips, func(ws *workspace, strip int) error {
		ws.out = huffman.Writer{Buf: ws.out.Buf, Count: uint(starts[strip] % 8)}
		ws.out.Reserve((starts[strip+1]-starts[strip])/8 + 1)
		pixels, tokens := e.strip(ws, strip)
		e.eachBand(strip, pixels, tokens, func(band int, pixels []uint32, tokens []token) {
			codes[g.of[band]].writePixels(&ws.out, pixels, tokens)
		})
		copy(file[starts[strip]/8:], ws.out.Buf[:ws.out.At])
		tails[strip+1] = byte(ws.out.Pending)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, tail := range tails {
		file[starts[i]/8] |= tail
	}
	file = file[:size+size%2]
	binary.LittleEndian.PutUint32(file[4:], uint32(len(file)-8))
	binary.LittleEndian.PutUint32(file[len(container)-4:], uint32(size-len(container)))
	return file, nil
}

func writeCacheSize(w *huffman.Writer, cached bool) {
	if cached {
		w.Put(1|cacheBits<<1, 5)
	} else {
		w.Put(0, 1)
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
	findCopies(tokens, pixels, width, &prices)
	clear(counts[:])
	counts.add(pixels, tokens)
	writeCacheSize(w, false)
	code.write(w, &counts, false)
	w.Reserve(code.size(counts[:])/8 + 1)
	code.writePixels(w, pixels, tokens)
}
