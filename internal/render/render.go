// Package render draws Gaussian splat scenes on the CPU, as viewers draw them.
//
// Splats are projected to ellipses, dealt into tiles (strips of rows), sorted
// by depth and blended front to back until a pixel is opaque. An antialiased
// scene has each splat's opacity corrected for the screen-space blur. A 2DGS
// splat is a Gaussian without thickness, which that blur keeps visible edge on.
// A picture does not depend on the number of threads.
package render

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"image/color"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever pictures, views or PSNR figures do. It goes in cache keys.
const Version = 1

// The size of a picture whose Options give none.
const (
	DefaultWidth  = 1280
	DefaultHeight = 720
)

// MaxSide is the most pixels along either side of a picture.
const MaxSide = 8192

// Options says what picture to make.
type Options struct {
	Width, Height int
	// Background shows where the scene is not opaque. The zero value is transparent.
	Background color.NRGBA
	// Collision, if set, is a mesh in the world frame to draw over the scene: see-through
	// with its edges marked, and faint where the scene is in front of it.
	Collision *glb.Mesh
}

// Draw returns a picture of s, which it does not change.
func Draw(ctx context.Context, s *splat.Scene, cam Camera, o Options) (*image.NRGBA, error) {
	return new(projection).draw(ctx, s, cam, o)
}

func (p *projection) draw(ctx context.Context, s *splat.Scene, cam Camera, o Options) (*image.NRGBA, error) {
	width, height := cmp.Or(o.Width, DefaultWidth), cmp.Or(o.Height, DefaultHeight)
	if min(width, height) < 1 || max(width, height) > MaxSide {
		return nil, fmt.Errorf("cannot draw %d by %d pixels: use 1 to %d a side", width, height, MaxSide)
	}
	l, err := newLens(cam, width, height)
	if err != nil {
		return nil, err
	}
	var mesh *overlay
	if o.Collision != nil {
		if mesh, err = newOverlay(ctx, o.Collision, l); err != nil {
			return nil, err
		}
	}
	if err := p.fill(ctx, s, l); err != nil {
		return nil, err
	}

	const projected = 0.4 // share of the work
	defer trace.Stage(ctx, "draw", projected)()
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	tiles := parallel.Pieces(height, tileRows)
	var done atomic.Int64
	err = parallel.EachWith(ctx, tiles, func(t *tile, i int) error {
		t.reset(l, i)
		if err := t.blend(ctx, p); err != nil {
			return err
		}
		if mesh != nil {
			if err := mesh.draw(ctx, t); err != nil {
				return err
			}
		}
		t.store(picture, o.Background)
		trace.Progress(ctx, "draw", projected+(1-projected)*float64(done.Add(1))/float64(tiles))
		return nil
	})
	if err != nil {
		return nil, err
	}
	return picture, nil
}
