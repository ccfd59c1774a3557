// Package hilbert orders the cells of a grid, 256 a side, along the Hilbert curve.
package hilbert

// steps maps a state and two levels of a Morton code, as state<<6 | code,
// to the next state and two levels of the Hilbert code. A state is the corner
// at which the curve enters a cube and the axis along which it leaves.
var steps = func() (table [32 << 6]uint16) {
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

// Place returns a cell's 24-bit place on the curve. Unlike in Morton
// order, consecutive cells always share a face.
func Place(x, y, z uint8) uint32 {
	cell := spread[x] | spread[y]<<1 | spread[z]<<2
	a := uint32(steps[cell>>18&63])
	b := uint32(steps[a&(31<<6)|cell>>12&63])
	c := uint32(steps[b&(31<<6)|cell>>6&63])
	d := uint32(steps[c&(31<<6)|cell&63])
	return a&63<<18 | b&63<<12 | c&63<<6 | d&63
}

// spread moves bit i of a byte to bit 3i.
var spread = func() (table [256]uint32) {
	for i := range uint32(len(table)) {
		table[i] = table[i>>1]<<3 | i&1
	}
	return table
}()
