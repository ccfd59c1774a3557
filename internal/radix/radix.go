// Package radix sorts 64-bit keys on all cores.
package radix

import (
	"math/bits"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// piece is how many keys one worker takes at a time.
	piece = 1 << 15
	// digitBits is the widest digit: its buckets' ends stay in the first cache.
	digitBits = 11
	// fewKeys is the most keys that insertion sorts faster than another digit.
	fewKeys = 24
)

// Sort sorts keys by radix, highest digit first. It overwrites spare, which
// has the same length.
func Sort(keys, spare []uint64) {
	if len(keys) <= piece {
		sortSerial(keys, spare)
		return
	}
	shift, mask := digit(keys)
	if mask == 0 {
		return
	}
	next := make([][1 << digitBits]uint32, parallel.Pieces(len(keys), piece))
	parallel.For(len(keys), piece, func(lo, hi int) {
		counts := &next[lo/piece]
		for _, key := range keys[lo:hi] {
			counts[key>>shift&mask]++
		}
	})
	var starts [1<<digitBits + 1]uint32
	for bucket := range 1 << digitBits {
		at := starts[bucket]
		for p := range next {
			next[p][bucket], at = at, at+next[p][bucket]
		}
		starts[bucket+1] = at
	}
	parallel.For(len(keys), piece, func(lo, hi int) {
		scatter(spare, keys[lo:hi], next[lo/piece][:], shift, mask)
	})
	parallel.For(1<<digitBits, 8, func(first, last int) {
		for bucket := first; bucket < last; bucket++ {
			lo, hi := starts[bucket], starts[bucket+1]
			Sort(spare[lo:hi], keys[lo:hi])
			copy(keys[lo:hi], spare[lo:hi])
		}
	})
}

func sortSerial(keys, spare []uint64) {
	if len(keys) > fewKeys {
		shift, mask := digit(keys)
		if mask == 0 {
			return
		}
		// Most calls are small, and clearing the large table would dominate them.
		var next []uint32
		if mask < 1<<7 {
			next = new([1 << 7]uint32)[:mask+1]
		} else {
			next = new([1 << digitBits]uint32)[:mask+1]
		}
		for _, key := range keys {
			next[key>>shift&mask]++
		}
		var at uint32
		for bucket, count := range next {
			next[bucket], at = at, at+count
		}
		scatter(spare, keys, next, shift, mask)
		var lo uint32
		for _, hi := range next {
			if hi-lo > fewKeys {
				sortSerial(spare[lo:hi], keys[lo:hi])
			}
			lo = hi
		}
		copy(keys, spare)
	}
	// One pass finishes all the small buckets.
	for i := 1; i < len(keys); i++ {
		key, j := keys[i], i
		for ; j > 0 && keys[j-1] > key; j-- {
			keys[j] = keys[j-1]
		}
		keys[j] = key
	}
}

// digit picks the highest bits in which keys differ. The mask is 0 if they are all equal.
func digit(keys []uint64) (shift uint, mask uint64) {
	var differ uint64
	for _, key := range keys {
		differ |= key ^ keys[0]
	}
	top := bits.Len64(differ)
	width := min(top, digitBits, bits.Len(uint(len(keys))))
	return uint(top-width) & 63, 1<<width - 1
}

func scatter(to, keys []uint64, next []uint32, shift uint, mask uint64) {
	for _, key := range keys {
		bucket := key >> (shift & 63) & mask
		to[next[bucket]] = key
		next[bucket]++
	}
}
