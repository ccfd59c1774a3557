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
	// absent is the term of a centre that only fills a table up to a multiple
	// of four. Its keys are above all real ones, and do not overflow.
	absent = maxWidth * 255 * 255 << indexBits
)

// matrix is a list of vectors, one byte a value, filled up with zeros to a
// multiple of 8. In points a byte is signed; in centres it is the value plus
// 128, as the CPUs' dot products want one of each.
type matrix struct {
	data  []uint8
	width int
}

func widthFor(size int) int { return (size + 7) &^ 7 }

func newMatrix(rows, width int) matrix { return matrix{alloc.Make[uint8](rows * width), width} }

func (m matrix) len() int { return len(m.data) / m.width }

func (m matrix) row(i int) []uint8 { return m.data[i*m.width:][:m.width] }

// tile holds points with four values in a word: word w of point p is at [w][p].
type tile [maxWidth / 4][lanes]uint32

// load fills the tile with the first listed points. Other lanes keep what they had.
func (t *tile) load(points matrix, list []uint32) {
	for lane, i := range list[:min(len(list), lanes)] {
		row := points.row(int(i))
		for w := 0; w+1 < len(t) && len(row) >= 8; w, row = w+2, row[8:] {
			pair := binary.LittleEndian.Uint64(row)
			t[w][lane%lanes], t[w+1][lane%lanes] = uint32(pair), uint32(pair>>32)
		}
	}
}

// key is a squared distance above the index of a centre.
type key int32

func (k key) distance() int64 { return int64(k >> indexBits) }

func (k key) index() int { return int(k & (maxCentres - 1)) }

// nearest holds, for each point of a tile, the least and the second least key.
type nearest [2][lanes]key

// table is a set of centres that points are compared with.
type table struct {
	rows  [maxCentres * maxWidth]uint8
	terms [maxCentres]int32 // squared length above index
	width int
	count int
}

// reset makes room for count centres, each of which must then be set.
func (t *table) reset(count, width int) {
	t.count, t.width = count, width
	for i := count; i%4 != 0; i++ {
		for d := range t.row(i) {
			t.row(i)[d] = zero
		}
		t.terms[i] = absent
	}
}

func (t *table) row(i int) []uint8 { return t.rows[i*t.width:][:t.width] }

// setMean makes centre i the mean of count points with the given sums.
func (t *table) setMean(k *kernel, i int, sums []int32, count int32) {
	t.terms[i] = k.mean(t.row(i), sums, 1/float32(count))<<indexBits | int32(i)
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
