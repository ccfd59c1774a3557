package spz

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	defaultVersion = 3
	// fullFractionBits is what other writers always use: steps of 0.24 mm, out to ±2048.
	fullFractionBits = 12
	// maxFixed is the largest coordinate, in steps.
	maxFixed = 1<<23 - 1
	// oldReaderLimit is the most splats that Niantic's reader took before its release 3.
	oldReaderLimit = 10_000_000
)

// Options says how to write a file. The zero value gives what most readers take.
type Options struct {
	Version int         // of the format: 2, 3 or 4; 0 means 3
	Frame   splat.Frame // that the file's numbers are in; "" means splat.FrameRUB
}

// Write writes s as an SPZ file, with its splats in their order. It never changes s.
func Write(ctx context.Context, w io.Writer, s *splat.Scene, o Options) (warnings []string, err error) {
	defer trace.Stage(ctx, "spz", 0)()
	p := &packer{header: header{version: o.Version, count: s.Len(), bands: s.Bands}, scene: s}
	if p.flip, err = flipOf(o.Frame); err != nil {
		return nil, err
	}
	if p.version == 0 {
		p.version = defaultVersion
	}
	if s.Model == splat.Antialiased {
		p.flags = flagAntialiased
	}
	if warnings, err = p.checkCount(); err != nil {
		return nil, err
	}
	warning, err := p.fitPositions(s.Bounds())
	if err != nil {
		return nil, err
	}
	warnings = append(warnings, warning...)
	switch p.version {
	case 2, 3:
		err = p.writeGzip(ctx, w)
	case 4:
		err = p.writeZstd(ctx, w)
	default:
		err = fmt.Errorf("SPZ version %d cannot be written: use 2, 3 or 4", p.version)
	}
	return warnings, err
}

func (h header) checkCount() (warnings []string, err error) {
	const remedy = `set max_splats, or use the "lod" output`
	switch {
	case h.count == 0:
		return nil, errors.New("an SPZ file needs at least one splat")
	case h.count > MaxSplats:
		return nil, fmt.Errorf("%d splats are over the limit of %d for an SPZ file: %s", h.count, MaxSplats, remedy)
	case h.count > oldReaderLimit:
		return []string{fmt.Sprintf("many SPZ readers refuse more than %d splats, and this file has %d: %s", oldReaderLimit, h.count, remedy)}, nil
	}
	return nil, nil
}

// fitPositions chooses the most fraction bits with which no coordinate wraps.
func (h *header) fitPositions(bounds splat.Box) (warnings []string, err error) {
	var reach, halfSize float64
	for axis := range 3 {
		reach = max(reach, -bounds.Min[axis], bounds.Max[axis])
		halfSize = max(halfSize, (bounds.Max[axis]-bounds.Min[axis])/2)
	}
	h.fractionBits = fractionBitsFor(reach)
	if h.fractionBits == fullFractionBits {
		return nil, nil
	}
	remedy := "remove far splats with crop_box, or set scale"
	if fractionBitsFor(halfSize) > h.fractionBits+1 {
		world := bounds.Turned()
		middle := func(axis int) float64 { return math.Round((world.Min[axis]+world.Max[axis])/2) + 0 }
		remedy = fmt.Sprintf("recentre the scene with origin = [%.0f, %.0f, %.0f]", middle(0), middle(1), middle(2))
	}
	if h.fractionBits < 0 {
		return nil, fmt.Errorf("a splat lies %.0f from the origin, and SPZ reaches %d: %s", reach, maxFixed, remedy)
	}
	return []string{fmt.Sprintf("a splat lies %.0f from the origin, so SPZ positions have %d fraction bits instead of %d and move in steps of %.2g: %s",
		reach, h.fractionBits, fullFractionBits, math.Ldexp(1, -h.fractionBits), remedy)}, nil
}

// fractionBitsFor returns −1 if reach is too far even for whole numbers.
func fractionBitsFor(reach float64) int {
	bits := fullFractionBits
	for bits >= 0 && math.Ldexp(reach, bits) > maxFixed {
		bits--
	}
	return bits
}
