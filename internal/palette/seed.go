package palette

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
)

// seed puts every point in one of at most limit clusters.
func (s *search) seed(ctx context.Context, limit int) error {
	const coarseRounds = 5
	n, width := s.points.len(), s.points.width
	cells := min(parallel.Pieces(limit, groupClusters), maxCells)
	coarse, err := coarseCentres(ctx, s.kernel, s.points, cells, coarseRounds, rand.New(rand.NewPCG(0, 0)))
	if err != nil {
		return err
	}
	errorsByPiece := make([]int64, cells*parallel.Pieces(n, piece))
	err = locate(ctx, s.kernel, coarse, s.points, ascending(s.members), func(place int, keys *nearest, count int) {
		errors := errorsByPiece[place/piece*cells:]
		for lane, cell := range keys[0][:count] {
			s.labels[place+lane] = uint16(cell.index())
			errors[cell.index()] += cell.distance() * int64(s.weights[place+lane])
		}
	})
	if err != nil {
		return err
	}
	errors := make([]int64, cells)
	for i, sum := range errorsByPiece {
		errors[i%cells] += sum
	}
	starts := s.sortMembers(ascending(make([]uint16, cells)), make([]uint16, cells), cells)
	firsts := share(limit, errors, starts)

	s.counts, s.masses, s.sums = make([]int32, limit), make([]int32, limit), alloc.Make[int32](limit*width)
	s.centres = newMatrix(limit, width)
	return parallel.EachWith(ctx, cells, func(w *scratch, cell int) error {
		random := rand.New(rand.NewPCG(1, uint64(cell)))
		lo, hi := starts[cell], starts[cell+1]
		return s.seedCell(ctx, w, s.members[lo:hi], s.tags[lo:hi], firsts[cell], firsts[cell+1], random)
	})
}

// share deals out limit clusters to the cells by their squared errors: to each
// at least one, and no more than it has points. It returns the first cluster
// of each cell, and then the end.
func share(limit int, errors []int64, starts []int) []int {
	firsts := make([]int, len(errors)+1)
	weights := make([]float64, len(errors))
	for cell, sum := range errors {
		size := float64(starts[cell+1] - starts[cell])
		// A power above 1 favours sparse cells, whose error falls fastest.
		weights[cell] = size * portable.Pow(float64(sum)/max(size, 1), 1.25)
	}
	deal := func(rate float64) int {
		for cell, weight := range weights {
			size := starts[cell+1] - starts[cell]
			firsts[cell+1] = firsts[cell] + int(min(float64(size), 1+float64(weight*rate)))
		}
		return firsts[len(errors)]
	}
	low, high := 1e-30, 1e30
	for range 48 {
		if middle := math.Sqrt(low * high); deal(middle) <= limit {
			low = middle
		} else {
			high = middle
		}
	}
	deal(low)
	return firsts
}

// seedCell starts clusters first to end at some of the members, and puts each
// member in the nearest. As in k-means++, a point far from the seeds so far is
// likely to be the next; but seeds are drawn in batches, which suits the kernel.
func (s *search) seedCell(ctx context.Context, w *scratch, members []uint32, tags []tag, first, end int, random *rand.Rand) error {
	w.tiles = slices.Grow(w.tiles[:0], parallel.Pieces(len(members), lanes))[:parallel.Pieces(len(members), lanes)]
	for i := range w.tiles {
		w.tiles[i].load(s.points, members[i*lanes:])
	}
	w.distances = slices.Grow(w.distances[:0], len(members))[:len(members)]
	w.labels = slices.Grow(w.labels[:0], len(members))[:len(members)]
	for i := range w.distances {
		w.distances[i] = farthest
	}
	const batches = 4
	batch := min(parallel.Pieces(end-first, 4*batches)*4, maxCentres)
	next := first
	for next < end {
		if err := ctx.Err(); err != nil {
			return err
		}
		drawn := s.draw(w, members, tags, min(batch, end-next), random)
		if drawn == 0 {
			break // every member is a seed, or the same as one
		}
		for i := range w.tiles {
			w.table.scan(s.kernel, &w.tiles[i], &w.found)
			distances := w.distances[i*lanes:]
			for lane, k := range w.found[0][:min(lanes, len(distances))] {
				if distance := int32(k.distance()); distance < distances[lane] {
					distances[lane] = distance
					w.labels[i*lanes+lane] = uint16(next + k.index())
				}
			}
		}
		next += drawn
	}
	for place, i := range members {
		cluster, weight := int(w.labels[place]), tags[place].weight()
		s.labels[i] = uint16(cluster)
		s.kernel.add(s.sumsOf(cluster), s.points.row(int(i)), weight)
		s.masses[cluster] += weight
		s.counts[cluster]++
	}
	var clusters []uint32
	placeOf := make([]uint16, next-first)
	for cluster := first; cluster < next; cluster++ {
		if s.counts[cluster] > 0 {
			placeOf[cluster-first] = uint16(len(clusters))
			clusters = append(clusters, uint32(cluster))
		}
	}
	if len(clusters) < 2 || len(clusters) > maxCentres {
		for _, cluster := range clusters {
			row := s.centres.row(int(cluster))
			s.kernel.mean(row, s.sumsOf(int(cluster)), 1/float32(s.masses[cluster]))
			toPoint(row, row)
		}
		return nil
	}
	for i, cluster := range w.labels {
		tags[i] |= tag(placeOf[int(cluster)-first])
	}
	// A first round costs little now, with the members in the cache.
	return s.improveGroup(ctx, w, clusters, members, tags)
}

// draw fills the table with up to count different members, each with a chance
// in proportion to the square of its weighted error, and returns how many.
func (s *search) draw(w *scratch, members []uint32, tags []tag, count int, random *rand.Rand) int {
	chance := func(i int) int64 {
		const shift = 11 // keeps the total within 63 bits
		cost := int64(w.distances[i]) * int64(tags[i].weight())
		return (cost*cost + 1<<shift - 1) >> shift
	}
	var total int64
	for i := range w.distances {
		total += chance(i)
	}
	// Evenly spaced marks on the line of all chances draw few points twice.
	spacing := max(1, total/int64(count))
	mark, drawn := random.Int64N(spacing), 0
	w.table.width = s.points.width
	for i := range w.distances {
		if mark -= chance(i); mark >= 0 {
			continue
		}
		mark = (mark+1)%spacing + spacing - 1
		w.table.setPoint(s.kernel, drawn, s.points.row(int(members[i])), &w.sums)
		if !w.table.repeats(drawn) {
			if drawn++; drawn == count {
				break
			}
		}
	}
	w.table.reset(drawn, s.points.width)
	return drawn
}

// repeats reports whether centre i is the same as an earlier one.
func (t *table) repeats(i int) bool {
	for j, term := range t.terms[:i] {
		if term.half == t.terms[i].half && bytes.Equal(t.row(j), t.row(i)) {
			return true
		}
	}
	return false
}
