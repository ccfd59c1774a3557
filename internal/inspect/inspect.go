// Package inspect tells what any input or output file holds, and whether it is valid.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// maxInvalid is the default of max_invalid: a file that a build would refuse is not valid.
	maxInvalid = 0.5
	// The most bytes of the files that are read whole, each above what its format can address.
	maxGLBSize   = 1 << 32
	maxVoxelSize = 1 << 28
)

// inspection is a report in the making.
type inspection struct {
	Report
	fsys fs.FS
	name string
}

// File reads the file at path through, with any others that it is made of.
// What is wrong with their content goes in the report; an error means that the
// file could not be found, or that ctx ended.
func File(ctx context.Context, path string) (*Report, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	in := &inspection{fsys: os.DirFS(filepath.Dir(path)), name: filepath.Base(path)}
	in.Report = Report{Path: path, Format: "unknown", Warnings: []string{}, Problems: []string{}}
	// An octree's body has no signature, and means nothing without its header.
	if stem, ok := strings.CutSuffix(in.name, ".voxel.bin"); ok {
		in.name = stem + ".voxel.json"
	}
	in.count(in.name)
	if err := in.run(ctx); err != nil {
		in.Problems = append(in.Problems, err.Error())
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	in.Valid = len(in.Problems) == 0
	return &in.Report, nil
}

func (in *inspection) run(ctx context.Context) error {
	format, err := source.Identify(in.fsys, in.name)
	if err != nil {
		return err
	}
	switch in.Format = format; format {
	case source.Voxel:
		return in.voxel()
	case source.GLB:
		return in.mesh()
	case source.LOD:
		return in.lod(ctx)
	case source.PLY:
		in.ply(ctx)
	}
	return in.scene(ctx)
}

// count adds files to the total. A missing one is for its reader to report.
func (in *inspection) count(names ...string) {
	for _, name := range names {
		if stat, err := fs.Stat(in.fsys, name); err == nil {
			in.Files++
			in.Bytes += stat.Size()
		}
	}
}

// scene reads the splats a batch at a time, so that a file of any size fits.
func (in *inspection) scene(ctx context.Context) error {
	header, err := source.Probe(in.fsys, in.name)
	if err != nil {
		return err
	}
	in.count(header.Files...)
	s, err := source.Open(ctx, in.fsys, in.name, source.Options{MaxBands: splat.MaxBands, MaxInvalid: maxInvalid})
	if err != nil {
		return err
	}
	defer s.Close()
	info := s.Info()
	in.Scene = &Scene{Bands: info.Bands, Model: info.Model.String()}
	batch, bounds := splat.New(min(info.Count+1, 1<<15), info.Bands), splat.EmptyBox()
	for err == nil {
		var n int
		n, err = s.Read(ctx, batch)
		in.Splats += n
		bounds = bounds.Union(batch.Slice(0, n).Bounds())
		trace.Progress(ctx, "read", float64(in.Splats)/float64(info.Count+1))
	}
	in.InvalidRows = s.Invalid()
	in.Warnings = append(in.Warnings, s.Warnings()...)
	if in.Splats > 0 {
		in.Bounds = new(bounds.Turned())
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// ply describes what it can of a PLY that need not hold splats. Reading the
// scene finds the same faults, and reports them.
func (in *inspection) ply(ctx context.Context) {
	file, err := os.Open(in.Path)
	if err != nil {
		return
	}
	defer file.Close()
	header, err := ply.ReadHeader(file)
	if err != nil {
		return
	}
	in.PLY = &PLY{Encoding: header.Encoding, Compressed: header.Compressed, Vertices: header.Vertices}
	for _, f := range header.Constants {
		in.PLY.Constants = append(in.PLY.Constants, ConstantField{Name: f.Name, Value: fmt.Sprint(f.Value)})
	}
	if len(header.Quantized) == 0 {
		return
	}
	values, _ := ply.ReadQuantized(ctx, io.NewSectionReader(file, 0, in.Bytes), in.Bytes)
	for _, f := range header.Quantized {
		field := QuantizedField{Name: f.Name, Type: fmt.Sprint("int", f.Bits), Channels: f.Channels, ScaleKind: "per_channel"}
		if f.PerAnchor {
			field.ScaleKind = "per_anchor"
		}
		finite := slices.DeleteFunc(values[f.Name], func(v float32) bool { return v != v || math.IsInf(float64(v), 0) })
		if len(finite) > 0 {
			field.Range = &[2]float32{slices.Min(finite), slices.Max(finite)}
		}
		in.PLY.Quantized = append(in.PLY.Quantized, field)
	}
}

func (in *inspection) readFile(name string, limit int64) ([]byte, error) {
	if stat, err := fs.Stat(in.fsys, name); err == nil && stat.Size() > limit {
		return nil, fmt.Errorf("%s has %d bytes, over the limit of %d for its format", name, stat.Size(), limit)
	}
	return fs.ReadFile(in.fsys, name)
}

func (in *inspection) voxel() error {
	bodyName := strings.Replace(in.name, ".voxel.json", ".voxel.bin", 1) // as the viewer does
	if bodyName == in.name {
		return errors.New("its name lacks .voxel.json, by which viewers find the .voxel.bin beside it: rename it")
	}
	in.count(bodyName)
	header, err := in.readFile(in.name, maxVoxelSize)
	if err != nil {
		return err
	}
	body, err := in.readFile(bodyName, maxVoxelSize)
	if err != nil {
		return err
	}
	tree, err := voxel.Decode(header, body)
	if err != nil {
		return err
	}
	grid := tree.Grid()
	in.Voxel = &Voxel{Size: grid.Size, Solid: tree.Count(), Nodes: tree.Nodes(), Depth: tree.Depth()}
	for axis, blocks := range grid.Blocks {
		in.Voxel.Grid[axis] = blocks * voxel.BlockEdge
	}
	in.Bounds = new(grid.Bounds())
	if tree.Nodes() == 0 {
		in.Warnings = append(in.Warnings, "no voxel is solid, so nothing collides")
	}
	return nil
}

func (in *inspection) mesh() error {
	data, err := in.readFile(in.name, maxGLBSize)
	if err != nil {
		return err
	}
	mesh, err := glb.Read(data)
	if err != nil {
		return err
	}
	in.Mesh = &Mesh{Vertices: len(mesh.Positions) / 3, Triangles: mesh.Triangles()}
	if mesh.Triangles() == 0 {
		return errors.New("it has no indexed triangles, so nothing collides")
	}
	bounds := splat.EmptyBox()
	for i, v := range mesh.Positions {
		bounds.Min[i%3], bounds.Max[i%3] = min(bounds.Min[i%3], float64(v)), max(bounds.Max[i%3], float64(v))
	}
	in.Bounds = &bounds
	return nil
}
