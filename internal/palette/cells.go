package palette

import (
	"context"
	"math/rand/v2"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// locate calls found with the two least keys of each listed point. Calls for
// different ranges of piece places in the list may run at the same time.
func locate(ctx context.Context, k *kernel, t *table, points matrix, list []uint32, found func(place int, keys *nearest, count int)) error {
	return parallel.Ranges(ctx, len(list), piece, func(lo, hi int) {
		w := new(struct {
			tile tile
			keys nearest
		})
		for ; lo < hi; lo += lanes {
			w.tile.load(points, list[lo:hi])
			t.scan(k, &w.tile, &w.keys)
			found(lo, &w.keys, min(lanes, hi-lo))
		}
	})
}

// coarseCentres returns count centres for the points, by plain k-means on a sample.
func coarseCentres(ctx context.Context, k *kernel, points matrix, count, rounds int, random *rand.Rand) (*table, error) {
	const samplesPerCentre = 48
	n, width := points.len(), points.width
	sample := make([]uint32, min(n, count*samplesPerCentre))
	for i := range sample {
		lo, hi := i*n/len(sample), (i+1)*n/len(sample)
		sample[i] = uint32(lo + random.IntN(hi-lo))
	}
	t := new(table)
	t.reset(count, width)
	var row [maxWidth]int32
	for i := range count {
		t.setPoint(k, i, points.row(random.IntN(n)), &row)
	}
	cells := make([]key, len(sample))
	sums, counts := make([]int32, count*width), make([]int32, count)
	for range rounds {
		err := locate(ctx, k, t, points, sample, func(place int, keys *nearest, count int) {
			copy(cells[place:], keys[0][:count])
		})
		if err != nil {
			return nil, err
		}
		clear(sums)
		clear(counts)
		for place, cell := range cells {
			k.add(sums[cell.index()*width:], points.row(int(sample[place])), 1)
			counts[cell.index()]++
		}
		for i, members := range counts {
			if members == 0 {
				t.setPoint(k, i, points.row(random.IntN(n)), &row)
			} else {
				t.setMean(k, i, sums[i*width:], members)
			}
		}
	}
	return t, nil
}

// sortBy sorts the indices of labels by the group of their label, and returns
// where each of the groups starts, and then the end. It calls put, side by side,
// with the places of runs of indices.
func sortBy(labels, groupOf []uint16, groups int, put func(first int, places []int32)) []int {
	const size = 16 * piece
	next := make([]int32, groups*parallel.Pieces(len(labels), size))
	parallel.For(len(labels), size, func(lo, hi int) {
		counts := next[lo/size*groups:]
		for _, label := range labels[lo:hi] {
			counts[groupOf[label]]++
		}
	})
	starts := make([]int, groups+1)
	for group := range groups {
		at := int32(starts[group])
		for i := group; i < len(next); i += groups {
			next[i], at = at, at+next[i]
		}
		starts[group+1] = int(at)
	}
	parallel.For(len(labels), size, func(lo, hi int) {
		next, places := next[lo/size*groups:], make([]int32, min(hi-lo, piece/4))
		for ; lo < hi; lo += len(places) {
			places = places[:min(len(places), hi-lo)]
			for i, label := range labels[lo:][:len(places)] {
				group := groupOf[label]
				places[i] = next[group]
				next[group]++
			}
			put(lo, places)
		}
	})
	return starts
}

// tag is what a round needs of a point besides its values: its weight, above its
// cluster's place in the table. Read in the members' order, it spares two cache misses.
type tag uint16

func newTag(weight uint8, place uint16) tag { return tag(weight)<<indexBits | tag(place) }

func (t tag) weight() int32 { return int32(t >> indexBits) }

func (t tag) place() int { return int(t % maxCentres) }

// sortMembers sorts the members and their tags by the group of their label, as
// sortBy does. placeOf has the place of each label.
func (s *search) sortMembers(groupOf, placeOf []uint16, groups int) []int {
	return sortBy(s.labels, groupOf, groups, func(first int, places []int32) {
		members, tags := s.members, s.tags
		labels, weights := s.labels[first:][:len(places)], s.weights[first:][:len(places)]
		for i, place := range places {
			members[place], tags[place] = uint32(first+i), newTag(weights[i], placeOf[labels[i]])
		}
	})
}

// ascending fills list with 0, 1, 2 and so on, and returns it.
func ascending[T uint16 | uint32](list []T) []T {
	for i := range list {
		list[i] = T(i)
	}
	return list
}
