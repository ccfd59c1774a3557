// Package palette replaces many vectors of SH coefficients by a few thousand
// entries and a label for each vector.
//
// Vectors are rounded to 8 bits and all distances are integers, so every
// kernel and any number of threads give the same palette.
package palette

import (
	"context"

	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/internal/isa"
)

const (
	// MaxEntries is the most entries that a 16-bit label tells apart.
	MaxEntries = 1 << 16
	// MaxWeight is the most that a vector can count.
	MaxWeight = 63
	// maxMass is the most weight whose sums of bytes fit in 32 bits.
	maxMass = 1 << 24
	// maxSize is the most values in a vector.
	maxSize = 45
	// piece is how many vectors one worker takes at a time.
	piece = 4096
)

// Palette stands for a list of vectors.
type Palette struct {
	Levels  [codebook.Size]float32 // ascending
	Entries []uint8                // for each entry, a vector of indices into Levels; some may be unused
	Labels  []uint16               // for each vector, its entry
}

// Build returns a palette of at most limit entries, from 1 to MaxEntries, for
// one or more vectors of at most 45 finite values each. If there are no more
// different vectors than that, each is an entry. Otherwise a vector's squared
// error counts by its weight, from 1 to MaxWeight. Build may change weights.
func Build(ctx context.Context, values []float32, weights []uint8, limit int) (*Palette, error) {
	size := len(values) / len(weights)
	set, err := isa.Choose()
	if err != nil {
		return nil, err
	}
	if p, err := keepDistinct(ctx, values, size, limit); p != nil || err != nil {
		return p, err
	}
	// Very many vectors get wider rungs, so that no cluster's sums can pass 32 bits.
	widen := max(1, float64(len(weights))/maxMass)
	kernel, ladder := kernels[set], newLadder(widen*float64(reach(values, size)))
	points, err := ladder.round(ctx, kernel, values, size)
	if err != nil {
		return nil, err
	}
	lighten(weights, maxMass)
	s := &search{kernel: kernel, points: points, weights: weights}
	if err := s.run(ctx, limit); err != nil {
		return nil, err
	}
	return s.palette(ladder, size), nil
}

// lighten moves weights toward 1 until they add up to at most limit, or all are 1.
func lighten(weights []uint8, limit int) {
	room, excess := max(0, limit-len(weights)), 0
	for _, weight := range weights {
		excess += int(weight) - 1
	}
	if excess <= room {
		return
	}
	// What rounding takes from one weight goes to the next.
	carry := 0
	for i, weight := range weights {
		carry += (int(weight) - 1) * room
		weights[i], carry = uint8(1+carry/excess), carry%excess
	}
}
