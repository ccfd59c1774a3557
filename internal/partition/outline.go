package partition

import (
	"cmp"
	"errors"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/cells"
	"github.com/splatbuild/splatbuild/splat"
)

// An outline's row is a position and a Sum: all that a Set needs.
const outlineWidth = atScale + sumWidth

// hashRows is how many rows are packed to be hashed at once: few enough for the CPU's first cache.
const hashRows = 64

// ErrChanged says that Fill was not given the splats that Outline was.
var ErrChanged = errors.New("the source gave other splats when it was read again: build again when nothing is writing to it")

// Spills reports whether the splats go to a file.
func (s *Store) Spills() bool { return s.rows.file != nil }

// StartOutlines allows Outline, with the limits of NewStore. It comes before any Add.
func (s *Store) StartOutlines(memory int64, dir string) (err error) {
	s.outlines, err = newTable(s.capacity, outlineWidth, memory, dir)
	return err
}

// EndOutlines frees the outlines' room. After it only Fill and Load work.
func (s *Store) EndOutlines() error {
	outlines := s.outlines
	s.outlines = nil
	return outlines.close()
}

// Outline is Add without keeping the splats: a part of the set can be loaded only after Fill.
func (s *Store) Outline(scene *splat.Scene, buffer *Buffer) (Set, error) {
	n, width := scene.Len(), s.rows.width
	whole, err := s.reserve(n)
	if n == 0 || err != nil {
		return nil, err
	}
	hashes := alloc.Reuse(buffer.hashes, n, n)
	buffer.hashes = hashes
	for lo := 0; lo < n; lo += hashRows {
		part, rows := hashes[lo:min(n, lo+hashRows)], buffer.room(hashRows*width)
		for i := range part {
			pack(rows[i*width:][:width], scene, lo+i)
		}
		for i := range part {
			part[i] = hash(rows[i*width:][:width])
		}
	}
	order := buffer.sorter.Order(cells.Main, scene.Position, func(i, j uint32) int { return hashes[i].compare(hashes[j]) })
	rows := s.outlines.room(whole.lo, n, buffer)
	var sum Sum
	for i, from := range order {
		row, at := rows[i*outlineWidth:][:outlineWidth], scene.Position[3*int(from):]
		row[0], row[1], row[2] = at[0], at[1], at[2]
		putSum(row, sum)
		sum = sum.plus(hashes[from])
	}
	whole.first = markOf(rows[:outlineWidth], hashes[order[0]])
	whole.last = markOf(rows[len(rows)-outlineWidth:], hashes[order[n-1]])
	return Set{whole}, s.outlines.write(rows, whole.lo)
}

// Sort prepares a set for Within.
func (set Set) Sort() {
	slices.SortFunc(set, func(a, b span) int { return cmp.Compare(a.lo, b.lo) })
}

// Within returns the part of a sorted set that is in a batch: the result of one Outline.
func (set Set) Within(batch Set) Set {
	if len(batch) == 0 {
		return nil
	}
	from := func(row int) int {
		i, _ := slices.BinarySearchFunc(set, row, func(s span, row int) int { return cmp.Compare(s.lo, row) })
		return i
	}
	return set[from(batch[0].lo):from(batch[0].hi)]
}

// Fill stores the wanted part of a batch, which Outline returned for the same scene.
func (s *Store) Fill(scene *splat.Scene, batch, wanted Set, buffer *Buffer) error {
	if scene.Len() != batch.Len() {
		return ErrChanged
	}
	if len(wanted) == 0 {
		return nil
	}
	order := s.order(scene, buffer)
	for i, want := range wanted {
		got := span{lo: want.lo, hi: want.hi}
		if err := s.put(&got, scene, order[want.lo-batch[0].lo:want.hi-batch[0].lo], buffer); err != nil {
			return err
		}
		if (Set{got}).Sum() != wanted[i:i+1].Sum() {
			return ErrChanged
		}
	}
	return nil
}
