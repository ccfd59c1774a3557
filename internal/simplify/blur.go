package simplify

import (
	"context"
	"math"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// patch is how many neighbours a typical size is taken from.
	patch = 1024
	// blurShare is a pixel's blur as a share of the typical splat's area.
	blurShare = 0.1
	// Viewers dim the splats of an antialiased scene as they blur them, so there
	// the blur does little but set the scale of costs.
	antialiasedBlurShare = blurShare / 8
)

// setBlur guesses how large a pixel is where each blob is seen.
//
// Viewers blur every splat by part of a pixel without dimming it, so small
// splats count for more than their own area, and a scene that is merged without
// regard to that turns darker and thinner. The guess is the typical size of the
// splats nearby. A sky's large splats are seen from far away; this way they do
// not survive at the cost of the foreground.
func setBlur(ctx context.Context, blobs []blob, model splat.Model) error {
	share := float32(blurShare)
	if model == splat.Antialiased {
		share = antialiasedBlurShare
	}
	patches := parallel.Pieces(len(blobs), patch)
	return parallel.Each(ctx, patches, func(p int) error {
		part := blobs[p*len(blobs)/patches : (p+1)*len(blobs)/patches]
		var bits uint64 // their mean is close to the geometric mean
		for i := range part {
			bits += uint64(math.Float32bits(part[i].spread.area(0)))
		}
		blur := float32(share * math.Float32frombits(uint32(bits/uint64(len(part)))))
		for i := range part {
			part[i].setBlur(blur)
		}
		return nil
	})
}
