package palette

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// improve groups the clusters anew, and lets each point move within its group.
func (s *search) improve(ctx context.Context, random *rand.Rand) error {
	groups, err := s.regroup(ctx, random)
	if err != nil {
		return err
	}
	groupOf := make([]uint16, len(s.counts))
	for group, clusters := range groups {
		for place, cluster := range clusters {
			groupOf[cluster], s.places[cluster] = uint16(group), uint16(place)
		}
	}
	starts := sortBy(s.members, s.labels, groupOf, len(groups))
	return parallel.EachWith(ctx, len(groups), func(w *scratch, group int) error {
		return s.improveGroup(ctx, w, groups[group], s.members[starts[group]:starts[group+1]])
	})
}

// regroup cuts the clusters that have points into groups of neighbours, each
// small enough for a table.
func (s *search) regroup(ctx context.Context, random *rand.Rand) ([][]uint32, error) {
	list := slices.DeleteFunc(ascending(make([]uint32, len(s.counts))), func(cluster uint32) bool { return s.counts[cluster] == 0 })
	if len(list) <= maxCentres {
		return [][]uint32{list}, nil
	}
	cells := parallel.Pieces(len(list), groupClusters)
	coarse, err := coarseCentres(ctx, s.kernel, s.centres, cells, 1, random)
	if err != nil {
		return nil, err
	}
	first, second := make([]uint16, len(list)), make([]uint16, len(s.counts))
	err = locate(ctx, s.kernel, coarse, s.centres, list, func(place int, keys *nearest, count int) {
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

// improveGroup moves each member to the cheapest other cluster if that lowers
// the total error once both centres have followed (Hartigan's rule). With few
// points to a cluster this goes well beyond moving points to the nearest
// centre, which is mostly their own because they are part of its mean.
func (s *search) improveGroup(ctx context.Context, w *scratch, clusters, members []uint32) error {
	if len(clusters) < 2 {
		return nil
	}
	k, t := s.kernel, &w.table
	// Joining a cluster of n points adds n/(n+1) of the squared distance to the error.
	update := func(place int) {
		cluster := int(clusters[place])
		t.setMean(k, place, s.sumsOf(cluster), s.counts[cluster])
		t.terms[place].weight -= fullWeight / (s.counts[cluster] + 1)
	}
	shift := func(place int, point []uint8, by int32) {
		s.counts[clusters[place]] += by
		k.add(s.sumsOf(int(clusters[place])), point, by)
		update(place)
	}
	prefetch(alloc.Bytes(s.sums), 4*s.points.width, clusters)
	t.reset(len(clusters), s.points.width)
	for place := range clusters {
		update(place)
	}
	var squaredError int64
	for lo := 0; lo < len(members); lo += lanes {
		if lo%piece == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		w.tile.load(s.points, members[lo:])
		prefetch(alloc.Bytes(s.labels), 2, nextTile(members[lo:]))
		t.scan(k, &w.tile, &w.found)
		for lane, i := range members[lo:min(lo+lanes, len(members))] {
			cluster := s.labels[i]
			from, n := int(s.places[cluster]), int64(s.counts[cluster])
			// If its own centre is not among the two, it is at least as far as the second.
			own, other := w.found[1][lane], w.found[0][lane]
			squaredError += other.distance()
			if other.index() == from {
				own, other = other, own
			}
			// Leaving takes away n/(n−1) of the squared distance, which own has at n/(n+1).
			if other.distance()*(n-1) < own.distance()*(n+1) && n > 1 {
				point := s.points.row(int(i))
				shift(from, point, -1)
				shift(other.index(), point, 1)
				s.labels[i] = uint16(clusters[other.index()])
			}
		}
	}
	s.squaredError.Add(squaredError)
	for _, cluster := range clusters {
		s.setCentre(int(cluster))
	}
	return nil
}
