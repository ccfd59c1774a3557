package inspect

import (
	"context"

	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/internal/trace"
)

func (in *inspection) lod(ctx context.Context) error {
	r, err := lod.Open(in.fsys, in.name)
	if err != nil {
		return err
	}
	in.LOD = &LOD{Counts: r.Counts(), Chunks: r.Chunks(), Leaves: r.Leaves()}
	if err := in.scene(trace.Part(ctx, 0, 0.3)); err != nil {
		return err
	}
	return r.Check(trace.Part(ctx, 0.3, 1))
}
