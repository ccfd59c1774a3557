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
	groupOf, placeOf := make([]uint16, len(s.counts)), make([]uint16, len(s.counts))
	for group, clusters := range groups {
		for place, cluster := range clusters {
			groupOf[cluster], placeOf[cluster] = uint16(group), uint16(place)
		}
	}
	starts := s.sortMembers(groupOf, placeOf, len(groups))
	return parallel.EachWith(ctx, len(groups), func(w *scratch, group int) error {
		lo, hi := starts[group], starts[group+1]
		members, tags := s.members[lo:hi], s.tags[lo:hi]
		if s.skipping {
			members, tags = restless(members, tags)
		}
		return s.improveGroup(ctx, w, groups[group], members, tags)
	})
}

// restless drops the members that have settled.
func restless(members []uint32, tags []tag) ([]uint32, []tag) {
	kept := 0
	for i, tag := range tags {
		members[kept], tags[kept] = members[i], tag
		kept += 1 - int(tag.weight()/settled)
	}
	return members[:kept], tags[:kept]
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
	starts := sortBy(first, ascending(make([]uint16, cells)), cells, func(lo int, places []int32) {
		for i, place := range places {
			order[place] = list[lo+i]
		}
	})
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
func (s *search) improveGroup(ctx context.Context, w *scratch, clusters, members []uint32, tags []tag) error {
	if len(clusters) < 2 {
		return nil
	}
	k, t := s.kernel, &w.table
	// A point of weight x that joins a cluster of mass m adds x·m/(m+x) of the squared
	// distance to the error. The scan takes that for n/(n+1), as if all n weighed the same.
	// A span undoes this again, and brings in m.
	update := func(place int) {
		n, mass := w.counts[place], w.masses[place]
		t.setMean(k, place, s.sumsOf(int(clusters[place])), mass)
		t.terms[place].weight -= fullWeight / (n + 1)
		w.spans[place] = float32(mass) * float32(n+1) / float32(n)
	}
	shift := func(place int, point []uint8, by, weight int32) {
		w.counts[place] += by
		w.masses[place] += by * weight
		k.add(s.sumsOf(int(clusters[place])), point, by*weight)
		update(place)
	}
	prefetch(alloc.Bytes(s.sums), 4*s.points.width, clusters)
	for place, cluster := range clusters {
		w.counts[place], w.masses[place] = s.counts[cluster], s.masses[cluster]
	}
	t.reset(len(clusters), s.points.width)
	for place := range clusters {
		update(place)
	}
	var squaredError int64
	tolerance := float32(128+s.slack) / 128
	for lo := 0; lo < len(members); lo += lanes {
		if lo%piece == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		// Among so many scattered reads, the CPU misses that these two go in order.
		ahead := [1]uint32{uint32(min(lo/lanes+3, (len(members)-1)/lanes))}
		prefetch(alloc.Bytes(members), 4*lanes, ahead[:])
		prefetch(alloc.Bytes(tags), 2*lanes, ahead[:])
		w.tile.load(s.points, members[lo:])
		t.scan(k, &w.tile, &w.found)
		for lane, i := range members[lo:min(lo+lanes, len(members))] {
			from, x := tags[lo+lane].place(), tags[lo+lane].weight()
			// If its own centre is not among the two, it is at least as far as the second.
			own, other := w.found[1][lane], w.found[0][lane]
			squaredError += other.distance()
			if other.index() == from {
				own, other = other, own
			}
			// Leaving takes away x·m/(m−x) of the squared distance.
			to, rest := other.index(), w.masses[from]-x
			cost := float32(other.distance()) * w.spans[to] * float32(rest)
			saving := float32(own.distance()) * w.spans[from] * float32(w.masses[to]+x)
			if cost < saving*tolerance && rest > 0 {
				point := s.points.row(int(i))
				shift(from, point, -1, x)
				shift(to, point, 1, x)
				s.labels[i] = uint16(clusters[to])
			} else if s.settling && cost > saving*settledRatio {
				s.weights[i] = uint8(x) | settled
			}
		}
	}
	s.squaredError.Add(squaredError)
	prefetch(s.centres.data, s.centres.width, clusters)
	for place, cluster := range clusters {
		s.counts[cluster], s.masses[cluster] = w.counts[place], w.masses[place]
		toPoint(s.centres.row(int(cluster)), t.row(place))
	}
	return nil
}
