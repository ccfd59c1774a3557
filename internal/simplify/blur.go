package simplify

import (
	"context"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/splat"
)

// patch is how many neighbours a typical size is taken from.
const patch = 1024

// setBlur guesses how large a pixel is where each blob is seen.
//
// Viewers blur every splat by a third of a pixel without dimming it, so small
// splats count for more than their own area, and a scene that is merged without
// regard to that turns darker and thinner. A level is seen from where its finer
// splats are about a pixel across. Patches of far larger splats, such as a sky,
// were also captured from further away: they get a larger pixel, and so do not
// keep their splats at the cost of the foreground.
func setBlur(ctx context.Context, blobs []blob, model splat.Model) error {
	typical := make([]float32, parallel.Pieces(len(blobs), patch))
	err := parallel.Ranges(ctx, len(blobs), patch, func(lo, hi int) {
		var bits uint64 // their mean is close to the geometric mean
		for i := lo; i < hi; i++ {
			bits += uint64(math.Float32bits(blobs[i].spread.area(0)))
		}
		typical[lo/patch] = math.Float32frombits(uint32(bits / uint64(hi-lo)))
	})
	if err != nil {
		return err
	}
	fine := slices.Sorted(slices.Values(typical))[int(float32(len(typical))*P["q"])]
	share := P["eps"]
	if model == splat.Antialiased { // viewers dim these as they blur them
		share /= 8
	}
	far := P["far"]
	return parallel.Ranges(ctx, len(blobs), patch, func(lo, hi int) {
		own := typical[lo/patch]
		blur := share * min(own, max(fine, own/far))
		for i := lo; i < hi; i++ {
			blobs[i].setBlur(blur)
		}
	})
}
