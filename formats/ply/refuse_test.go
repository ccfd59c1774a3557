package ply

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/splat"
)

func TestRefusalsSayWhatTheFileIs(t *testing.T) {
	points := func(f *file) { f.vertex().drop("f_", "opacity", "scale", "rot") }
	for want, change := range map[string]func(*file){
		"point cloud of 9 points with no scales": points,
		"polygon mesh of 9 vertices and 4 faces": func(f *file) { points(f); f.tables = append(f.tables, faces(4)) },
		"input.ply": func(f *file) {
			points(f)
			for _, name := range []string{"red", "green", "blue"} {
				f.vertex().set("uchar", name, always(1))
			}
		},
		"Scaffold-GS anchors": func(f *file) {
			f.vertex().drop("f_")
			f.vertex().set("float", "f_anchor_feat_0", always(1))
		},
		"no vertices": func(f *file) { f.tables = nil },
		"lacks the splat properties rot_3, opacity": func(f *file) { f.vertex().drop("opacity", "rot_3") },
		"lacks the splat properties f_rest_0":       func(f *file) { f.vertex().fields[9].name = "f_rest_9" },
		"8 f_rest properties":                       func(f *file) { f.vertex().drop("f_rest_8") },
		"property x twice":                          func(f *file) { f.vertex().fields[3].name = "x" },
	} {
		f := trained(9, 1)
		change(f)
		refused(t, f.bytes(), want)
	}
}

func TestBadHeaders(t *testing.T) {
	data := trained(3, 0).bytes()
	for _, c := range [][3]string{
		{"ply\n", "obj\n", "not a PLY"},
		{"format binary_little_endian 1.0\n", "", "no format line"},
		{"binary_little_endian", "binary", "line 2"},
		{"vertex 3", "vertex -3", "whole number"},
		{"vertex 3", "vertex 3,000", "whole number"},
		{"vertex 3", "vertex", "a name and a count"},
		{"element vertex 3\n", "", "must follow an element"},
		{"float nx", "quad nx", `unknown type "quad"`},
		{"float nx", "float", "a type and a name"},
		{"float nx", "list float int nx", "integer type"},
		{"property float nx", "\x1b[31mproperty", `"\x1b[31mproperty"`},
		{"end_header", "comment " + strings.Repeat("x", maxHeaderSize), "over the limit of 4194304 bytes"},
		{"end_header", strings.Repeat("element e 0\n", maxElements), "over the limit of 1024 elements"},
		{"end_header", strings.Repeat("property char c\n", maxProperties), "over the limit of 16384 properties"},
	} {
		refused(t, editHeader(data, c[0], c[1]), c[2])
	}
}

func TestCountsBeyondTheFileAreRefusedWithBothSizes(t *testing.T) {
	data := trained(3, 0).bytes()
	for _, count := range []int{4, 2_000_000_000, 1 << 31, 1 << 40} {
		bad := editHeader(data, "vertex 3", fmt.Sprint("vertex ", count))
		need := len(bad) + (count-3)*17*4
		_, err := NewReader(bytes.NewReader(bad), int64(len(bad)), Options{})
		if text := fmt.Sprint(err); !strings.Contains(text, fmt.Sprint(need, " bytes")) || !strings.Contains(text, fmt.Sprint("has ", len(bad))) {
			t.Errorf("%d rows: %v", count, err)
		}
		if errors.Is(err, io.ErrUnexpectedEOF) != (count < 1<<31) {
			t.Errorf("%d rows: only a file within the limit is worth waiting for: %v", count, err)
		}
	}
	refused(t, editHeader(data, "vertex 3", "vertex 99999999999999999999999"), "over the limit")
}

func TestEveryCutIsReportedAsShort(t *testing.T) {
	for _, f := range []*file{trained(3, 0), compressedFile(3, 1, true)} {
		f.tables = append(f.tables, faces(3))
		for _, f.encoding = range []string{littleEndian, bigEndian, ascii} {
			data := f.bytes()
			whole := len(data)
			if f.encoding == ascii {
				whole-- // the last newline is optional
			}
			for size := range whole {
				if _, _, err := tryRead(t, data[:size], Options{}); !errors.Is(err, io.ErrUnexpectedEOF) {
					t.Fatalf("%s cut to %d of %d bytes: %v", f.encoding, size, len(data), err)
				}
			}
		}
	}
}

func TestAFileThatShrinksWhileItIsReadIsShort(t *testing.T) {
	data := trained(3000, 0).bytes()
	r, err := NewReader(bytes.NewReader(data[:len(data)-1500*68]), int64(len(data)), Options{})
	if err == nil {
		_, err = splat.ReadAll(t.Context(), r)
	}
	if !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), "1500 of the 3000") {
		t.Errorf("got %v", err)
	}
}

func TestBadTextNamesTheFirstBadLine(t *testing.T) {
	f := trained(3000, 0)
	f.encoding = ascii
	f.vertex().poke("y", 1500, 12345)
	f.vertex().poke("y", 2500, 12345)
	for word, want := range map[string]string{"1,5": "decimal point", "one": `"y" is "one"`, "": "fewer values", "1 2": "more values"} {
		refused(t, bytes.ReplaceAll(f.bytes(), []byte(" 12345 "), []byte(" "+word+" ")), "line 1522 ", want)
	}
	f.vertex().set("uchar", "y", always(256))
	refused(t, f.bytes(), "declared type")
}

func TestTextModeDamageIsNotMisread(t *testing.T) {
	refused(t, bytes.ReplaceAll(trained(500, 1).bytes(), []byte("\n"), []byte("\r\n")), "text-mode")
}

func TestNegativeListLength(t *testing.T) {
	f := trained(1, 0)
	f.vertex().set("list char int", "neighbours", always(-1))
	refused(t, f.bytes(), "length of -1")
}
