package palette

import (
	"context"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/isa"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// Row is how many chains Follow builds side by side.
	Row = 2 * lanes
	// Window is how many vectors compete for each of Follow's places.
	Window = 8 * maxCentres
)

// Follow reorders list so that, laid out in rows of Row, each of its vectors is
// near the one above. Each place goes to the nearest of the earliest Window
// vectors that are left. It stops after count places, and leaves the rest of the
// list undefined. A vector is size signed bytes, −127 to 127, which load writes.
func Follow(ctx context.Context, list []uint32, count, size int, load func(vector []uint8, item uint32)) error {
	set, err := isa.Choose()
	if err != nil || len(list) <= Row {
		return err
	}
	f := &follower{kernel: kernels[set], size: size, load: load, waiting: list[Row:], above: newMatrix(Row, widthFor(size))}
	for column, item := range list[:Row] {
		load(f.above.row(column)[:size], item)
	}
	slots := min(Window, len(f.waiting))
	f.tables, f.found = make([]table, parallel.Pieces(slots, maxCentres)), make([]nearest, parallel.Pieces(slots, maxCentres))
	f.held, f.points = make([]uint32, slots), newMatrix(slots, f.above.width)
	for i := range f.tables {
		f.tables[i].reset(min(maxCentres, slots-i*maxCentres), f.above.width)
	}
	for slot := range slots {
		f.fill(slot)
	}
	columns := ascending(make([]uint32, Row))
	for place := Row; place < count; place += lanes {
		if err := ctx.Err(); err != nil {
			return err
		}
		f.extend(list[place:min(place+lanes, count)], columns[place%Row:])
	}
	return nil
}

// vacant is what a slot holds when it has no item.
const vacant = math.MaxUint32

// follower is the state of Follow. Its slots are the places in its tables.
type follower struct {
	kernel  *kernel
	size    int
	load    func(vector []uint8, item uint32)
	waiting []uint32 // items that have not had a slot yet
	above   matrix   // by column: the last vector
	held    []uint32 // by slot: its item
	points  matrix   // by slot: its vector
	tables  []table
	found   []nearest // by table
	tile    tile
	sums    [maxWidth]int32
}

// fill puts the next waiting item in a slot, if there is one.
func (f *follower) fill(slot int) {
	t, i, point := &f.tables[slot/maxCentres], slot%maxCentres, f.points.row(slot)
	if len(f.waiting) == 0 {
		t.setAbsent(i)
		return
	}
	f.held[slot], f.waiting = f.waiting[0], f.waiting[1:]
	f.load(point[:f.size], f.held[slot])
	t.setPoint(f.kernel, i, point, &f.sums)
}

// extend adds an item to each of the columns, as far as places has room.
func (f *follower) extend(places, columns []uint32) {
	f.tile.load(f.above, columns)
	for i := range f.tables {
		f.tables[i].scan(f.kernel, &f.tile, &f.found[i])
	}
	var taken [lanes]int
	for lane := range places {
		slot, least := -1, key(math.MaxInt32)
		for i := range f.found {
			for rank := range f.found[i] {
				if k := f.found[i][rank][lane]; k < least && f.held[i*maxCentres+k.index()] != vacant {
					slot, least = i*maxCentres+k.index(), k
				}
			}
		}
		if slot < 0 { // earlier lanes took them all
			slot = slices.IndexFunc(f.held, func(item uint32) bool { return item != vacant })
		}
		places[lane], f.held[slot], taken[lane] = f.held[slot], vacant, slot
		copy(f.above.row(int(columns[lane])), f.points.row(slot))
	}
	for _, slot := range taken[:len(places)] {
		f.fill(slot)
	}
}
