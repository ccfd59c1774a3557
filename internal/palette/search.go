package palette

import (
	"context"
	"math"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
)

const (
	// groupClusters is how many clusters a group has on average, and a cell too.
	groupClusters = 128
	// maxCells is where finding a point's cell takes as long as smaller cells save.
	maxCells = 256
	// A move may cost more than it saves, by slackStep 128ths for each round but
	// one that is still to come. That shakes points out of poor clusters.
	slackStep = 3
	// maxRounds is the most times that clusters are grouped anew.
	maxRounds = 4
	// The last of maxRounds leaves out the points whose best move in the round before
	// cost settledRatio times its saving. Their weights have the bit settled.
	settledRatio, settled = 1.1, MaxWeight + 1
)

// search is k-means in two levels. Points are cut into coarse cells, each of
// which seeds its share of the clusters. Then, round by round, the clusters
// are put into new groups of neighbours, and points move between the clusters
// of their group. So a point meets a few hundred centres a round, not all, and
// cells and groups need nothing of each other.
type search struct {
	kernel  *kernel
	points  matrix
	weights []uint8 // by point

	labels  []uint16 // by point: its cluster
	members []uint32 // points, sorted by cell or group
	tags    []tag    // by member
	counts  []int32  // by cluster: its points; some clusters have none
	masses  []int32  // by cluster: their weight
	sums    []int32  // by cluster: a row of their weighted sums
	centres matrix   // by cluster: their mean, as a point

	settling     bool         // whether this round marks settled points
	skipping     bool         // and whether it leaves them out
	slack        int64        // in this round
	squaredError atomic.Int64 // roughly, as the last round found it
}

// scratch is one worker's memory.
type scratch struct {
	table table
	tile  tile
	found nearest
	sums  [maxWidth]int32

	tiles     []tile
	distances []int32
	labels    []uint16

	// These follow the table.
	counts, masses [maxCentres]int32
	spans          [maxCentres]float32
}

// run puts the points, of which there are more than limit, into at most limit clusters.
func (s *search) run(ctx context.Context, limit int) error {
	n := s.points.len()
	s.labels, s.members, s.tags = make([]uint16, n), make([]uint32, n), make([]tag, n)
	// Small clusters settle sooner.
	rounds := min(maxRounds, bits.Len(uint(n/limit)))
	s.slack = int64(slackStep * (rounds - 1))
	if err := s.seed(ctx, limit); err != nil {
		return err
	}
	for round := range rounds {
		trace.Progress(ctx, "palette", float64(round+4)/float64(rounds+4))
		before := s.squaredError.Swap(0)
		s.settling, s.skipping = rounds == maxRounds && round == rounds-2, s.settling
		s.slack = max(0, s.slack-slackStep)
		if err := s.improve(ctx, rand.New(rand.NewPCG(2, uint64(round)))); err != nil {
			return err
		}
		if s.skipping {
			s.squaredError.Store(before) // this round saw only some of the points
		}
	}
	return nil
}

func (s *search) sumsOf(cluster int) []int32 {
	return s.sums[cluster*s.points.width:][:s.points.width]
}

// palette rounds the clusters' means to entries. Levels much closer than the
// error of sharing an entry would cost bits and gain nothing, so they are as
// far apart as that error, or closer the more vectors an entry serves.
func (s *search) palette(l *ladder, size int) *Palette {
	n, clusters := float64(s.points.len()), len(s.counts)
	deviation := math.Sqrt(float64(s.squaredError.Load()) / n / float64(size))
	spacing := max(1, 1.1*deviation*math.Sqrt(float64(clusters)/n))

	coarse := newLadder(spacing * float64(l.rungs[evenRungs]))
	p := &Palette{Labels: s.labels, Entries: alloc.Make[uint8](clusters * size)}
	for i := range p.Levels {
		p.Levels[i] = coarse.at(float64(i - zero))
	}
	parallel.For(clusters, piece, func(lo, hi int) {
		row := make([]uint8, s.points.width)
		for cluster := lo; cluster < hi; cluster++ {
			sums, mass := s.sumsOf(cluster), float64(max(1, s.masses[cluster]))
			s.kernel.mean(row, sums, float32(1/spacing/mass))
			for d, rung := range s.centres.row(cluster) {
				if isFar(rung) {
					row[d] = zero + coarse.nearest(l.at(float64(sums[d])/mass))
				}
			}
			copy(p.Entries[cluster*size:], row[:size])
		}
	})
	return p
}
