package huffman

import (
	"math"
	"math/rand/v2"
	"testing"
)

// sizeOf checks that code is complete and prefix-free, and returns the bits that it spends.
func sizeOf(t *testing.T, code []Word, counts []uint32, limit int) (size int) {
	t.Helper()
	taken := make([]bool, 1<<limit)
	free := len(taken)
	for symbol, word := range code {
		if (word == 0) != (counts[symbol] == 0) || int(word.Len()) > limit {
			t.Fatalf("a symbol that occurs %d times has %d bits", counts[symbol], word.Len())
		}
		for i := int(word.Bits()); word != 0 && i < len(taken); i += 1 << word.Len() {
			if taken[i] {
				t.Fatalf("the word of symbol %d overlaps another", symbol)
			}
			taken[i] = true
			free--
		}
		size += int(counts[symbol]) * int(word.Len())
	}
	if free != 0 {
		t.Fatalf("%d words are unused", free)
	}
	return size
}

func TestCodesAreCompleteAndShort(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var b Builder
	for range 500 {
		counts, spread := make([]uint32, 2+r.IntN(400)), 1+r.IntN(22)
		for i := range counts {
			counts[i] = r.Uint32N(1 << r.IntN(spread))
		}
		counts[0], counts[1] = counts[0]+1, counts[1]+1
		total := 0
		for _, count := range counts {
			total += int(count)
		}
		code := make([]Word, len(counts))
		b.Build(code, counts, 14)
		estimate, _ := Estimate(counts)
		if size := sizeOf(t, code, counts, 14); size < estimate-total/100-1 || size > estimate+total/2+1 {
			t.Fatalf("%d symbols take %d bits, and the estimate is %d", total, size, estimate)
		}
	}
}

func TestFibonacciCountsAreLimited(t *testing.T) {
	counts := []uint32{1, 1}
	for len(counts) < 40 {
		counts = append(counts, counts[len(counts)-1]+counts[len(counts)-2])
	}
	code := make([]Word, len(counts))
	for _, limit := range []int{6, 7, MaxLength} {
		new(Builder).Build(code, counts, limit)
		sizeOf(t, code, counts, limit)
	}
}

func TestLog2(t *testing.T) {
	for n := uint64(1); n <= math.MaxUint32; n += 1 + n/50 {
		if got, want := float64(Log2(uint32(n)))/Bit, math.Log2(float64(n)); math.Abs(got-want) > 0.0015 {
			t.Fatalf("Log2(%d) = %v, want %v", n, got, want)
		}
	}
}
