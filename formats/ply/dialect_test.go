package ply

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func retype(typ string) func(*file) {
	return func(f *file) {
		for i := range f.vertex().fields {
			f.vertex().fields[i].typ = typ
		}
	}
}

func faces(rows int) *table {
	return &table{name: "face", rows: rows, fields: []field{
		{"list uchar int", "vertex_indices", func(row int) float64 { return float64(row % 5) }},
		{"short", "material", always(-3)},
		{"list ushort float", "weights", always(2)},
	}}
}

// layouts are the ways to store one scene in columns. Each is tried in all three encodings.
var layouts = map[string]func(*file){
	"as trained": func(*file) {},
	"sorted by name": func(f *file) {
		slices.SortFunc(f.vertex().fields, func(a, b field) int { return strings.Compare(a.name, b.name) })
	},
	"shuffled": func(f *file) {
		fields := f.vertex().fields
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(fields), func(i, j int) { fields[i], fields[j] = fields[j], fields[i] })
	},
	"no normals": func(f *file) { f.vertex().drop("n") },
	"extra columns": func(f *file) {
		v := f.vertex()
		v.fields = slices.Insert(v.fields, 1, field{"uchar", "red", always(9)}, field{"int64", "id", always(-5)}, field{"half", "age", always(1)})
		v.fields = append(v.fields, field{"double", "f_rest_extra", always(0.1)}, field{"float", "nx", always(2)})
	},
	"doubles":          retype("double"),
	"float64":          retype("float64"),
	"float32":          retype("float32"),
	"double positions": func(f *file) { f.vertex().set("double", "y", f.vertex().get("y")) },
	"elements around": func(f *file) {
		camera := &table{name: "extrinsic", rows: 16, fields: []field{{"float", "x", always(1)}}}
		f.tables = []*table{camera, faces(7), {name: "empty"}, f.vertex(), faces(3), camera}
	},
	"lists in the vertex": func(f *file) {
		v := f.vertex()
		v.fields = slices.Insert(v.fields, 4, faces(0).fields...)
	},
	"CloudCompare": func(f *file) {
		for i, p := range f.vertex().fields[6:] {
			f.vertex().fields[6+i].name = "scalar_" + p.name
		}
		f.vertex().set("float", "scalar_x", always(99))
	},
	"upper case": func(f *file) {
		for i, p := range f.vertex().fields {
			f.vertex().fields[i].name = strings.ToUpper(p.name)
		}
	},
	"remarks": func(f *file) {
		f.lines = []string{"obj_info scan 3", "comment", "", "comment no end_header here, caf\xe9"}
	},
}

func TestEveryLayoutGivesTheSameScene(t *testing.T) {
	const n = 1100 // more than a block
	want := read(t, trained(n, 3).bytes())
	for name, change := range layouts {
		for _, encoding := range []string{littleEndian, bigEndian, ascii} {
			t.Run(name+"/"+encoding, func(t *testing.T) {
				f := trained(n, 3)
				f.encoding = encoding
				change(f)
				same(t, read(t, f.bytes()), want)
			})
		}
	}
}

func TestEverySpellingGivesTheSameScene(t *testing.T) {
	f := trained(40, 1)
	binary := f.bytes()
	f.encoding = ascii
	text := f.bytes()
	replace := func(old, replacement string) []byte {
		return bytes.ReplaceAll(text, []byte(old), []byte(replacement))
	}
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) []byte {
		data, err := unicode.UTF16(order, bom).NewEncoder().Bytes(replace("\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	for name, data := range map[string][]byte{
		"CRLF header":           editHeader(binary, "\n", "\r\n"),
		"CRLF header, padding":  append(editHeader(binary, "\n", "\r\n"), 0, 0),
		"CR header":             editHeader(binary, "\n", "\r"),
		"count padded in front": editHeader(binary, "vertex 40", "vertex       0000040"),
		"count padded behind":   editHeader(binary, "vertex 40", "vertex 40        "),
		"tabs":                  editHeader(binary, " ", "\t"),
		"upper-case keywords":   editHeader(binary, "ply", "PLY", "property float", "PROPERTY FLOAT", "end_header", "END_HEADER"),
		"byte-order mark":       append([]byte("\ufeff"), binary...),
		"bytes after":           append(slices.Clone(binary), "trailing junk"...),
		"text, CRLF":            replace("\n", "\r\n"),
		"text, CR":              replace("\n", "\r"),
		"text, blank lines":     replace("\n", " \n\n"),
		"text, blank start":     append([]byte("\n \n"), text...),
		"text, wide gaps":       replace(" ", " \t "),
		"text, no last newline": text[:len(text)-1],
		"text, words after":     append(slices.Clone(text), "\x1athe end\n"...),
		"text, UTF-16 LE":       utf16(unicode.LittleEndian, unicode.UseBOM),
		"text, UTF-16 BE":       utf16(unicode.BigEndian, unicode.UseBOM),
		"text, UTF-16, no mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		t.Run(name, func(t *testing.T) { same(t, read(t, data), read(t, binary)) })
	}
}
