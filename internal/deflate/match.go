package deflate

import (
	"encoding/binary"
	"math/bits"
)

const (
	minMatch = 3
	maxMatch = 258
	window   = 1 << 15
	hashBits = 15
	// keyBits is about what the bytes that are hashed should cost as literals:
	// a match of fewer cannot pay for itself.
	keyBits = 22
	maxKey  = 16
	// What the symbols of a match are taken to cost before any has been used.
	firstLengthPrice, firstDistancePrice = 4, 4
	// unusedPrice is the price of a symbol that the block before did not use.
	unusedPrice = 10
)

type match struct {
	at               int32 // from the start of the block
	length, distance uint16
}

// ranged is a length or a distance: a symbol for its range, and its place in that.
type ranged struct {
	symbol, extra uint16
	bits          uint8
}

func lengthSymbol(length int) ranged {
	if length == maxMatch {
		return ranged{symbol: literalSymbols - 1}
	}
	v := length - minMatch
	n := max(bits.Len(uint(v))-3, 0)
	return ranged{uint16(endOfBlock + 1 + 4*n + v>>n), uint16(v & (1<<n - 1)), uint8(n)}
}

func distanceSymbol(distance int) ranged {
	v := distance - 1
	n := max(bits.Len(uint(v))-2, 0)
	return ranged{uint16(literalSymbols + 2*n + v>>n), uint16(v & (1<<n - 1)), uint8(n)}
}

func (r ranged) spell(a *alphabet) (value uint64, n uint) {
	word := a.code[r.symbol]
	return word.Bits() | uint64(r.extra)<<(word&63), word.Len() + uint(r.bits)
}

// finder finds the matches that cost less than their literals.
type finder struct {
	latest  [1 << hashBits]uint16 // the low bits of where each key was last seen
	prices  [literalSymbols + distanceSymbols]uint8
	key     int // bytes hashed
	matches []match
}

func (f *finder) reset() { clear(f.latest[:]) }

// setPrices prices literals by the block's plain code, which takes size bits for
// its n bytes, and matches by the code of the block before, if there is one.
func (f *finder) setPrices(plain, before *alphabet, size, n int) {
	f.key = min(max(keyBits*n/size, minMatch), maxKey)
	for symbol := range f.prices {
		switch {
		case symbol <= endOfBlock:
			f.prices[symbol] = uint8(plain.code[symbol].Len())
		case before == nil && symbol < literalSymbols:
			f.prices[symbol] = firstLengthPrice
		case before == nil:
			f.prices[symbol] = firstDistancePrice
		case before.counts[symbol] == 0:
			f.prices[symbol] = unusedPrice
		default:
			f.prices[symbol] = uint8(before.code[symbol].Len())
		}
	}
}

// search returns the matches for data[lo:hi], which may reach back before lo.
func (f *finder) search(data []byte, lo, hi, step int) []match {
	f.matches = f.matches[:0]
	data = data[:hi]
	lowMask, highMask := ^uint64(0)>>(8*max(8-f.key, 0)), ^uint64(0)>>(8*(maxKey-f.key))
	done := lo // the end of the last match
	for i := lo; i+maxKey <= hi; i += step {
		here := data[i : i+maxKey]
		low, high := binary.LittleEndian.Uint64(here)&lowMask, binary.LittleEndian.Uint64(here[8:])&highMask
		slot := &f.latest[(low*0x9e3779b97f4a7c15+high*0xc2b2ae3d27d4eb4f)>>(64-hashBits)]
		distance := int(uint16(i) - *slot)
		*slot = uint16(i)
		if i < done || uint(distance-1) >= window || binary.LittleEndian.Uint64(data[i-distance:])&lowMask != low {
			continue
		}
		start := i
		for start > max(done, distance, i-maxKey) && data[start-1] == data[start-1-distance] {
			start--
		}
		length := commonPrefix(data[start:min(start+maxMatch, hi)], data[start-distance:])
		if f.pays(data[start:start+length], distance) {
			f.matches = append(f.matches, match{int32(start - lo), uint16(length), uint16(distance)})
			done = start + length
		}
	}
	return f.matches
}

func (f *finder) pays(literals []byte, distance int) bool {
	l, d := lengthSymbol(len(literals)), distanceSymbol(distance)
	price := int(f.prices[l.symbol] + l.bits + f.prices[d.symbol] + d.bits)
	for _, value := range literals {
		if price -= int(f.prices[value]); price < 0 {
			return true
		}
	}
	return false
}

// commonPrefix counts the bytes at the start of a that b, which is no shorter, has too.
func commonPrefix(a, b []byte) (n int) {
	for ; n+8 <= len(a); n += 8 {
		if differ := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); differ != 0 {
			return n + bits.TrailingZeros64(differ)/8
		}
	}
	for n < len(a) && a[n] == b[n] {
		n++
	}
	return n
}
