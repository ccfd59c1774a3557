// Package partition cuts scenes of any size into cells that are fixed in space.
//
// Splats are written once, as batches sorted along the curve of cells.Main,
// to memory or to a temporary file. Any cell is then one span of each batch, so
// a Set can be halved, counted and hashed by probing a few rows, and only the
// sets that are wanted are ever read back. Nothing that a Set tells depends on
// the order in which its splats came, nor on splats outside it.
package partition

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/splat"
)

// writeRows is how many rows go to the file at once: few enough to stay in the CPU's cache.
const writeRows = 2048

// Store holds rows. It is safe for concurrent use.
type Store struct {
	bands int
	model splat.Model

	capacity int // rows
	used     atomic.Int64
	rows     *table
	outlines *table // or nil
}

// NewStore returns a store for the splats that info describes. If they take
// more than memory bytes it keeps them in a file in dir ("" is the system's
// folder for temporary files).
func NewStore(info splat.Info, memory int64, dir string) (*Store, error) {
	rows, err := newTable(info.Count, atSH+3*splat.Coefficients(info.Bands)+sumWidth, memory, dir)
	if err != nil {
		return nil, err
	}
	return &Store{bands: info.Bands, model: info.Model, capacity: info.Count, rows: rows}, nil
}

// Close removes the temporary files, if there are any.
func (s *Store) Close() error { return errors.Join(s.EndOutlines(), s.rows.close()) }

// Buffer is one goroutine's memory for Add and Load. The zero value is ready.
type Buffer struct {
	sorter cells.Sorter
	rows   []float32
	points []float32
	hashes []Sum
	starts []int // of rows, in values
}

func (b *Buffer) room(n int) []float32 {
	if len(b.rows) < n {
		b.rows = alloc.Make[float32](n)
	}
	return b.rows[:n]
}

// Add stores the splats of scene, which has the store's bands.
func (s *Store) Add(scene *splat.Scene, buffer *Buffer) (Set, error) {
	if s.outlines != nil {
		set, err := s.Outline(scene, buffer)
		if err != nil {
			return nil, err
		}
		return set, s.Fill(scene, set, set, buffer)
	}
	whole, err := s.reserve(scene.Len())
	if scene.Len() == 0 || err != nil {
		return nil, err
	}
	err = s.put(&whole, scene, s.order(scene, buffer), buffer)
	return Set{whole}, err
}

// reserve returns the place of a new batch.
func (s *Store) reserve(n int) (span, error) {
	end := int(s.used.Add(int64(n)))
	if end > s.capacity {
		return span{}, errors.New("the stream holds more splats than it declared")
	}
	return span{lo: end - n, hi: end}, nil
}

// order sorts a batch along the curve, and splats on one point by their hashes.
func (s *Store) order(scene *splat.Scene, buffer *Buffer) []uint32 {
	var hashes []Sum // only needed where splats share a point
	return buffer.sorter.Order(cells.Main, scene.Position, func(i, j uint32) int {
		if hashes == nil {
			hashes = make([]Sum, scene.Len())
		}
		for _, k := range [...]uint32{i, j} {
			if hashes[k] == (Sum{}) {
				row := buffer.room(s.rows.width)
				pack(row, scene, int(k))
				hashes[k] = hash(row)
			}
		}
		return hashes[i].compare(hashes[j])
	})
}

// put writes the listed splats to the rows of a span, and sets its marks.
func (s *Store) put(to *span, scene *splat.Scene, order []uint32, buffer *Buffer) error {
	var sum Sum
	for lo, width := 0, s.rows.width; lo < len(order); lo += writeRows {
		part := order[lo:min(len(order), lo+writeRows)]
		rows := s.rows.room(to.lo+lo, len(part), buffer)
		// Two loops: hashing a row straight after writing it stalls on the stores.
		for i, from := range part {
			pack(rows[i*width:][:width], scene, int(from))
		}
		for row := range slices.Chunk(rows, width) {
			putSum(row, sum)
			sum = sum.plus(hash(row))
		}
		first, last := rows[:width], rows[len(rows)-width:]
		if lo == 0 {
			to.first = markOf(first, hash(first))
		}
		to.last = markOf(last, hash(last))
		if err := s.rows.write(rows, to.lo+lo); err != nil {
			return err
		}
	}
	return nil
}

// NewScene returns a scene that Load can fill.
func (s *Store) NewScene(n int) *splat.Scene {
	scene := splat.New(n, s.bands)
	scene.Model = s.model
	return scene
}

// Load overwrites into, which has the set's length, with the set's splats: in
// curve order, and those on one point in the order of their hashes.
func (s *Store) Load(set Set, into *splat.Scene, buffer *Buffer) error {
	n, rows, width := set.Len(), s.rows.memory, s.rows.width
	if s.Spills() {
		rows = buffer.room(n * width)
	}
	points, starts := slices.Grow(buffer.points[:0], 3*n), slices.Grow(buffer.starts[:0], n)
	for _, span := range set {
		from, size := span.lo*width, (span.hi-span.lo)*width
		if s.Spills() {
			from = len(starts) * width
			if err := s.rows.read(rows[from:][:size], span.lo); err != nil {
				return err
			}
		}
		for at := from; at < from+size; at += width {
			points, starts = append(points, rows[at], rows[at+1], rows[at+2]), append(starts, at)
		}
	}
	buffer.points, buffer.starts = points, starts
	row := func(i uint32) []float32 { return rows[starts[i]:][:width] }
	for i, from := range buffer.sorter.Order(cells.Main, points, func(i, j uint32) int { return hash(row(i)).compare(hash(row(j))) }) {
		unpack(into, i, row(from))
	}
	return nil
}
