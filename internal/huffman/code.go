// Package huffman builds and writes the prefix codes that lossless WebP and
// deflate have in common. It uses integers only, so every CPU makes the same choices.
package huffman

import (
	"math/bits"
	"slices"
)

// MaxLength is the longest code word of both formats.
const MaxLength = 15

// Word is a code word: its bits, in the order that they are written, above
// eight bits of length.
type Word uint32

// Bits returns the word's bits.
func (w Word) Bits() uint64 { return uint64(w >> 8) }

// Len returns the number of bits in the word.
func (w Word) Len() uint { return uint(uint8(w)) }

// Builder makes codes. Its zero value is ready, and it reuses its memory.
type Builder struct {
	leaves []uint64 // count above 16 bits of symbol
	nodes  []uint64
	parent []int32
}

// Build fills code with a complete canonical code for the given counts, no word
// longer than limit, and returns how many symbols occur. A symbol that occurs
// alone gets one bit.
func (b *Builder) Build(code []Word, counts []uint32, limit int) (used int) {
	clear(code)
	b.leaves = b.leaves[:0]
	for symbol, count := range counts {
		if count > 0 {
			b.leaves = append(b.leaves, uint64(count)<<16|uint64(symbol))
		}
	}
	if len(b.leaves) < 2 {
		for _, leaf := range b.leaves {
			code[uint16(leaf)] = 1
		}
		return len(b.leaves)
	}
	slices.Sort(b.leaves)
	perLength := b.depths(limit)

	// The rarest symbols take the longest words.
	var next [MaxLength + 2]uint16
	rest := b.leaves
	for length := limit; length > 0; length-- {
		for _, leaf := range rest[:perLength[length]] {
			code[uint16(leaf)] = Word(length)
		}
		rest = rest[perLength[length]:]
	}
	for length := 1; length < limit; length++ {
		next[length+1] = (next[length] + uint16(perLength[length])) << 1
	}
	for symbol, length := range code {
		if length > 0 {
			code[symbol] |= Word(bits.Reverse16(next[length])>>(16-length)) << 8
			next[length]++
		}
	}
	return len(b.leaves)
}

// depths returns how many of the sorted leaves lie at each depth of a Huffman
// tree that has been flattened to the limit.
func (b *Builder) depths(limit int) (perLength [MaxLength + 1]int) {
	n := len(b.leaves)
	b.nodes = slices.Grow(b.nodes[:0], n)
	b.parent = slices.Grow(b.parent[:0], 2*n)[:2*n-1]
	// Inner nodes are made in order of weight, so two queues replace a heap.
	leaf, node := 0, 0
	for made := range n - 1 {
		var weight uint64
		for range 2 {
			if leaf < n && (node == made || b.leaves[leaf]>>16 <= b.nodes[node]) {
				weight += b.leaves[leaf] >> 16
				b.parent[leaf] = int32(n + made)
				leaf++
			} else {
				weight += b.nodes[node]
				b.parent[n+node] = int32(n + made)
				node++
			}
		}
		b.nodes = append(b.nodes, weight)
	}
	depth := b.parent // a parent's entry has become its depth before its children ask
	depth[2*n-2] = 0
	excess := -1 << limit
	for i := 2*n - 3; i >= 0; i-- {
		depth[i] = depth[b.parent[i]] + 1
		if i < n {
			length := min(int(depth[i]), limit)
			perLength[length]++
			excess += 1 << (limit - length)
		}
	}
	// Each step pairs a word of the greatest length with the longest shorter one.
	for ; excess > 0; excess-- {
		length := limit - 1
		for perLength[length] == 0 {
			length--
		}
		perLength[limit]--
		perLength[length]--
		perLength[length+1] += 2
	}
	return perLength
}
