package vp8l

import (
	"encoding/binary"
	"math/bits"

	"github.com/splatbuild/splatbuild/internal/huffman"
)

// Where each of the five alphabets starts in a table of all symbols. Green's
// goes on with the lengths of copies, and then the slots of the colour cache.
const (
	redAt      = 2 // after two entries that tokens use, and that have no word
	blueAt     = redAt + 256
	alphaAt    = blueAt + 256
	distanceAt = alphaAt + 256
	greenAt    = distanceAt + 40
	lengthAt   = greenAt + 256
	cacheAt    = lengthAt + 24
	symbols    = cacheAt + 1<<cacheBits
)

// symbolsWith returns how many symbols there are with or without the cache.
func symbolsWith(cached bool) int {
	if cached {
		return symbols
	}
	return cacheAt
}

// alphabets holds their ranges, in the order of the file.
var alphabets = [5]struct{ lo, hi int }{{greenAt, symbols}, {redAt, blueAt}, {blueAt, alphaAt}, {alphaAt, distanceAt}, {distanceAt, greenAt}}

var lengthOrder = [huffman.LengthSymbols]uint8{17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

const (
	// maxWord lets a literal's four words and seven pending bits fit in 64.
	maxWord = 14
	// About what the description of a code takes: in all, and for each symbol in use.
	codeBits, symbolBits = 40, 3
)

// split returns the symbol for a length or distance less one, and how many of
// its low bits follow that symbol.
func split(v uint32) (symbol uint32, extra uint) {
	extra = uint(bits.Len32(v|2) - 2)
	return 2*uint32(extra) + v>>(extra&31), extra
}

// counts says how often each symbol occurs.
type counts [symbols]uint32

func (c *counts) addLiteral(p uint32) {
	c[blueAt+p&0xff]++
	c[greenAt+p>>8&0xff]++
	c[redAt+p>>16&0xff]++
	c[alphaAt+p>>24]++
}

func (c *counts) add(pixels []uint32, tokens []token) {
	if tokens == nil {
		for _, p := range pixels {
			c.addLiteral(p)
		}
		return
	}
	for i, t := range tokens {
		switch {
		case t == literal:
			c.addLiteral(pixels[i])
		case t < symbols:
			c[t]++
		default:
			length, _ := split(t.length())
			distance, _ := split(t.distance())
			c[lengthAt+length]++
			c[distanceAt+distance]++
		}
	}
	c[covered] = 0
}

func (c *counts) merge(other []uint32) {
	for symbol, count := range other {
		c[symbol] += count
	}
}

func (c *counts) remove(other []uint32) {
	for symbol, count := range other {
		c[symbol] -= count
	}
}

// extraBits returns the bits that follow the symbols of copies.
func extraBits(c []uint32) (size int) {
	for _, alphabet := range [][]uint32{c[lengthAt:cacheAt], c[distanceAt:greenAt]} {
		for symbol, count := range alphabet {
			size += int(count) * max(symbol/2-1, 0)
		}
	}
	return size
}

// estimate returns about how many bits the counted symbols take, and how many
// different ones there are.
func (c *counts) estimate() (size, used int) {
	for _, a := range alphabets {
		bits, n := huffman.Estimate(c[a.lo:a.hi])
		size, used = size+bits, used+n
	}
	return size + extraBits(c[:]), used
}

// priceUnit is one bit in prices.
const priceUnit = 64

// prices says what each symbol is expected to cost.
type prices [symbols]uint16

// learn sets the prices from counts, which may be of a sample.
func (p *prices) learn(c *counts) {
	for _, a := range alphabets {
		var total uint32
		for _, count := range c[a.lo:a.hi] {
			total += count
		}
		all := huffman.Log2(2*total + 2)
		price := func(count uint32) uint16 {
			price := (all - huffman.Log2(2*count+1)) / (huffman.Bit / priceUnit)
			if count < total {
				price = max(price, priceUnit) // only a symbol that is alone costs less than a bit
			}
			return uint16(min(price, maxWord*priceUnit))
		}
		unused := price(0)
		for symbol := a.lo; symbol < a.hi; symbol++ {
			if p[symbol] = unused; c[symbol] > 0 {
				p[symbol] = price(c[symbol])
			}
		}
	}
}

// guess sets the prices from counts of literals alone, hopefully for the other symbols.
func (p *prices) guess(literals *counts) {
	p.learn(literals)
	for symbol := distanceAt; symbol < greenAt; symbol++ {
		p[symbol] = 2 * priceUnit
	}
	for symbol := lengthAt; symbol < symbols; symbol++ {
		p[symbol] = 2 * priceUnit
	}
}

func (p *prices) ofLiteral(pixel uint32) int {
	return int(p[blueAt+pixel&0xff] + p[greenAt+pixel>>8&0xff] + p[redAt+pixel>>16&0xff] + p[alphaAt+pixel>>24])
}

func (p *prices) ofCopy(t token) int {
	length, extra := split(t.length())
	distance, more := split(t.distance())
	return int(p[lengthAt+length]+p[distanceAt+distance]) + int(extra+more)*priceUnit
}

// code holds the word of each symbol.
type code [symbols]huffman.Word

// write builds the five codes for the counts and describes them in w.
func (c *code) write(w *huffman.Writer, counts *counts, cached bool) {
	var (
		builder  huffman.Builder
		spelling huffman.Spelling
	)
	for _, a := range alphabets {
		a.hi = min(a.hi, symbolsWith(cached))
		words := c[a.lo:a.hi]
		used := builder.Build(words, counts[a.lo:a.hi], maxWord)
		last := len(words) - 1
		for last > 0 && words[last] == 0 {
			last--
		}
		if used <= 1 && last < 256 {
			w.Put(0b101|uint64(last)<<3, 11) // the short form: one symbol, of eight bits
		} else {
			w.Put(0, 1)
			spelling.Spell(&builder, words)
			spelling.WriteAlphabet(w, &lengthOrder)
			w.Put(0, 1) // every symbol's length follows
			spelling.WriteLengths(w)
		}
		if used == 1 {
			words[last] = 0 // a symbol that is alone takes no bits
		}
	}
}

// size returns the bits that the counted symbols take.
func (c *code) size(counts []uint32) (size int) {
	for symbol, count := range counts {
		size += int(count) * int(c[symbol].Len())
	}
	return size + extraBits(counts)
}

func (c *code) literal(p uint32) (value uint64, n uint) {
	g, r, b, a := c[greenAt+p>>8&0xff], c[redAt+p>>16&0xff], c[blueAt+p&0xff], c[alphaAt+p>>24]
	return g.Bits() | r.Bits()<<(g&63) | (b.Bits()|a.Bits()<<(b&63))<<((g+r)&63), (g + r + b + a).Len()
}

// ranged returns the bits for a length or distance less one, in the alphabet that starts at first.
func (c *code) ranged(first, v uint32) (value uint64, n uint) {
	symbol, extra := split(v)
	word := c[first+symbol]
	return word.Bits() | uint64(v&(1<<extra-1))<<(word&63), word.Len() + extra
}

// writePixels writes into room that the caller has reserved.
func (c *code) writePixels(w *huffman.Writer, pixels []uint32, tokens []token) {
	buf, at, pending, count := w.Buf, w.At, w.Pending, w.Count
	put := func(value uint64, n uint) {
		pending |= value << (count & 63)
		count += n
		binary.LittleEndian.PutUint64(buf[at:at+8], pending)
		at, pending, count = at+int(count>>3), pending>>(count&56), count&7
	}
	if tokens == nil {
		for _, p := range pixels {
			g, r, b, a := c[greenAt+p>>8&0xff], c[redAt+p>>16&0xff], c[blueAt+p&0xff], c[alphaAt+p>>24]
			// This is c.literal, which is too long for the compiler to inline.
			put(g.Bits()|r.Bits()<<(g&63)|(b.Bits()|a.Bits()<<(b&63))<<((g+r)&63), (g + r + b + a).Len())
		}
	}
	for i, t := range tokens {
		switch {
		case t == literal:
			put(c.literal(pixels[i]))
		case t < symbols:
			put(c[t].Bits(), c[t].Len())
		default:
			put(c.ranged(lengthAt, t.length()))
			put(c.ranged(distanceAt, t.distance()))
		}
	}
	w.At, w.Pending, w.Count = at, pending, count
}
