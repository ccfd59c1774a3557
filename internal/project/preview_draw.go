package project

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/memfs"
	"github.com/splatbuild/splatbuild/internal/mesh"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/internal/vp8l"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// previewViews is how many cameras render.Views gives. They are drawn
// together, as reading a scene costs more than drawing it.
const previewViews = 4

// previewBackground suits light and dark pages, and light and dark scenes.
var previewBackground = color.NRGBA{R: 0x3a, G: 0x3e, B: 0x4a, A: 0xff}

var (
	thumbnailOptions = render.Options{Width: 480, Height: 360, Background: previewBackground}
	viewOptions      = render.Options{Width: 880, Height: 660, Background: previewBackground}
)

// subject is a source and one of its outputs.
type subject struct {
	config     *rules.Config
	output     pipeline.Output
	built      *ledger.Output // nil before the first good build
	input      *ledger.Input  // hashed; nil if it is unreadable
	unreadable error
}

func previewRecipe(kind string, options render.Options) graph.Recipe {
	return graph.Recipe("").With("preview", kind).With("renderer", strconv.Itoa(render.Version)).
		With("picture", fmt.Sprint(options.Width, options.Height, options.Background))
}

// whole returns the source as an output that is placed as the subject's, but keeps every splat.
func (s *subject) whole(bands int) pipeline.Output {
	settings := rules.Settings{Scene: s.output.Settings.Scene}
	settings.Scene.SHBands, settings.Scene.MaxSplats = bands, 0
	return pipeline.Output{Format: pipeline.PLY, Settings: &settings}
}

func (s *subject) sourceRecipe(whole pipeline.Output) graph.Recipe {
	return withInput(recipeOf(whole.Ingredients()), sourceLabel, s.input)
}

func (s *subject) sourceMemory(whole pipeline.Output) int64 {
	return pipeline.Memory(s.input.Splats, s.input.Bands, []pipeline.Output{whole})
}

func (s *subject) readSource(ctx context.Context, whole pipeline.Output) (*splat.Scene, error) {
	var unproven atomic.Bool
	open := func(name string) (fs.FS, string) {
		return checkedFS{s.config, s.input, &unproven, nil}, path.Base(name)
	}
	scene, _, err := pipeline.NewLoader(open, s.input.Name, []pipeline.Output{whole}).Scene(ctx, whole.Settings.Scene)
	if unproven.Load() && !unchanged(s.config, s.input.Name, s.input.Files) {
		return nil, errChanged
	}
	return scene, err
}

// readBuilt reads a file of the output, if it is still what was built.
func (s *subject) readBuilt(name string) ([]byte, error) {
	i := slices.IndexFunc(s.built.Files, func(file ledger.File) bool { return file.Path == name })
	if i < 0 {
		return nil, fs.ErrNotExist
	}
	data, err := os.ReadFile(filepath.Join(s.config.Out, filepath.FromSlash(name)))
	if err == nil && sha256.Sum256(data) != s.built.Files[i].Digest {
		return nil, fmt.Errorf("%s has changed since it was built; try again", name)
	}
	return data, err
}

// readMesh returns the collision mesh or, if the rules ask for none, the faces of the voxels.
func (s *subject) readMesh(ctx context.Context) (*glb.Mesh, error) {
	stem := strings.TrimSuffix(s.built.Path(), ".voxel.json")
	if data, err := s.readBuilt(stem + ".collision.glb"); err == nil {
		return glb.Read(data)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	header, headerErr := s.readBuilt(s.built.Path())
	body, bodyErr := s.readBuilt(stem + ".voxel.bin")
	if err := cmp.Or(headerErr, bodyErr); err != nil {
		return nil, err
	}
	tree, err := voxel.Decode(header, body)
	if err != nil {
		return nil, err
	}
	faces, _, err := mesh.Build(ctx, tree, mesh.Options{Style: "faces"})
	return faces, err
}

// shootSource draws the source. The note holds the cameras.
func (s studio) shootSource(ctx context.Context, subject *subject, thumbnail bool) (shot, error) {
	if subject.unreadable != nil {
		return shot{}, subject.unreadable
	}
	kind, options, whole := PreviewSource, viewOptions, subject.whole(splat.MaxBands)
	if thumbnail {
		kind, options, whole = PreviewThumbnail, thumbnailOptions, subject.whole(0)
	}
	return s.shoot(ctx, graph.Action{
		Recipe: previewRecipe(kind, options) + subject.sourceRecipe(whole),
		Run: func(ctx context.Context, files *graph.Files) ([]byte, error) {
			scene, err := subject.readSource(ctx, whole)
			if err != nil {
				return nil, err
			}
			if thumbnail {
				return nil, drawThumbnail(ctx, files, scene)
			}
			cameras := render.Views(scene)
			if err := drawViews(ctx, files, scene, cameras, options); err != nil {
				return nil, err
			}
			return json.Marshal(cameras)
		},
	}, subject.sourceMemory(whole))
}

// shootOutput draws the output from the source's cameras or, if the source is broken now, from its own.
func (s studio) shootOutput(ctx context.Context, subject *subject) (shot, error) {
	if subject.built == nil {
		return shot{}, fmt.Errorf("%w: the output has not been built", ErrNoPreview)
	}
	source, err := s.shootSource(ctx, subject, false)
	overlay, whole := subject.output.Format == pipeline.Voxel, subject.whole(splat.MaxBands)
	if err != nil && (overlay || ctx.Err() != nil) {
		return shot{}, err
	}
	recipe := previewRecipe(PreviewOutput, viewOptions).With("built", subject.built.Hash()).With("cameras", string(source.note)).
		With("spz.frame", string(subject.output.Settings.SPZ.Frame))
	memory := pipeline.Memory(subject.built.Facts.Splats, splat.MaxBands, []pipeline.Output{subject.whole(subject.output.Settings.Scene.SHBands)})
	if overlay {
		recipe, memory = recipe+subject.sourceRecipe(whole), subject.sourceMemory(whole)
	}
	return s.shoot(ctx, graph.Action{Recipe: recipe, Run: func(ctx context.Context, files *graph.Files) (_ []byte, err error) {
		var scene *splat.Scene
		options := viewOptions
		if !overlay {
			scene, err = subject.output.Decode(ctx, memfs.FS(subject.readBuilt), subject.built.Path())
		} else if options.Collision, err = subject.readMesh(ctx); err == nil {
			scene, err = subject.readSource(ctx, whole)
		}
		if err != nil {
			return nil, err
		}
		var cameras []render.Camera
		if json.Unmarshal(source.note, &cameras) != nil {
			cameras = render.Views(scene)
		}
		return nil, drawViews(ctx, files, scene, cameras, options)
	}}, memory)
}

func drawThumbnail(ctx context.Context, files *graph.Files, scene *splat.Scene) error {
	picture, err := render.Draw(ctx, scene, render.Frame(scene), thumbnailOptions)
	if err != nil {
		return err
	}
	// It is opaque, so it is premultiplied as well, which the encoder is quick at.
	return files.Write("thumbnail.jpg", func(w io.Writer) error { return jpeg.Encode(w, (*image.RGBA)(picture), &jpeg.Options{Quality: 85}) })
}

// drawViews keeps its pictures lossless, as people look for the faults of compression in them.
func drawViews(ctx context.Context, files *graph.Files, scene *splat.Scene, cameras []render.Camera, options render.Options) error {
	for i, camera := range cameras {
		picture, err := render.Draw(ctx, scene, camera, options)
		if err != nil {
			return err
		}
		data, err := vp8l.Encode(ctx, picture.Pix, options.Width, options.Height)
		if err != nil {
			return err
		}
		if err := files.Add(strconv.Itoa(i)+".webp", data); err != nil {
			return err
		}
	}
	return nil
}
