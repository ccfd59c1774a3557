package huffman

import "math/bits"

// Bit is one bit in the fixed-point results of Log2.
const Bit = 1 << 16

const mantissaBits = 10

// mantissaLog holds the logarithms of 1 to 2, found a bit at a time by squaring.
var mantissaLog = func() (table [1 << mantissaBits]uint16) {
	for i := range table {
		x := uint64(1<<mantissaBits+i) << (30 - mantissaBits)
		for bit := uint16(Bit / 2); bit > 0; bit >>= 1 {
			if x = x * x >> 30; x >= 2<<30 {
				x >>= 1
				table[i] |= bit
			}
		}
	}
	return table
}()

// Log2 returns the binary logarithm of n in units of Bit, and 0 for 0.
func Log2(n uint32) int {
	whole := bits.Len32(n|1) - 1
	return whole*Bit + int(mantissaLog[uint64(n)<<mantissaBits>>(whole&31)%(1<<mantissaBits)])
}

// Estimate returns about how many bits a prefix code spends on symbols with
// these counts, without its description, and how many different ones there are.
func Estimate(counts []uint32) (size, used int) {
	var total, most uint32
	sum := 0
	for _, count := range counts {
		if count > 0 {
			total += count
			most = max(most, count)
			sum += int(count) * Log2(count)
			used++
		}
	}
	if used < 2 {
		return 0, used
	}
	if rest := total - most; rest < most {
		// The commonest symbol takes a whole bit, and half of the code.
		return int(total) + (int(rest)*Log2(rest)-sum+int(most)*Log2(most))/Bit, used
	}
	return (int(total)*Log2(total) - sum) / Bit, used
}
