package inspect

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/splatbuild/splatbuild/splat"
)

// Report is what a file holds, and whether it is valid. The parts that do not
// apply to its format, or could not be read, are nil.
type Report struct {
	Path   string `json:"path"`
	Format string `json:"format"` // as package source names it, or "unknown"
	Files  int    `json:"files"`  // that it is made of
	Bytes  int64  `json:"bytes"`  // of all those
	*Scene
	Bounds *splat.Box `json:"bounds,omitempty"` // world frame: of splat centres, the voxel grid or the mesh

	PLY   *PLY   `json:"ply,omitempty"`
	LOD   *LOD   `json:"lod,omitempty"`
	Voxel *Voxel `json:"voxel,omitempty"`
	Mesh  *Mesh  `json:"mesh,omitempty"`

	Warnings []string `json:"warnings"`
	Valid    bool     `json:"valid"`
	Problems []string `json:"problems"` // why it is not valid
}

// Scene describes the splats; of a streamed SOG, those of level 0 and the environment.
type Scene struct {
	Splats      int    `json:"splats"` // invalid rows aside
	InvalidRows int    `json:"invalid_rows"`
	Bands       int    `json:"sh_bands"`
	Model       string `json:"model"`
}

// PLY describes the header of a PLY file.
type PLY struct {
	Encoding   string           `json:"encoding"`
	Compressed bool             `json:"compressed"`
	Vertices   int              `json:"vertices"`
	Quantized  []QuantizedField `json:"quantized_fields,omitempty"`
	Constants  []ConstantField  `json:"constant_fields,omitempty"`
}

// QuantizedField is a field of a QAT-PLY file.
type QuantizedField struct {
	Name      string      `json:"name"`
	Type      string      `json:"type"`
	Channels  int         `json:"channels"`
	ScaleKind string      `json:"scale_kind"`
	Range     *[2]float32 `json:"range,omitempty"` // of its finite values
}

// ConstantField is a constant column of a QAT-PLY file.
type ConstantField struct {
	Name  string `json:"name"`
	Value string `json:"value"` // text, since JSON has no infinity
}

// LOD describes a streamed SOG.
type LOD struct {
	Counts []int `json:"counts"` // splats by level, the finest first
	Chunks int   `json:"chunks"`
	Leaves int   `json:"leaves"`
}

// Voxel describes a voxel octree.
type Voxel struct {
	Size  float64 `json:"size"`
	Grid  [3]int  `json:"grid"` // voxels along each axis
	Solid float64 `json:"solid"`
	Nodes int     `json:"nodes"`
	Depth int     `json:"depth"`
}

// Mesh describes a collision mesh.
type Mesh struct {
	Vertices  int `json:"vertices"`
	Triangles int `json:"triangles"`
}

// text is a report being written, one labelled line a fact.
type text struct{ strings.Builder }

func (t *text) line(label, format string, args ...any) {
	fmt.Fprintf(t, "%-12s %s\n", label, fmt.Sprintf(format, args...))
}

func comma(n int) string { return humanize.Comma(int64(n)) }

// WriteText writes the report for people to read.
func (r *Report) WriteText(w io.Writer) error {
	var t text
	t.line("file", "%s", r.Path)
	t.line("format", "%s", r.Format)
	if size := humanize.Bytes(uint64(r.Bytes)); r.Files > 1 {
		t.line("size", "%s in %s files", size, comma(r.Files))
	} else {
		t.line("size", "%s", size)
	}
	if r.PLY != nil {
		r.PLY.write(&t)
	}
	if r.Scene != nil {
		t.line("splats", "%s", comma(r.Splats))
		t.line("invalid rows", "%s", comma(r.InvalidRows))
		t.line("SH bands", "%d", r.Bands)
		t.line("model", "%s", r.Model)
	}
	if l := r.LOD; l != nil {
		for level, count := range l.Counts {
			t.line("level "+strconv.Itoa(level), "%s splats", comma(count))
		}
		t.line("chunks", "%s", comma(l.Chunks))
		t.line("leaves", "%s", comma(l.Leaves))
	}
	if v := r.Voxel; v != nil {
		t.line("grid", "%d × %d × %d voxels of %g", v.Grid[0], v.Grid[1], v.Grid[2], v.Size)
		t.line("solid", "%s", humanize.Commaf(v.Solid))
		t.line("nodes", "%s, to depth %d", comma(v.Nodes), v.Depth)
	}
	if m := r.Mesh; m != nil {
		t.line("vertices", "%s", comma(m.Vertices))
		t.line("triangles", "%s", comma(m.Triangles))
	}
	if b := r.Bounds; b != nil {
		t.line("bounds", "%s to %s, Y up", point(b.Min), point(b.Max))
	}
	for _, warning := range r.Warnings {
		t.line("warning", "%s", warning)
	}
	for _, problem := range r.Problems {
		t.line("problem", "%s", problem)
	}
	t.line("valid", "%s", map[bool]string{true: "yes", false: "no"}[r.Valid])
	_, err := io.WriteString(w, t.String())
	return err
}

// point is in the syntax of the configuration, to be pasted there.
func point(p [3]float64) string {
	return fmt.Sprintf("[%s, %s, %s]", number(p[0]), number(p[1]), number(p[2]))
}

func number(v float64) string {
	if v >= 1e5 && v < 1e9 || v <= -1e5 && v > -1e9 { // a map coordinate, which %g would cut short
		return fmt.Sprintf("%.2f", v)
	}
	return fmt.Sprintf("%.6g", v)
}

func (p *PLY) write(t *text) {
	if p.Compressed {
		t.line("encoding", "%s, compressed", p.Encoding)
	} else {
		t.line("encoding", "%s", p.Encoding)
	}
	t.line("vertices", "%s", comma(p.Vertices))
	for _, f := range p.Quantized {
		values := ""
		if f.Range != nil {
			values = fmt.Sprintf(", from %g to %g", f.Range[0], f.Range[1])
		}
		t.line("quantized", "%s: %d × %s, %s scales%s", f.Name, f.Channels, f.Type, strings.ReplaceAll(f.ScaleKind, "_", "-"), values)
	}
	for _, f := range p.Constants {
		t.line("constant", "%s = %s", f.Name, f.Value)
	}
}
