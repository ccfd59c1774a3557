package palette

import (
	"context"
	"math/rand/v2"

	"github.com/splatbuild/splatbuild/internal/trace"
)

var (
	CellCentres   = 256
	Rounds        = 5
	Stages        = 8
	Power         = 1
	SharePower    = 1.0
	RegroupRounds = 1
	Over          = 1.0
)

// search is k-means in two levels. Points are cut into coarse cells, each of
// which seeds its share of the clusters. Then, round by round, the clusters
// are put into new groups of neighbours, and points move between the clusters
// of their group. So a point meets a few hundred centres a round, not all.
type search struct {
	kernel *kernel
	points matrix

	labels  []uint16 // by point
	counts  []int32  // by cluster
	sums    []int32  // by cluster, a row each
	centres matrix   // by cluster
	members []uint32 // points, sorted by cell or group
}

// scratch is one worker's memory.
type scratch struct {
	table table
	tile  tile
	found nearest
	sums  [maxWidth]int32

	tiles     []tile
	distances []int32
}

func (s *search) run(ctx context.Context, limit int) error {
	n := s.points.len()
	s.labels, s.members = make([]uint16, n), make([]uint32, n)
	if err := s.seed(ctx, limit); err != nil {
		return err
	}
	for round := range Rounds {
		trace.Progress(ctx, "palette", float64(round+2)/float64(Rounds+2))
		if err := s.improve(ctx, rand.New(rand.NewPCG(2, uint64(round)))); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) sumsOf(cluster int) []int32 {
	return s.sums[cluster*s.points.width:][:s.points.width]
}
