package source

import (
	"context"
	"fmt"

	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/splat"
)

// openLOD gives a streamed SOG as it looks from nearby: its finest level, then its environment.
func (in *input) openLOD(ctx context.Context) (rows, error) {
	fsys, err := in.folder(ctx)
	if err != nil {
		return nil, err
	}
	r, err := lod.Open(fsys, in.name)
	if err != nil {
		return nil, err
	}
	finest, err := r.Level(0)
	if err != nil {
		return nil, err
	}
	in.files = r.Files()
	a := in.adapt(finest.Info(), func(context.Context) (splat.Stream, error) { return finest, nil })
	if sky := r.EnvironmentInfo(); sky.Count > 0 {
		a.info.Count += sky.Count
		a.info.Bands = max(a.info.Bands, sky.Bands)
		a.parts = append(a.parts, func(ctx context.Context) (splat.Stream, error) { return streamOf(r.Environment(ctx)) })
	}
	if a.info.Count > intake.MaxSplats {
		return nil, fmt.Errorf("its %d splats are over the limit of %d: split the scene", a.info.Count, intake.MaxSplats)
	}
	return a, nil
}
