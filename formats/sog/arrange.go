package sog

import (
	"context"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// arrange puts splats and palette entries in their final order, and completes the images.
func (e *encoder) arrange(ctx context.Context, keepOrder bool) error {
	defer trace.Stage(ctx, "order", 0.2)()
	if e.palette != nil {
		pixels := alloc.Make[uint32](e.width * e.height)
		for i, label := range e.palette.Labels {
			pixels[i] = uint32(label)
		}
		e.pixels[labels] = pixels
	}
	if !keepOrder {
		if err := e.sortInSpace(ctx); err != nil {
			return err
		}
		if err := e.chainAlike(ctx); err != nil {
			return err
		}
	}
	if e.palette != nil {
		e.drawPalette(e.numberEntries())
	}
	// Spare pixels repeat the last splat's, so that they add no symbols to the images' codes.
	for _, pixels := range e.splatImages() {
		for i := e.scene.Len(); i < len(*pixels); i++ {
			(*pixels)[i] = (*pixels)[i-1]
		}
	}
	return nil
}

// splatImages returns the images that have a pixel for each splat.
func (e *encoder) splatImages() (images []*[]uint32) {
	for which, pixels := range e.pixels {
		if which != centroids && pixels != nil {
			images = append(images, &e.pixels[which])
		}
	}
	return images
}

// numberEntries renumbers the labels in the order of first use, so that a
// label's high byte follows from its place in the image as often as can be. It
// returns the palette's entries that are in use, in that order.
func (e *encoder) numberEntries() (order []uint32) {
	numbers := make([]uint32, len(e.palette.Entries)/e.scene.SHSize())
	order = make([]uint32, 0, len(numbers))
	pixels := e.pixels[labels][:e.scene.Len()]
	for i, entry := range pixels {
		if numbers[entry] == 0 {
			numbers[entry] = opaque | uint32(len(order))
			order = append(order, entry)
		}
		pixels[i] = numbers[entry]
	}
	return order
}

// drawPalette makes the centroid image of the listed entries.
func (e *encoder) drawPalette(order []uint32) {
	k := splat.Coefficients(e.scene.Bands)
	pixels := alloc.Make[uint32](parallel.Pieces(len(order), entriesPerRow) * entriesPerRow * k)
	parallel.For(len(pixels)/k, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			entry, to := e.palette.Entries[3*k*int(order[min(i, len(order)-1)]):], pixels[i*k:][:k]
			red, green, blue := entry[:len(to)], entry[k:][:len(to)], entry[2*k:][:len(to)]
			for j := range to {
				to[j] = opaque | uint32(red[j]) | uint32(green[j])<<8 | uint32(blue[j])<<16
			}
		}
	})
	e.pixels[centroids] = pixels
	e.meta.SHN = &attribute{Count: len(order), Bands: e.scene.Bands}
	e.meta.SHN.setCodebook(e.palette.Levels)
}
