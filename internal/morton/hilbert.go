package morton

// hilbertStep maps a state and two levels of a Morton code, as state<<6 | code,
// to the next state and two levels of the Hilbert code. A state is the corner
// at which the curve enters a cube and the axis along which it leaves.
var hilbertStep = func() (table [32 << 6]uint16) {
	rotate := func(v, by int) int { return (v<<(by%3) | v>>(3-by%3)) & 7 }
	place := [8]int{0, 1, 3, 2, 7, 6, 4, 5} // the inverse of the Gray code
	entries := [8]int{0, 0, 0, 3, 3, 6, 6, 5}
	turns := [8]int{0, 1, 1, 2, 2, 1, 1, 0}
	for i := range 24 << 6 {
		entry, axis, code := i>>6&7, i>>9, 0
		for _, octant := range [2]int{i >> 3 & 7, i & 7} {
			child := place[rotate(octant^entry, 2-axis)]
			entry ^= rotate(entries[child], axis+1)
			axis = (axis + turns[child] + 1) % 3
			code = code<<3 | child
		}
		table[i] = uint16(axis<<9 | entry<<6 | code)
	}
	return table
}()

// Hilbert returns a cell's 48-bit place on the Hilbert curve. Unlike in Morton
// order, consecutive cells always share a face.
func Hilbert(x, y, z uint16) uint64 {
	cell := Interleave(uint32(x), uint32(y), uint32(z)) << 16
	var code, step uint64
	for range 8 {
		step = uint64(hilbertStep[step&(31<<6)|cell>>58])
		code = code<<6 | step&63
		cell <<= 6
	}
	return code
}
