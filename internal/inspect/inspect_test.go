package inspect

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// check inspects a file and looks for parts in its text and JSON together.
func check(t *testing.T, path string, valid bool, parts ...string) *Report {
	t.Helper()
	report, err := File(t.Context(), path)
	must(t, err)
	var out bytes.Buffer
	must(t, report.WriteText(&out))
	must(t, json.NewEncoder(&out).Encode(report))
	if report.Valid != valid || valid != (len(report.Problems) == 0) {
		t.Errorf("want valid = %v:\n%s", valid, &out)
	}
	for _, part := range parts {
		if !strings.Contains(out.String(), part) {
			t.Errorf("no %q in:\n%s", part, &out)
		}
	}
	return report
}

// outputs writes a file of every format that is built, and returns their folder.
func outputs(t *testing.T) string {
	dir := t.TempDir()
	put := func(name string, data []byte) { testkit.WriteFile(t, filepath.Join(dir, name), data) }
	var buffer bytes.Buffer
	flush := func(name string, err error) {
		must(t, err)
		put(name, buffer.Bytes())
		buffer.Reset()
	}
	s := testkit.Scene(1, 1200, 1)
	s.Model = splat.Antialiased
	copy(s.Position, []float32{3, 4, 5, -6, -7, -8})
	flush("a.ply", ply.Write(t.Context(), &buffer, s))
	_, err := spz.Write(t.Context(), &buffer, s, spz.Options{})
	flush("a.spz", err)
	encoded, err := sog.Encode(t.Context(), s, sog.Options{})
	must(t, err)
	flush("a.sog", sog.Bundle(&buffer, encoded.Files))
	for _, f := range encoded.Files {
		put("a/"+f.Name, f.Data)
	}
	sink := func(f formats.File) error { put("a.lod/"+f.Name, f.Data); return nil }
	_, err = lod.Write(t.Context(), s.Stream(), sink, lod.Options{Levels: 2, TempDir: t.TempDir()})
	must(t, err)
	tree, err := voxel.New(voxel.Grid{Min: [3]float64{0, 2, 4}, Size: 0.5, Blocks: [3]int{2, 1, 1}}, splat.Box{}, []voxel.Leaf{{Mask: 0b111}})
	must(t, err)
	header, body, err := tree.Encode()
	must(t, err)
	put("a.voxel.json", header)
	put("a.voxel.bin", body)
	flush("a.collision.glb", glb.Write(&buffer, &glb.Mesh{Positions: []float32{0, 0, 0, 1, 0, 0, 0, 2, -3}, Indices: []uint32{0, 1, 2}}))
	return dir
}

func TestEveryOutputFormat(t *testing.T) {
	dir := outputs(t)
	for name, format := range map[string]string{"a.ply": "ply", "a.spz": "spz", "a.sog": "sog-bundle", "a/meta.json": "sog", "a.lod/lod-meta.json": "lod"} {
		r := check(t, filepath.Join(dir, name), true, `"format":"`+format+`"`, "splats       1,200\n", "valid        yes\n",
			`"splats":1200,"invalid_rows":0,"sh_bands":1,"model":"antialiased"`, `"warnings":[],"valid":true,"problems":[]`)
		for axis, want := range [3][2]float64{{-3, 6}, {-4, 7}, {-8, 5}} {
			if math.Abs(r.Bounds.Min[axis]-want[0])+math.Abs(r.Bounds.Max[axis]-want[1]) > 1e-3 {
				t.Errorf("%s: the bounds %v are not in the world frame", name, r.Bounds)
			}
		}
	}
	check(t, filepath.Join(dir, "a/meta.json"), true, "in 8 files")
	check(t, filepath.Join(dir, "a.lod/lod-meta.json"), true, "level 0      1,200 splats", "level 1      600 splats", `"counts":[1200,600]`)
	check(t, filepath.Join(dir, "a.voxel.json"), true, "8 × 4 × 4 voxels of 0.5", `"solid":3`, "[0, 2, 4] to [4, 4, 6]", "in 2 files")
	check(t, filepath.Join(dir, "a.collision.glb"), true, `"mesh":{"vertices":3,"triangles":1}`, "[0, 0, -3] to [1, 2, 0]")
}

func TestDamageIsAProblemNotAnError(t *testing.T) {
	dir := outputs(t)
	coarse, _ := fs.Glob(os.DirFS(dir), "a.lod/1*/quats.webp") // which reading level 0 does not touch
	for name, part := range map[string]string{
		"a.ply": "a.ply", "a.spz": "a.spz", "a.sog": "a.sog", "a.collision.glb": "a.collision.glb",
		"a/meta.json": "a/sh0.webp", "a.voxel.json": "a.voxel.bin", "a.lod/lod-meta.json": coarse[0],
	} {
		data := testkit.ReadFile(t, filepath.Join(dir, part))
		testkit.WriteFile(t, filepath.Join(dir, part), data[:len(data)/2])
		check(t, filepath.Join(dir, name), false, "\nproblem  ", "valid        no\n")
	}
	check(t, testkit.WriteFile(t, filepath.Join(dir, "page.ply"), []byte("<html>")), false, `"format":"unknown"`, "HTML page")
}

func TestInvalidRows(t *testing.T) {
	for bad, valid := range map[int]bool{2: true, 9: false, 10: false} {
		s := testkit.Scene(1, 10, 0)
		clear(s.Rotation[:4*bad])
		var file bytes.Buffer
		must(t, ply.Write(t.Context(), &file, s))
		r := check(t, testkit.WriteFile(t, filepath.Join(t.TempDir(), "s.ply"), file.Bytes()), valid, "warning      dropped")
		if r.InvalidRows != bad || r.Splats != 10-bad {
			t.Errorf("got %+v with %d bad rows", r.Scene, bad)
		}
	}
}

func TestQATFieldsAreShownThoughTheFileIsNotDrawable(t *testing.T) {
	const file = `ply
format ascii 1.0
comment quantized_field f_anchor_feat int8 channels=1 scale_b64=AAAAPw==
comment quantized_field f_offset int4 channels=2 packed_per_byte=2
comment constant_field opacity inf
element vertex 2
property char f_anchor_feat_q_0
property uchar f_offset_q_0
property float f_offset_scale
end_header
-4 240 2
42 0 nan
`
	check(t, testkit.WriteFile(t, filepath.Join(t.TempDir(), "s.ply"), []byte(file)), false, "Scaffold-GS",
		"f_anchor_feat: 1 × int8, per-channel scales, from -2 to 21", "constant     opacity = +Inf",
		`{"name":"f_offset","type":"int4","channels":2,"scale_kind":"per_anchor","range":[-16,14]}`)
}

func TestErrors(t *testing.T) {
	if _, err := File(t.Context(), filepath.Join(t.TempDir(), "gone.ply")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := File(ctx, filepath.Join(outputs(t), "a.ply")); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestOtherPeoplesFiles(t *testing.T) {
	dir := testkit.Shared(t, "data")
	for name, parts := range map[string][]string{
		"reference/biker.voxel.json":         {"solid        7,498"},
		"reference/biker.collision.glb":      {"triangles"},
		"qat/bonsai-tiny.qat.ply":            {"splats       256", "opacity = -2.5", "f_offset: 6 × int4"},
		"scenes/biker.compressed.ply":        {"compressed", "152,746"},
		"scenes/flowers/lod-meta.json":       {"splats       542,104", "SH bands     2"},
		"exporters/metalsplatter-3pts.splat": {`"format":"splat"`, `"splats":3`},
	} {
		check(t, filepath.Join(dir, name), true, parts...)
	}
}
