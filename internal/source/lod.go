package source

import (
	"context"
	"fmt"
	"io/fs"

	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/splat"
)

// maxSplatsPerByte is several times what chunks of identical splats reach.
const maxSplatsPerByte = 1024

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
	return a, in.checkCount(a.info.Count)
}

// checkCount refuses a count that the files cannot hold. Chunks are decoded
// only as they are read, which is after the caller has made room for them all.
func (in *input) checkCount(count int) error {
	if count > intake.MaxSplats {
		return fmt.Errorf("its %d splats are over the limit of %d: split the scene", count, intake.MaxSplats)
	}
	var size int64
	for files := in.files; size < int64(count/maxSplatsPerByte); files = files[1:] {
		if len(files) == 0 {
			return intake.Short("it declares %d splats, and its chunks have only %d bytes: copy or export it again", count, size)
		}
		if stat, err := fs.Stat(in.fsys, files[0]); err == nil { // a missing one fails when it is needed
			size += stat.Size()
		}
	}
	return nil
}
