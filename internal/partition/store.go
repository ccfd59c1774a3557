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
	"fmt"
	"os"
	"slices"
	"sync"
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
	width int // values a row

	capacity int // rows
	used     atomic.Int64
	memory   []float32 // nil if the rows are in file
	file     *os.File
	unlinked bool
	writing  sync.Mutex // writers would otherwise spin on the kernel's lock of the file
}

// NewStore returns a store for the splats that info describes. If they take
// more than memory bytes it keeps them in a file in dir ("" is the system's
// folder for temporary files).
func NewStore(info splat.Info, memory int64, dir string) (*Store, error) {
	s := &Store{bands: info.Bands, model: info.Model, width: atSH + 3*splat.Coefficients(info.Bands) + sumWidth, capacity: info.Count}
	if int64(info.Count) <= memory/s.bytes(1) {
		s.memory = alloc.Make[float32](info.Count * s.width)
		return s, nil
	}
	var err error
	if dir != "" {
		if err = os.MkdirAll(dir, 0o777); err != nil {
			return nil, tempError(err)
		}
	}
	if s.file, err = os.CreateTemp(dir, "splatbuild-lod-*"); err != nil {
		return nil, tempError(err)
	}
	// Where an open file can lose its name, not even a crash leaves it behind.
	s.unlinked = os.Remove(s.file.Name()) == nil
	return s, nil
}

func tempError(err error) error {
	return fmt.Errorf("a scene this large needs a temporary file of about its own size: %w", err)
}

// Close removes the temporary file, if there is one.
func (s *Store) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if !s.unlinked {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}

func (s *Store) bytes(rows int) int64 { return 4 * int64(s.width) * int64(rows) }

// Buffer is one goroutine's memory for Add and Load. The zero value is ready.
type Buffer struct {
	sorter cells.Sorter
	rows   []float32
	points []float32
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
	n := scene.Len()
	if n == 0 {
		return nil, nil
	}
	start := int(s.used.Add(int64(n))) - n
	if start+n > s.capacity {
		return nil, errors.New("the stream holds more splats than it declared")
	}
	var hashes []Sum // only needed where splats share a point
	order := buffer.sorter.Order(cells.Main, scene.Position, func(i, j uint32) int {
		if hashes == nil {
			hashes = make([]Sum, n)
		}
		for _, k := range [...]uint32{i, j} {
			if hashes[k] == (Sum{}) {
				row := buffer.room(s.width)
				pack(row, scene, int(k))
				hashes[k] = hash(row)
			}
		}
		return hashes[i].compare(hashes[j])
	})
	whole := span{lo: start, hi: start + n}
	var sum Sum
	for lo := 0; lo < n; lo += writeRows {
		part := order[lo:min(n, lo+writeRows)]
		var rows []float32
		if s.file == nil {
			rows = s.memory[(start+lo)*s.width:][:len(part)*s.width]
		} else {
			rows = buffer.room(len(part) * s.width)
		}
		// Two loops: hashing a row straight after writing it stalls on the stores.
		for i, from := range part {
			pack(rows[i*s.width:][:s.width], scene, int(from))
		}
		for row := range slices.Chunk(rows, s.width) {
			putSum(row, sum)
			sum = sum.plus(hash(row))
		}
		if lo == 0 {
			whole.first = markOf(rows[:s.width])
		}
		whole.last = markOf(rows[len(rows)-s.width:])
		if s.file != nil {
			if err := s.write(rows, start+lo); err != nil {
				return nil, err
			}
		}
	}
	return Set{whole}, nil
}

func (s *Store) write(rows []float32, lo int) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if _, err := s.file.WriteAt(alloc.Bytes(rows), s.bytes(lo)); err != nil {
		return tempError(err)
	}
	return nil
}

// read fills room with the rows of the file from lo on.
func (s *Store) read(room []float32, lo int) error {
	if _, err := s.file.ReadAt(alloc.Bytes(room), s.bytes(lo)); err != nil {
		return tempError(err)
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
	n, rows := set.Len(), s.memory
	if s.file != nil {
		rows = buffer.room(n * s.width)
	}
	points, starts := slices.Grow(buffer.points[:0], 3*n), slices.Grow(buffer.starts[:0], n)
	for _, span := range set {
		from, size := span.lo*s.width, (span.hi-span.lo)*s.width
		if s.file != nil {
			from = len(starts) * s.width
			if err := s.read(rows[from:][:size], span.lo); err != nil {
				return err
			}
		}
		for at := from; at < from+size; at += s.width {
			points, starts = append(points, rows[at], rows[at+1], rows[at+2]), append(starts, at)
		}
	}
	buffer.points, buffer.starts = points, starts
	row := func(i uint32) []float32 { return rows[starts[i]:][:s.width] }
	for i, from := range buffer.sorter.Order(cells.Main, points, func(i, j uint32) int { return hash(row(i)).compare(hash(row(j))) }) {
		unpack(into, i, row(from))
	}
	return nil
}
