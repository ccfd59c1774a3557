package render

import (
	"context"
	"image/color"
	"math"

	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// MaxPSNR is the figure for scenes that look exactly alike.
const MaxPSNR = 100

// compared is the picture that PSNR is measured on.
var compared = Options{Width: 512, Height: 384, Background: color.NRGBA{A: 255}}

// PSNR returns, in decibels, how closely built looks like source over the
// Views of source, each 512 by 384 pixels on black.
func PSNR(ctx context.Context, source, built *splat.Scene) (float64, error) {
	defer trace.Stage(ctx, "psnr", 0)()
	var (
		p               projection
		squares, values int64
	)
	views, silent := Views(source), trace.With(ctx, trace.Listener{})
	for i, view := range views {
		want, err := p.draw(silent, source, view, compared)
		if err != nil {
			return 0, err
		}
		got, err := p.draw(silent, built, view, compared)
		if err != nil {
			return 0, err
		}
		for j, level := range want.Pix { // alpha is 255 in both
			difference := int64(level) - int64(got.Pix[j])
			squares += difference * difference
		}
		values += int64(3 * compared.Width * compared.Height)
		trace.Progress(ctx, "psnr", float64(i+1)/float64(len(views)))
	}
	return min(MaxPSNR, 10*math.Log10(255*255*float64(values)/float64(squares))), nil
}
