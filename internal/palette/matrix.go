package palette

import (
	"encoding/binary"

	"github.com/splatbuild/splatbuild/internal/alloc"
)

const (
	// lanes is how many points a kernel compares with a centre at once.
	lanes = 32
	// maxWidth is the most bytes in a row.
	maxWidth = 48
	// indexBits is the room for a centre's index below a squared distance, in a key.
	indexBits = 9
	// maxCentres is the most centres in a table.
	maxCentres = 1 << indexBits
	// fullWeight leaves half a squared distance as it is, above the index.
	fullWeight = 1 << (indexBits + 1)
	// farthest is more than any squared distance.
	farthest = maxWidth * 255 * 255
)

// matrix is a list of vectors, one byte a value, filled up with zeros to a
// multiple of 8. In points a byte is signed; in centres it is the value plus
// 128, as the CPUs' dot products want one of each.
type matrix struct {
	data  []uint8
	width int
}

func widthFor(size int) int { return (size + 7) &^ 7 }

// newMatrix leaves room for reading maxWidth bytes from the start of any row.
func newMatrix(rows, width int) matrix {
	return matrix{alloc.Make[uint8](rows*width + maxWidth)[:rows*width], width}
}

func (m matrix) len() int { return len(m.data) / m.width }

func (m matrix) row(i int) []uint8 { return m.data[i*m.width:][:m.width] }

// toPoint copies a centre's row as a point's.
func toPoint(point, centre []uint8) {
	for ; len(point) >= 8 && len(centre) >= 8; point, centre = point[8:], centre[8:] {
		binary.LittleEndian.PutUint64(point, binary.LittleEndian.Uint64(centre)^zero*0x0101010101010101)
	}
}

// tile holds points with four values in a word: word w of point p is at [w][p].
type tile [maxWidth / 4][lanes]uint32

// load fills the tile with the first listed points, and starts fetching the
// next ones. Other lanes keep what they had.
func (t *tile) load(points matrix, list []uint32) {
	for lane, i := range list[:min(len(list), lanes)] {
		// A narrower row brings along words of the next, which kernels do not read.
		row := (*[maxWidth]uint8)(points.data[int(i)*points.width:][:maxWidth])
		word := func(w int) uint32 { return binary.LittleEndian.Uint32(row[4*w:]) }
		lane %= lanes
		t[0][lane], t[1][lane], t[2][lane], t[3][lane] = word(0), word(1), word(2), word(3)
		t[4][lane], t[5][lane], t[6][lane], t[7][lane] = word(4), word(5), word(6), word(7)
		t[8][lane], t[9][lane], t[10][lane], t[11][lane] = word(8), word(9), word(10), word(11)
	}
	prefetch(points.data, points.width, nextTile(list))
}

// nextTile returns the part of a list that follows its first tile.
func nextTile(list []uint32) []uint32 { return list[min(len(list), lanes):min(len(list), 2*lanes)] }

// term is what a kernel needs of a centre besides its values.
type term struct {
	half   int32 // of its squared length, rounded up
	weight int32 // on distances to it, up to fullWeight
	index  int32
}

// absent only fills a table up to a multiple of four. Its keys are above all
// real ones, and do not overflow.
var absent = term{half: farthest / 2, weight: fullWeight}

// key returns the key of a point with that squared length and dot product.
func (t term) key(length, dot int32) key {
	return key((length>>1+t.half-dot)*t.weight&^(maxCentres-1) | t.index)
}

// key is a weighted squared distance, exact to within 1, above the index of a centre.
type key int32

func (k key) distance() int64 { return int64(k >> indexBits) }

func (k key) index() int { return int(k & (maxCentres - 1)) }

// nearest holds, for each point of a tile, the least and the second least key.
type nearest [2][lanes]key

// table is a set of centres that points are compared with.
type table struct {
	rows  [maxCentres * maxWidth]uint8
	terms [maxCentres]term
	width int
	count int
}

// reset makes room for count centres, each of which must then be set.
func (t *table) reset(count, width int) {
	t.count, t.width = count, width
	for i := count; i%4 != 0; i++ {
		t.setAbsent(i)
	}
}

// setAbsent makes centre i one that no point is near.
func (t *table) setAbsent(i int) {
	for d := range t.row(i) {
		t.row(i)[d] = zero
	}
	t.terms[i] = absent
}

func (t *table) row(i int) []uint8 { return t.rows[i*t.width:][:t.width] }

// setMean makes centre i the mean of count points with the given sums.
func (t *table) setMean(k *kernel, i int, sums []int32, count int32) {
	t.terms[i] = term{(k.mean(t.row(i), sums, 1/float32(count)) + 1) >> 1, fullWeight, int32(i)}
}

// setPoint makes centre i a copy of a point.
func (t *table) setPoint(k *kernel, i int, point []uint8, sums *[maxWidth]int32) {
	clear(sums[:])
	k.add(sums[:], point, 1)
	t.setMean(k, i, sums[:], 1)
}

func (t *table) scan(k *kernel, points *tile, found *nearest) {
	k.scan(points, t.rows[:], t.terms[:(t.count+3)&^3], t.width, found)
}
