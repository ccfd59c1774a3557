package ply

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// file is a PLY that a test builds. It shares no code with Write.
type file struct {
	encoding string
	lines    []string // of the header, after the format
	tables   []*table
}

type table struct {
	name   string
	rows   int
	fields []field
}

// field is a property. If its type is "list A B", a value is the length of the list.
type field struct {
	typ, name string
	value     func(row int) float64
}

func always(v float64) func(int) float64 { return func(int) float64 { return v } }

// trained returns a file as a trainer writes it: with normals, logits and
// quaternions of any length.
func trained(n, bands int) *file {
	s := testkit.Scene(7, n, bands)
	vertex := &table{name: "vertex", rows: n}
	add := func(values []float32, factor float32, names ...string) {
		for i, name := range names {
			vertex.set("float", name, func(row int) float64 { return float64(values[row*len(names)+i] * factor) })
		}
	}
	add(s.Position, 1, "x", "y", "z")
	add(s.Position, 0, "nx", "ny", "nz")
	add(s.Color, 1, "f_dc_0", "f_dc_1", "f_dc_2")
	add(s.SH, 1, numbered("f_rest_", s.SHSize())...)
	add(s.Alpha, 4, "opacity")
	add(s.Scale, 1, "scale_0", "scale_1", "scale_2")
	add(s.Rotation, 1.7, "rot_0", "rot_1", "rot_2", "rot_3")
	return &file{encoding: littleEndian, tables: []*table{vertex}}
}

func (f *file) vertex() *table {
	return f.tables[slices.IndexFunc(f.tables, func(t *table) bool { return t.name == "vertex" })]
}

func (t *table) index(name string) int {
	return slices.IndexFunc(t.fields, func(f field) bool { return f.name == name })
}

func (t *table) get(name string) func(int) float64 { return t.fields[t.index(name)].value }

// set replaces or adds a property.
func (t *table) set(typ, name string, value func(int) float64) {
	if i := t.index(name); i >= 0 {
		t.fields[i] = field{typ, name, value}
	} else {
		t.fields = append(t.fields, field{typ, name, value})
	}
}

// poke changes one value.
func (t *table) poke(name string, row int, v float64) {
	old := t.get(name)
	t.fields[t.index(name)].value = func(i int) float64 {
		if i == row {
			return v
		}
		return old(i)
	}
}

// drop removes the properties whose names begin with any of the prefixes.
func (t *table) drop(prefixes ...string) {
	for _, prefix := range prefixes {
		t.fields = slices.DeleteFunc(t.fields, func(f field) bool { return strings.HasPrefix(f.name, prefix) })
	}
}

func (f *file) bytes() []byte {
	out := fmt.Appendf(nil, "ply\nformat %s 1.0\n", f.encoding)
	for _, line := range f.lines {
		out = fmt.Appendln(out, line)
	}
	for _, t := range f.tables {
		out = fmt.Appendln(out, "element", t.name, t.rows)
		for _, p := range t.fields {
			out = fmt.Appendln(out, "property", p.typ, p.name)
		}
	}
	out = append(out, "end_header\n"...)
	for _, t := range f.tables {
		for row := range t.rows {
			for _, p := range t.fields {
				if !strings.HasPrefix(p.typ, "list") {
					out = f.appendValue(out, p.typ, p.value(row))
					continue
				}
				words := strings.Fields(p.typ)
				out = f.appendValue(out, words[1], p.value(row))
				for i := range int(p.value(row)) {
					out = f.appendValue(out, words[2], float64(i))
				}
			}
			if f.encoding == ascii {
				out[len(out)-1] = '\n'
			}
		}
	}
	return out
}

var integerSizes = map[string]int{"char": 1, "uchar": 1, "short": 2, "ushort": 2, "half": 2, "int": 4, "uint": 4, "int64": 8}

func (f *file) appendValue(out []byte, typ string, v float64) []byte {
	isFloat := typ == "float" || typ == "float32"
	if f.encoding == ascii {
		if isFloat {
			return append(strconv.AppendFloat(out, v, 'g', -1, 32), ' ')
		}
		return append(strconv.AppendFloat(out, v, 'f', -1, 64), ' ')
	}
	bits, size := uint64(int64(v)), integerSizes[typ]
	if isFloat {
		bits, size = uint64(math.Float32bits(float32(v))), 4
	} else if typ == "double" || typ == "float64" {
		bits, size = math.Float64bits(v), 8
	}
	if f.encoding == bigEndian {
		return append(out, binary.BigEndian.AppendUint64(nil, bits)[8-size:]...)
	}
	return append(out, le.AppendUint64(nil, bits)[:size]...)
}

// editHeader replaces text in the header of a file.
func editHeader(data []byte, oldNew ...string) []byte {
	end := bytes.Index(data, []byte("end_header\n")) + len("end_header\n")
	return append([]byte(strings.NewReplacer(oldNew...).Replace(string(data[:end]))), data[end:]...)
}

func tryRead(t testing.TB, data []byte, o Options) (*splat.Scene, *Reader, error) {
	r, err := NewReader(bytes.NewBuffer(data), int64(len(data)), o)
	if err != nil {
		return nil, nil, err
	}
	scene, err := splat.ReadAll(t.Context(), r)
	return scene, r, err
}

func read(t testing.TB, data []byte) *splat.Scene {
	t.Helper()
	scene, _, err := tryRead(t, data, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return scene
}

// refused checks that reading fails with a message that has all the given parts.
func refused(t *testing.T, data []byte, parts ...string) {
	t.Helper()
	_, _, err := tryRead(t, data, Options{})
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("%v counts as cut short, so a watcher would wait for more", err)
	}
}

// same checks that two scenes agree bit for bit.
func same(t testing.TB, got, want *splat.Scene) {
	t.Helper()
	if got.Len() != want.Len() || got.Bands != want.Bands || got.Model != want.Model {
		t.Fatalf("got %+v, want %+v", got.Stream().Info(), want.Stream().Info())
	}
	arrays := func(s *splat.Scene) [][]float32 {
		return [][]float32{s.Position, s.Scale, s.Rotation, s.Alpha, s.Color, s.SH}
	}
	for i, name := range []string{"positions", "scales", "rotations", "opacities", "colours", "SH"} {
		if a, b := arrays(got)[i], arrays(want)[i]; !bytes.Equal(alloc.Bytes(a), alloc.Bytes(b)) {
			t.Errorf("the %s differ: got %v, want %v", name, a[:min(len(a), 9)], b[:min(len(b), 9)])
		}
	}
}

func near(t *testing.T, what string, got []float32, want ...float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(float64(got[i])-w) <= 1e-6*max(1, math.Abs(w))) {
			t.Fatalf("%s: got %v, want %v", what, got[:len(want)], want)
		}
	}
}
