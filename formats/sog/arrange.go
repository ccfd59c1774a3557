package sog

import (
	"context"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/trace"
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
		if err := e.orderSplats(ctx); err != nil {
			return err
		}
	}
	if e.palette != nil {
		order, err := e.orderEntries(ctx, !keepOrder)
		if err != nil {
			return err
		}
		e.drawPalette(order)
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
