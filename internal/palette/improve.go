package palette

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// improve groups the clusters anew, and lets each point move within its group.
func (s *search) improve(ctx context.Context, random *rand.Rand) error {
	groups, err := s.regroup(ctx, random)
	if err != nil {
		return err
	}
	groupOf, places := make([]uint16, len(s.counts)), make([]uint16, len(s.counts))
	for group, clusters := range groups {
		for place, cluster := range clusters {
			groupOf[cluster], places[cluster] = uint16(group), uint16(place)
		}
	}
	starts := sortBy(s.members, s.labels, groupOf, len(groups))
	return parallel.EachWith(ctx, len(groups), func(w *scratch, group int) error {
		return s.improveGroup(ctx, w, groups[group], places, s.members[starts[group]:starts[group+1]])
	})
}

// regroup cuts the clusters that have points into groups of neighbours, each
// small enough for a table.
func (s *search) regroup(ctx context.Context, random *rand.Rand) ([][]uint32, error) {
	asPoints := newMatrix(s.centres.len(), s.centres.width)
	for i, v := range s.centres.data {
		asPoints.data[i] = v ^ zero
	}
	list := slices.DeleteFunc(ascending(make([]uint32, len(s.counts))), func(cluster uint32) bool { return s.counts[cluster] == 0 })
	if len(list) <= maxCentres {
		return [][]uint32{list}, nil
	}
	cells := min(parallel.Pieces(len(list), CellCentres), maxCentres)
	coarse, err := coarseCentres(ctx, s.kernel, asPoints, cells, RegroupRounds, random)
	if err != nil {
		return nil, err
	}
	first, second := make([]uint16, len(list)), make([]uint16, len(s.counts))
	err = locate(ctx, s.kernel, coarse, asPoints, list, func(place int, keys *nearest, count int) {
		for lane := range count {
			first[place+lane], second[list[place+lane]] = uint16(keys[0][lane].index()), uint16(keys[1][lane].index())
		}
	})
	if err != nil {
		return nil, err
	}
	order := make([]uint32, len(list))
	starts := sortBy(order, first, ascending(make([]uint16, cells)), cells)
	for i, place := range order {
		order[i] = list[place]
	}
	var groups [][]uint32
	for cell := range cells {
		clusters := order[starts[cell]:starts[cell+1]]
		parts := parallel.Pieces(len(clusters), maxCentres)
		if parts > 1 {
			// Clusters that lean toward the same other cell stay together.
			slices.SortStableFunc(clusters, func(a, b uint32) int { return int(second[a]) - int(second[b]) })
		}
		for part := range parts {
			groups = append(groups, clusters[part*len(clusters)/parts:(part+1)*len(clusters)/parts])
		}
	}
	return groups, nil
}

// improveGroup moves each member to the nearest other cluster if that lowers
// the total error once both centres have followed (Hartigan's rule). With few
// points to a cluster this goes well beyond moving points to the nearest
// centre, which is mostly their own because they are part of its mean.
func (s *search) improveGroup(ctx context.Context, w *scratch, clusters []uint32, places []uint16, members []uint32) error {
	if len(clusters) < 2 {
		return nil
	}
	k, t := s.kernel, &w.table
	t.reset(len(clusters), s.points.width)
	for place, cluster := range clusters {
		t.setMean(k, place, s.sumsOf(int(cluster)), s.counts[cluster])
	}
	shift := func(place int, point []uint8, by int32) {
		cluster := int(clusters[place])
		s.counts[cluster] += by
		k.add(s.sumsOf(cluster), point, by)
		t.setMean(k, place, s.sumsOf(cluster), s.counts[cluster])
	}
	for lo := 0; lo < len(members); lo += lanes {
		if lo%piece == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		w.tile.load(s.points, members[lo:])
		t.scan(k, &w.tile, &w.found)
		for lane, i := range members[lo:min(lo+lanes, len(members))] {
			from := int(places[s.labels[i]])
			// If its own centre is not among the two, it is at least as far as the second.
			own, other := w.found[1][lane], w.found[0][lane]
			if other.index() == from {
				own, other = other, own
			}
			leave, join := float64(s.counts[clusters[from]]), float64(s.counts[clusters[other.index()]])
			if leave > 1 && float64(other.distance())*join*(leave-1) < float64(own.distance())*leave*(join+1)*Over {
				point := s.points.row(int(i))
				shift(from, point, -1)
				shift(other.index(), point, 1)
				s.labels[i] = uint16(clusters[other.index()])
			}
		}
	}
	for place, cluster := range clusters {
		copy(s.centres.row(int(cluster)), t.row(place))
	}
	return nil
}
