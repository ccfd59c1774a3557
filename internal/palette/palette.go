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
// one or more vectors of size finite values each, 45 at most. If there are no
// more different vectors than that, each is an entry.
func Build(ctx context.Context, values []float32, size, limit int) (*Palette, error) {
	set, err := isa.Choose()
	if err != nil {
		return nil, err
	}
	if p, err := keepDistinct(ctx, values, size, limit); p != nil || err != nil {
		return p, err
	}
	// Very many vectors get wider rungs, so that no cluster's sums can pass 32 bits.
	widen := max(1, float64(len(values)/size)/(1<<24))
	kernel, ladder := kernels[set], newLadder(widen*float64(reach(values, size)))
	points, err := ladder.round(ctx, kernel, values, size)
	if err != nil {
		return nil, err
	}
	s := &search{kernel: kernel, points: points}
	if err := s.run(ctx, limit); err != nil {
		return nil, err
	}
	return s.palette(ladder, size), nil
}
