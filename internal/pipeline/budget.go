package pipeline

import (
	"context"
	"fmt"
	"io/fs"

	"github.com/dustin/go-humanize"

	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Scored reports whether the output has a PSNR to reach. Voxels have no picture to compare.
func (o Output) Scored() bool { return o.Settings.Budget.MinPSNR > 0 && o.Format != Voxel }

// Decode reads back the scene in an output's files: of streamed LOD, the finest level.
func (o Output) Decode(ctx context.Context, built fs.FS, entry string) (*splat.Scene, error) {
	options := source.Options{MaxBands: splat.MaxBands, MaxInvalid: 1}
	if o.Format == SPZ {
		options.Frame = o.Settings.SPZ.Frame
	}
	scene, _, err := Read(ctx, built, entry, options)
	return scene, err
}

// PSNR compares pictures of an output with pictures of its source. The source
// is placed and cropped as the output is, but keeps all its SH and splats.
func (l *Loader) PSNR(ctx context.Context, o Output, built fs.FS) (float64, error) {
	defer trace.Stage(ctx, "psnr", 0)()
	ctx = trace.With(ctx, trace.Listener{})
	want, _, err := l.Scene(ctx, unreduced(o.Settings.Scene))
	if err != nil {
		return 0, err
	}
	got, err := o.Decode(ctx, built, o.Entry())
	if err != nil {
		return 0, err
	}
	return render.PSNR(ctx, want, got)
}

// CheckSize returns an error if an output of this size misses its budget.
func (o Output) CheckSize(size int64) error {
	if limit := o.Settings.Budget.MaxSize; limit > 0 && size > limit {
		remedy := "lower max_splats or sh_bands"
		if o.Format == Voxel {
			remedy = "raise voxel.size or lower voxel.max_triangles"
		}
		return fmt.Errorf("the %s output is %s (%d bytes), over budget.max_size of %s; %s, or raise the budget",
			o.Format, humanize.Bytes(uint64(size)), size, humanize.Bytes(uint64(limit)), remedy)
	}
	return nil
}

// CheckPSNR returns an error if an output of this quality misses its budget.
func (o Output) CheckPSNR(psnr float64) error {
	if limit := o.Settings.Budget.MinPSNR; psnr < limit {
		return fmt.Errorf("the %s output reaches %.2f dB, under budget.min_psnr of %g; raise max_splats, sh_bands or sog.palette, or lower the budget",
			o.Format, psnr, limit)
	}
	return nil
}
