package palette

import (
	"bytes"
	"context"
	"encoding/binary"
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
	cells := parallel.Pieces(limit, cellClusters)
	coarse, err := coarseCentres(ctx, s.kernel, s.points, cells, coarseRounds, rand.New(rand.NewPCG(0, 0)))
	if err != nil {
		return err
	}
	errorsByPiece := make([]int64, cells*parallel.Pieces(n, piece))
	err = locate(ctx, s.kernel, coarse, s.points, ascending(s.members), func(place int, keys *nearest, count int) {
		errors := errorsByPiece[place/piece*cells:]
		for lane, cell := range keys[0][:count] {
			s.labels[place+lane] = uint16(cell.index())
			errors[cell.index()] += cell.distance()
		}
	})
	if err != nil {
		return err
	}
	errors := make([]int64, cells)
	for i, sum := range errorsByPiece {
		errors[i%cells] += sum
	}
	starts := sortBy(s.members, s.labels, ascending(make([]uint16, cells)), cells)
	firsts := share(limit, errors, starts)

	s.counts, s.sums = make([]int32, limit), alloc.Make[int32](limit*width)
	s.centres, s.places = newMatrix(limit, width), make([]uint16, limit)
	return parallel.EachWith(ctx, cells, func(w *scratch, cell int) error {
		random := rand.New(rand.NewPCG(1, uint64(cell)))
		return s.seedCell(ctx, w, s.members[starts[cell]:starts[cell+1]], firsts[cell], firsts[cell+1], random)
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
func (s *search) seedCell(ctx context.Context, w *scratch, members []uint32, first, end int, random *rand.Rand) error {
	w.tiles = slices.Grow(w.tiles[:0], parallel.Pieces(len(members), lanes))[:parallel.Pieces(len(members), lanes)]
	for i := range w.tiles {
		w.tiles[i].load(s.points, members[i*lanes:])
	}
	w.distances = slices.Grow(w.distances[:0], len(members))[:len(members)]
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
		drawn := s.draw(w, members, min(batch, end-next), random)
		if drawn == 0 {
			break // every member is a seed, or the same as one
		}
		for i := range w.tiles {
			w.table.scan(s.kernel, &w.tiles[i], &w.found)
			distances := w.distances[i*lanes:]
			for lane, k := range w.found[0][:min(lanes, len(distances))] {
				if distance := int32(k.distance()); distance < distances[lane] {
					distances[lane] = distance
					s.labels[members[i*lanes+lane]] = uint16(next + k.index())
				}
			}
		}
		next += drawn
	}
	for _, i := range members {
		cluster := int(s.labels[i])
		s.kernel.add(s.sumsOf(cluster), s.points.row(int(i)), 1)
		s.counts[cluster]++
	}
	var clusters []uint32
	for cluster := first; cluster < next; cluster++ {
		if s.counts[cluster] > 0 {
			s.places[cluster] = uint16(len(clusters))
			clusters = append(clusters, uint32(cluster))
			s.setCentre(cluster)
		}
	}
	if len(clusters) > maxCentres {
		return nil
	}
	// A first round costs little now, with the members in the cache.
	return s.improveGroup(ctx, w, clusters, members)
}

// setCentre brings a cluster's centre up to date.
func (s *search) setCentre(cluster int) {
	row := s.centres.row(cluster)
	s.kernel.mean(row, s.sumsOf(cluster), 1/float32(s.counts[cluster]))
	for ; len(row) >= 8; row = row[8:] {
		binary.LittleEndian.PutUint64(row, binary.LittleEndian.Uint64(row)^zero*0x0101010101010101)
	}
}

// draw fills the table with up to count different members, each with a chance
// in proportion to the fourth power of its distance, and returns how many.
func (s *search) draw(w *scratch, members []uint32, count int, random *rand.Rand) int {
	weight := func(distance int32) int64 { return (int64(distance)*int64(distance) + 63) >> 6 }
	var total int64
	for _, distance := range w.distances {
		total += weight(distance)
	}
	// Evenly spaced marks on the line of all weights draw few points twice.
	spacing := max(1, total/int64(count))
	mark, drawn := random.Int64N(spacing), 0
	w.table.width = s.points.width
	for i, distance := range w.distances {
		if mark -= weight(distance); mark >= 0 {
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
