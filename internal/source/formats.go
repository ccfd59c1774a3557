package source

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/splatbuild/splatbuild/formats/dotsplat"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/splat"
)

// open reads the header, and returns the reader of what follows.
func (in *input) open(ctx context.Context) (rows, error) {
	switch in.format {
	case PLY:
		return ply.NewReader(in.reader, in.size, ply.Options{Origin: in.origin()})
	case DotSplat:
		return in.openDotSplat()
	case SPZ:
		return in.openSPZ()
	case SOG:
		return in.openSOG(ctx)
	case SOGBundle:
		return in.openBundle(ctx)
	case LOD:
		return in.openLOD(ctx)
	case Voxel:
		return nil, errors.New("it is a voxel grid for collision, not Gaussian splats: use the scene that it was made from")
	}
	return nil, errors.New("it is a glTF model, which is not read as splats: " + accepted)
}

func (in *input) openDotSplat() (rows, error) {
	r, err := dotsplat.NewReader(in.reader, in.size)
	if err != nil {
		return nil, err
	}
	a := in.adapt(r.Info(), func(context.Context) (splat.Stream, error) { return r, nil })
	a.droppedBefore = r.Invalid
	return a, nil
}

func (in *input) openSPZ() (rows, error) {
	var seen bytes.Buffer
	info, err := spz.ReadInfo(io.TeeReader(in.reader, &seen))
	if err != nil {
		return nil, err
	}
	// The reader turns the scene itself, since a file may declare its frame.
	in.flip, _ = splat.FramePLY.Flip()
	a := in.adapt(info)
	a.parts = append(a.parts, func(ctx context.Context) (splat.Stream, error) {
		scene, warnings, err := spz.Read(ctx, io.MultiReader(&seen, in.reader), in.options.Frame)
		a.warnings = warnings
		return streamOf(scene, err)
	})
	return a, nil
}

func streamOf(scene *splat.Scene, err error) (splat.Stream, error) {
	if err != nil {
		return nil, err
	}
	return scene.Stream(), nil
}
