package pipeline

import (
	"context"
	"fmt"
	"io"
	"io/fs"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/mesh"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/internal/voxelize"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// Workspace is what a streamed LOD build may use besides memory.
type Workspace struct {
	TempDir      func() (string, error)
	Chunks, Work lod.Cache // may be nil
	// Warm says that the output was built before, so most chunks are likely to be cached.
	Warm bool
}

// Report is what one run of an encoder has to say.
type Report struct {
	Facts
	ChunksBuilt, ChunksCached int
}

// readShare is the part of a progress bar that loading takes.
const readShare = 0.2

// Encode writes an output's files, the entry point last; Mesh adds the collision mesh.
func (l *Loader) Encode(ctx context.Context, o Output, files Files, space Workspace) (report Report, err error) {
	if o.Format == LOD {
		report, err = l.encodeLOD(ctx, o, files, space)
	} else {
		report.Facts, err = l.encodeWhole(ctx, o, files)
	}
	report.Bounds = report.Bounds.Turned()
	if origin := o.Settings.Scene.Origin; origin != [3]float64{} {
		report.Origin = &origin
	}
	return report, err
}

func (l *Loader) encodeWhole(ctx context.Context, o Output, files Files) (Facts, error) {
	scene, warnings, err := l.Scene(trace.Part(ctx, 0, readShare), o.Settings.Scene)
	if err != nil {
		return Facts{}, err
	}
	ctx = trace.Part(ctx, readShare, 1)
	facts := Facts{Splats: scene.Len(), Bounds: scene.Bounds()}
	var more []string
	switch o.Format {
	case PLY:
		err = files.Write(o.Entry(), func(w io.Writer) error { return ply.Write(ctx, w, scene) })
	case SPZ:
		err = files.Write(o.Entry(), func(w io.Writer) (err error) {
			more, err = spz.Write(ctx, w, scene, spz.Options{Version: o.Settings.SPZ.Version, Frame: o.Settings.SPZ.Frame})
			return err
		})
	case SOG:
		more, err = encodeSOG(ctx, scene, o, files)
	case Voxel:
		facts.Spawn, more, err = encodeVoxels(ctx, scene, o.Settings, files)
	}
	facts.Warnings = append(warnings, more...)
	return facts, err
}

func encodeSOG(ctx context.Context, scene *splat.Scene, o Output, files Files) ([]string, error) {
	result, err := sog.Encode(ctx, scene, sog.Options{Palette: o.Settings.SOG.Palette})
	if err != nil {
		return nil, err
	}
	defer trace.Stage(ctx, "write", 1)()
	if !o.InFolder() {
		return result.Warnings, files.Write(o.Entry(), func(w io.Writer) error { return sog.Bundle(w, result.Files) })
	}
	for _, file := range result.Files {
		if err := files.Add(file.Name, file.Data); err != nil {
			return nil, err
		}
	}
	return result.Warnings, nil
}

func encodeVoxels(ctx context.Context, scene *splat.Scene, settings *rules.Settings, files Files) (spawn *[3]float64, warnings []string, err error) {
	v := settings.Voxel
	result, err := voxelize.Build(ctx, scene, voxelize.Options{
		Size: v.Size, Opacity: v.Opacity, Preset: v.Preset, Seed: v.Seed, Rotate: settings.Scene.Rotate,
		ExteriorFill: (*voxelize.Fill)(v.ExteriorFill), FloorFill: (*voxelize.Fill)(v.FloorFill), Carve: (*voxelize.Carve)(v.Carve),
	})
	if err != nil {
		return nil, nil, err
	}
	header, body, err := result.Tree.Encode()
	if err == nil {
		err = files.Add(voxelBody, body)
	}
	if err == nil {
		err = files.Add(voxelHeader, header)
	}
	return result.Spawn, result.Warnings, err
}

// Meshed reports whether the output has a collision mesh.
func (o Output) Meshed() bool { return o.Format == Voxel && o.Settings.Voxel.Mesh != "none" }

// Mesh writes the collision mesh of the voxel files that Encode wrote.
func Mesh(ctx context.Context, o Output, voxels fs.FS, files Files) (warnings []string, err error) {
	header, err := fs.ReadFile(voxels, voxelHeader)
	if err != nil {
		return nil, err
	}
	body, err := fs.ReadFile(voxels, voxelBody)
	if err != nil {
		return nil, err
	}
	tree, err := voxel.Decode(header, body)
	if err != nil {
		return nil, err
	}
	surface, warnings, err := mesh.Build(ctx, tree, mesh.Options{Style: o.Settings.Voxel.Mesh, MaxTriangles: o.Settings.Voxel.MaxTriangles})
	if err != nil || len(surface.Indices) == 0 { // glTF has no empty mesh
		return warnings, err
	}
	return warnings, files.Write(collision, func(w io.Writer) error { return glb.Write(w, surface) })
}

func (l *Loader) encodeLOD(ctx context.Context, o Output, files Files, space Workspace) (report Report, err error) {
	settings := o.Settings.LOD
	options := lod.Options{
		Levels: settings.Levels, Ratio: settings.Ratio, ChunkSplats: settings.ChunkSplats, Palette: o.Settings.SOG.Palette,
		EnvironmentRadius: settings.EnvironmentRadius, Chunks: space.Chunks, Work: space.Work,
	}
	if options.TempDir, err = space.TempDir(); err != nil {
		return report, err
	}
	in, err := l.stream(trace.Part(ctx, 0, 0), o)
	if err != nil {
		return report, err
	}
	defer in.close()
	if space.Warm {
		options.Reopen = func() (splat.Stream, error) { return l.stream(ctx, o) }
	}

	var companions []input
	for i, name := range o.Companions() {
		scene, isLevel := o.Settings.Scene, i < len(settings.LevelSources)
		if !isLevel {
			scene.CropBox, scene.CropSphere = nil, nil // a sky lies outside any crop
		}
		companion, err := l.place(ctx, name, scene, true)
		if err != nil {
			return report, err
		}
		defer companion.close()
		companions = append(companions, companion)
		if isLevel {
			options.LevelSources = append(options.LevelSources, companion.Stream)
		} else {
			options.Environment = companion.Stream
		}
	}

	result, err := lod.Write(ctx, in.Stream, func(f formats.File) error { return files.Add(f.Name, f.Data) }, options)
	if err != nil {
		return report, err
	}
	warnings := in.warnings()
	for i, companion := range companions {
		for _, warning := range companion.warnings() {
			warnings = append(warnings, fmt.Sprintf("%s: %s", o.CompanionLabel(i), warning))
		}
	}
	facts := Facts{Splats: result.Counts[0], Bounds: result.Bounds, Levels: result.Counts, Warnings: append(warnings, result.Warnings...)}
	return Report{facts, result.ChunksBuilt, result.ChunksCached}, nil
}
