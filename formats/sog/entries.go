package sog

import (
	"context"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/radix"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// entryPlaces is at how many places an order of entries is judged.
	entryPlaces = 8
	// entrySample is how many entries are judged at each.
	entrySample = 4 * entriesPerRow
	// entryRun is how many entries one worker chains.
	entryRun = 1 << 15
	// With more than chainedUses splats to an entry, the centroids are too small a
	// part of the whole to be worth a trial of chaining.
	chainedUses = 12
)

// Chains of entries must run down the columns of the centroid image.
var _ [entriesPerRow]struct{} = [palette.Row]struct{}{}

// orderEntries returns the palette's entries that are in use, in the order that
// promises the smallest images. There are three:
//   - By first use. Where few splats share an entry, labels mostly count up.
//   - By the number of uses. Labels' high bytes become uneven, and rare entries,
//     which are the wild ones, get codes of their own.
//   - Chained, so that the centroid above predicts each. This takes time.
func (e *encoder) orderEntries(ctx context.Context, mayChain bool) ([]uint32, error) {
	order, byUses := e.ordersOfUse()
	size, sizeByUses := e.labelBits(order), e.labelBits(byUses)
	if sizeByUses < size || sizeByUses+e.centroidBits(byUses) < size+e.centroidBits(order) {
		order, size = byUses, sizeByUses
	}
	if !mayChain || len(order) < entryPlaces*entrySample || e.scene.Len() > chainedUses*len(order) {
		return order, nil
	}
	size += e.centroidBits(order)

	look := e.newLook(order)
	chained := make([]uint32, 0, len(order))
	for run := range slices.Chunk(byUses, entryRun) {
		chained = append(chained, look.byMagnitude(run)...)
	}
	var samples [entryPlaces][]uint32
	err := parallel.Each(ctx, entryPlaces, func(i int) error {
		// A new window has a better choice than one in use, so the trial's is smaller.
		rest := chained[samplePlace(i, entryPlaces, len(chained), entrySample):]
		list := slices.Clone(rest[:min(len(rest), palette.Window/2)])
		samples[i] = list[:entrySample]
		return palette.Follow(ctx, list, entrySample, e.scene.SHSize(), look.load)
	})
	if err != nil {
		return nil, err
	}
	sizeChained := e.labelBits(chained) + e.sampleBits(samples[:], len(chained))
	if !worthChaining(size, sizeChained, e.scene.Len()) {
		return order, nil
	}
	return chained, parallel.Each(ctx, parallel.Pieces(len(chained), entryRun), func(i int) error {
		list := chained[i*entryRun : min((i+1)*entryRun, len(chained))]
		return palette.Follow(ctx, list, len(list), e.scene.SHSize(), look.load)
	})
}

// ordersOfUse returns the entries in the order of first use, and with the most used first.
func (e *encoder) ordersOfUse() (byFirstUse, byUses []uint32) {
	uses := make([]uint32, e.entryCount())
	byFirstUse = make([]uint32, 0, len(uses))
	for _, entry := range e.pixels[labels][:e.scene.Len()] {
		if uses[entry] == 0 {
			byFirstUse = append(byFirstUse, entry)
		}
		uses[entry]++
	}
	return byFirstUse, sortedBy(byFirstUse, func(entry uint32) uint32 { return MaxSplats - uses[entry] })
}

// sortedBy returns the entries by rising rank, and otherwise as they are.
func sortedBy(entries []uint32, rank func(entry uint32) uint32) []uint32 {
	keys := make([]uint64, 2*len(entries))
	keys, spare := keys[:len(entries)], keys[len(entries):]
	parallel.For(len(entries), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			keys[i] = uint64(rank(entries[i]))<<32 | uint64(i)<<16 | uint64(entries[i])
		}
	})
	radix.Sort(keys, spare)
	sorted := make([]uint32, len(entries))
	for i, key := range keys {
		sorted[i] = uint32(uint16(key))
	}
	return sorted
}

func (e *encoder) entryCount() int { return len(e.palette.Entries) / e.scene.SHSize() }

// numbers returns each entry's pixel in the label image.
func (e *encoder) numbers(order []uint32) []uint32 {
	numbers := make([]uint32, e.entryCount())
	for number, entry := range order {
		numbers[entry] = opaque | uint32(number)
	}
	return numbers
}

// labelBits estimates the size of the label image.
func (e *encoder) labelBits(order []uint32) (size int) {
	n, numbers := e.scene.Len(), e.numbers(order)
	pixels := make([]uint32, parallel.Pieces(min(n, entryPlaces*stretch), entryPlaces))
	for place := range entryPlaces {
		for i, entry := range e.pixels[labels][samplePlace(place, entryPlaces, n, len(pixels)):][:len(pixels)] {
			pixels[i] = numbers[entry]
		}
		var t tally
		t.add(pixels, 1)
		size += t.bits()
	}
	return size * n / (entryPlaces * max(1, len(pixels)-1))
}

// centroidBits estimates the size of the centroid image.
func (e *encoder) centroidBits(order []uint32) int {
	if len(order) < entrySample {
		return 0
	}
	samples := make([][]uint32, min(entryPlaces, len(order)/entrySample))
	for i := range samples {
		samples[i] = order[samplePlace(i, len(samples), len(order), entrySample):][:entrySample]
	}
	return e.sampleBits(samples, len(order))
}

// sampleBits estimates the size of a centroid image from samples of its entries.
func (e *encoder) sampleBits(samples [][]uint32, entries int) (size int) {
	k := splat.Coefficients(e.scene.Bands)
	pixels := make([]uint32, entrySample*k)
	for _, sample := range samples {
		for i, entry := range sample {
			e.drawEntry(pixels[i*k:][:k], entry)
		}
		var t tally
		t.add(pixels, entriesPerRow*k)
		size += t.bits()
	}
	return size * entries / (len(samples) * (entrySample - entriesPerRow))
}

// channels returns an entry's k coefficients for each colour.
func (e *encoder) channels(entry uint32, k int) (red, green, blue []uint8) {
	values := e.palette.Entries[3*k*int(entry):]
	return values[:k], values[k:][:k], values[2*k:][:k]
}

func (e *encoder) drawEntry(to []uint32, entry uint32) {
	red, green, blue := e.channels(entry, len(to))
	for j := range to {
		to[j] = opaque | uint32(red[j]) | uint32(green[j])<<8 | uint32(blue[j])<<16
	}
}

// drawPalette numbers the entries in the given order, in both of the palette's images.
func (e *encoder) drawPalette(order []uint32) {
	numbers, splats := e.numbers(order), e.pixels[labels][:e.scene.Len()]
	for i, entry := range splats {
		splats[i] = numbers[entry]
	}
	k := splat.Coefficients(e.scene.Bands)
	pixels := alloc.Make[uint32](parallel.Pieces(len(order), entriesPerRow) * entriesPerRow * k)
	parallel.For(len(pixels)/k, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			e.drawEntry(pixels[i*k:][:k], order[min(i, len(order)-1)])
		}
	})
	e.pixels[centroids] = pixels
	e.meta.SHN = &attribute{Count: len(order), Bands: e.scene.Bands}
	e.meta.SHN.setCodebook(e.palette.Levels)
}
