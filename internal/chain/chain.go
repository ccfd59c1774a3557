// Package chain orders items so that each resembles the one before it, which
// is what an image coder's prediction needs.
package chain

import (
	"slices"

	"github.com/splatbuild/splatbuild/internal/isa"
)

const (
	// slotBits is the room for a slot's number below a cost, in a key.
	slotBits = 6
	// slots is how many items compete for each place.
	slots = 1 << slotBits
	// vacant, in a slot's tag, is more than any cost.
	vacant = 1 << 30
)

// Item is sixteen bytes to be compared. Bytes wrap around: 255 is next to 0.
type Item [4]uint32

// window holds the competing items word by word, and then the slots' tags:
// their numbers, plus vacant if they hold nothing.
type window [len(Item{}) + 1][slots]uint32

// Sorter orders items by weighted differences of their bytes.
type Sorter struct {
	weights Item
	// closest returns the least of the slots' keys: the cost of following last, above the tag.
	closest func(w *window, last, weights *Item) uint32
}

// New returns a Sorter with a weight for each byte. The four weights at one
// place in the words must add up to less than 128.
func New(weights Item) (*Sorter, error) {
	set, err := isa.Choose()
	if set == isa.Portable {
		return &Sorter{weights, closestPortable}, nil
	}
	return &Sorter{weights, closestVector}, err
}

// Order fills order with the indices of items. It starts at the first item, and
// goes on to the most alike of the earliest 64 that are left, so items that
// were near each other in the list mostly stay so.
func (s *Sorter) Order(order []uint32, items []Item) {
	if len(items) == 0 {
		return
	}
	var (
		w    = new(window)
		held [slots]uint32
		next int
		tags = &w[len(Item{})]
		last = &items[0]
	)
	fill := func(slot uint32) {
		if next == len(items) {
			tags[slot] = slot | vacant
			return
		}
		item := &items[next]
		w[0][slot], w[1][slot], w[2][slot], w[3][slot] = item[0], item[1], item[2], item[3]
		tags[slot], held[slot] = slot, uint32(next)
		next++
	}
	for slot := range uint32(slots) {
		fill(slot)
	}
	for i := range items {
		slot := s.closest(w, last, &s.weights) % slots
		order[i], last = held[slot], &items[held[slot]]
		fill(slot)
	}
}

func closestPortable(w *window, last, weights *Item) uint32 {
	keys := w[len(last)]
	for word := range last {
		for shift := 0; shift < 32; shift += 8 {
			from, weight := uint8(last[word]>>shift), int32(uint8(weights[word]>>shift))<<slotBits
			for slot, v := range &w[word] {
				gap := int32(int8(uint8(v>>shift) - from))
				keys[slot] += uint32(max(gap, -gap) * weight)
			}
		}
	}
	return slices.Min(keys[:])
}
