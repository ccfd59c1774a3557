// Package deflate compresses arrays of fixed-width numbers, in pieces that can
// be made side by side and joined into one deflate stream.
//
// General encoders take every match of four bytes or more. Quantised splats
// repeat in fields of three bytes, and most of their longer matches cost more
// than the bytes they replace. So this encoder prices each match, and stops
// searching where that does not pay.
package deflate

import (
	"encoding/binary"

	"github.com/splatbuild/splatbuild/internal/huffman"
)

// End is the empty last block that closes a stream of pieces.
const End = "\x03\x00"

const (
	// blockSize is how many bytes share a code. It is a multiple of every step up to 4.
	blockSize = 12 << 12
	// bytesPerSavedBit is how many bytes the search may go through for each bit that it saves.
	bytesPerSavedBit = 5
	// rest is how many blocks go without a search after one that did not pay.
	rest = 11

	endOfBlock      = 256
	literalSymbols  = 286
	distanceSymbols = 30
	// maxWord lets four words and seven pending bits fit in 64.
	maxWord = 14
)

var lengthOrder = [huffman.LengthSymbols]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

// Encoder compresses pieces, one at a time. Its zero value is ready, and what
// it returns does not depend on the pieces before.
type Encoder struct {
	out      huffman.Writer
	builder  huffman.Builder
	spelling huffman.Spelling
	finder   finder
	plain    alphabet // of the block without matches
	matched  alphabet
}

// alphabet holds a block's literal and length symbols, then its distance symbols.
type alphabet struct {
	counts [literalSymbols + distanceSymbols]uint32
	code   [literalSymbols + distanceSymbols]huffman.Word
}

// Append compresses data and appends it to dst as blocks that end on a whole
// byte. It looks for matches every step bytes, 1 to 4.
func (e *Encoder) Append(dst, data []byte, step int) []byte {
	e.out = huffman.Writer{Buf: dst[:cap(dst)], At: len(dst)}
	e.finder.reset()
	var prices *alphabet // of the block before, if it had matches
	for lo, wait := 0, 0; lo < len(data); lo += blockSize {
		hi := min(lo+blockSize, len(data))
		clear(e.plain.counts[:])
		countBytes(&e.plain, data[lo:hi])
		size := e.build(&e.plain)
		if wait > 0 {
			wait--
			e.writeBlock(&e.plain, size, data[lo:hi], nil)
			continue
		}
		e.finder.setPrices(&e.plain, prices, size, hi-lo)
		matches := e.finder.search(data, lo, hi, step)
		extraBits := e.countMatches(data[lo:hi], matches)
		matchedSize := e.build(&e.matched) + extraBits
		if prices = &e.matched; (size-matchedSize)*bytesPerSavedBit < hi-lo {
			prices, wait = nil, rest
		}
		if matchedSize < size {
			e.writeBlock(&e.matched, matchedSize, data[lo:hi], matches)
		} else {
			e.writeBlock(&e.plain, size, data[lo:hi], nil)
		}
	}
	e.writeStored(nil)
	return e.out.Bytes()
}

// countBytes spreads its counting over four tables, so that a run of one value
// does not wait on one counter.
func countBytes(a *alphabet, data []byte) {
	var tables [4][256]uint32
	for ; len(data) >= 4; data = data[4:] {
		tables[0][data[0]]++
		tables[1][data[1]]++
		tables[2][data[2]]++
		tables[3][data[3]]++
	}
	for _, value := range data {
		tables[0][value]++
	}
	for value := range 256 {
		a.counts[value] = tables[0][value] + tables[1][value] + tables[2][value] + tables[3][value]
	}
	a.counts[endOfBlock] = 1
}

// countMatches derives the matched counts from the plain ones, and returns the
// bits that the matches need besides their symbols.
func (e *Encoder) countMatches(block []byte, matches []match) (extraBits int) {
	counts := &e.matched.counts
	*counts = e.plain.counts
	for _, m := range matches {
		for _, value := range block[m.at : m.at+int32(m.length)] {
			counts[value]--
		}
		length, distance := lengthSymbol(int(m.length)), distanceSymbol(int(m.distance))
		counts[length.symbol]++
		counts[distance.symbol]++
		extraBits += int(length.bits + distance.bits)
	}
	return extraBits
}

// build makes a's codes and returns the bits that its symbols take.
func (e *Encoder) build(a *alphabet) (size int) {
	e.builder.Build(a.code[:literalSymbols], a.counts[:literalSymbols], maxWord)
	if e.builder.Build(a.code[literalSymbols:], a.counts[literalSymbols:], maxWord) == 0 {
		a.code[literalSymbols] = 1 // some decoders want a distance code even so
	}
	for symbol, count := range a.counts {
		size += int(count) * int(a.code[symbol].Len())
	}
	return size
}

func (e *Encoder) writeBlock(a *alphabet, size int, block []byte, matches []match) {
	w := &e.out
	before := *w
	w.Put(2<<1, 3) // not the last block; codes of its own
	w.Put(literalSymbols-257, 5)
	w.Put(distanceSymbols-1, 5)
	e.spelling.Spell(&e.builder, a.code[:])
	e.spelling.WriteAlphabet(w, &lengthOrder)
	e.spelling.WriteLengths(w)
	if w.Len()-before.Len()+size > 8*len(block) {
		w.At, w.Pending, w.Count = before.At, before.Pending, before.Count
		e.writeStored(block)
		return
	}
	w.Reserve(size/8 + 8)
	at := 0
	for _, m := range matches {
		writeLiterals(w, a, block[at:m.at])
		length, n := lengthSymbol(int(m.length)).spell(a)
		distance, more := distanceSymbol(int(m.distance)).spell(a)
		w.Put(length|distance<<n, n+more)
		at = int(m.at) + int(m.length)
	}
	writeLiterals(w, a, block[at:])
	w.PutWord(a.code[endOfBlock])
}

func (e *Encoder) writeStored(block []byte) {
	w := &e.out
	w.Put(0, 3)
	w.Bytes()
	w.Put(uint64(len(block))|uint64(^uint16(len(block)))<<16, 32)
	w.Reserve(len(block))
	w.At += copy(w.Buf[w.At:], block)
}

func writeLiterals(w *huffman.Writer, a *alphabet, data []byte) {
	buf, at, pending, count := w.Buf, w.At, w.Pending, w.Count
	for ; len(data) >= 4; data = data[4:] {
		w0, w1, w2, w3 := a.code[data[0]], a.code[data[1]], a.code[data[2]], a.code[data[3]]
		first, second := w0.Bits()|w1.Bits()<<(w0&63), w2.Bits()|w3.Bits()<<(w2&63)
		pending |= (first | second<<((w0+w1)&63)) << (count & 63)
		count += (w0 + w1 + w2 + w3).Len()
		binary.LittleEndian.PutUint64(buf[at:at+8], pending)
		at, pending, count = at+int(count>>3), pending>>(count&56), count&7
	}
	for _, value := range data {
		pending |= a.code[value].Bits() << (count & 63)
		count += a.code[value].Len()
	}
	binary.LittleEndian.PutUint64(buf[at:at+8], pending)
	w.At, w.Pending, w.Count = at+int(count>>3), pending>>(count&56), count&7
}
