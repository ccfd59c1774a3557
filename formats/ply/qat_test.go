package ply

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestQATConformance(t *testing.T) {
	folder := testkit.Shared(t, "data/qat")
	var suite struct {
		Cases []struct {
			Name   string
			Fields map[string]struct {
				Expected []byte `json:"expected_fp32_b64"`
			}
		}
	}
	if err := json.Unmarshal(testkit.ReadFile(t, filepath.Join(folder, "conformance.json")), &suite); err != nil || len(suite.Cases) != 10 {
		t.Fatalf("%d cases, error %v", len(suite.Cases), err)
	}
	for _, c := range suite.Cases {
		data := testkit.ReadFile(t, filepath.Join(folder, c.Name))
		fields, err := ReadQuantized(t.Context(), bytes.NewReader(data), int64(len(data)))
		if err != nil || len(fields) != len(c.Fields) {
			t.Fatalf("%s: %d fields, error %v", c.Name, len(fields), err)
		}
		for name, want := range c.Fields {
			if !bytes.Equal(alloc.Bytes(fields[name]), want.Expected) {
				t.Errorf("%s: %s is %v", c.Name, name, fields[name])
			}
		}
	}
	s := read(t, testkit.ReadFile(t, filepath.Join(folder, "bonsai-tiny.qat.ply")))
	near(t, "bonsai's last scales", s.Scale[3*255:], -3, -3, -3)
	near(t, "bonsai's last opacity", s.Alpha[255:], 1/(1+math.Exp(2.5)))
}

// quantize stores the columns of a field as QAT integers in packed, and the
// values that those stand for in expanded.
func quantize(packed, expanded *file, name string, columns []string, bits int, perAnchor bool) {
	levels := 1 << bits
	integer := func(row, channel int) int { return (row*7+channel*3)%levels - levels/2 }
	scale := func(row, channel int) float32 {
		if perAnchor {
			return 0.011 * float32(1+row%9)
		}
		return 0.003 * float32(1+channel)
	}
	v := packed.vertex()
	v.drop(name)
	var scales []float32
	for channel, column := range columns {
		scales = append(scales, scale(0, channel))
		expanded.vertex().set("float", column, func(row int) float64 { return float64(float32(integer(row, channel)) * scale(row, channel)) })
		if bits == 8 {
			v.set("char", fmt.Sprint(name, "_q_", channel), func(row int) float64 { return float64(integer(row, channel)) })
		} else if channel%2 == 0 { // after an odd last channel the high nibble is junk
			v.set("uchar", fmt.Sprint(name, "_q_", channel/2), func(row int) float64 {
				return float64(integer(row, channel) + 8 + (integer(row, channel+1)+8)<<4)
			})
		}
	}
	marker := fmt.Sprintf("comment quantized_field %s\tint%d later=token channels=%d", name, bits, len(columns))
	if bits == 4 {
		marker += " packed_per_byte=2"
	}
	if perAnchor {
		v.set("float", name+"_scale", func(row int) float64 { return float64(scale(row, 0)) })
		marker += " scale_kind=per_anchor"
	} else {
		marker += " scale_kind=per_channel scale_b64=" + base64.StdEncoding.EncodeToString(alloc.Bytes(scales))
	}
	packed.lines = append(packed.lines, marker)
}

func TestQuantizedColumnsFeedTheScene(t *testing.T) {
	for _, bits := range []int{8, 4} {
		for _, perAnchor := range []bool{false, true} {
			packed, expanded := trained(1100, 3), trained(1100, 3)
			quantize(packed, expanded, "f_rest", numbered("f_rest_", 45), bits, perAnchor)
			quantize(packed, expanded, "f_dc", numbered("f_dc_", 3), bits, !perAnchor)
			quantize(packed, expanded, "opacity", []string{"opacity"}, bits, perAnchor)
			want := read(t, expanded.bytes())
			for _, packed.encoding = range []string{littleEndian, bigEndian, ascii} {
				data := packed.bytes()
				same(t, read(t, data), want)
				fields, err := ReadQuantized(t.Context(), bytes.NewReader(data), int64(len(data)))
				if err != nil || !bytes.Equal(alloc.Bytes(fields["f_rest"]), alloc.Bytes(want.SH)) {
					t.Errorf("int%d, %s: error %v, or ReadQuantized differs from the scene", bits, packed.encoding, err)
				}
			}
		}
	}
}

func TestConstantColumnsFeedTheScene(t *testing.T) {
	packed, expanded := trained(5, 1), trained(5, 1)
	packed.lines = []string{
		"comment constant_field f_rest_4 -0x1.4p+1", "constant_field scale_2 -inf", "comment constant_field z 0.1",
		"comment constant_field x 99", // loses to the property
	}
	packed.vertex().drop("f_rest_4", "scale_2", "z")
	expanded.vertex().set("float", "f_rest_4", always(-2.5))
	expanded.vertex().set("float", "scale_2", always(math.Inf(-1)))
	expanded.vertex().set("float", "z", always(0.1))
	same(t, read(t, packed.bytes()), read(t, expanded.bytes()))
}

func TestAFileOfConstantsAloneIsRefused(t *testing.T) {
	f := trained(1, 0)
	for _, p := range f.vertex().fields {
		f.lines = append(f.lines, "comment constant_field "+p.name+" 1")
	}
	f.vertex().fields = nil
	refused(t, editHeader(f.bytes(), "vertex 1", "vertex 2000000000"), "no properties")
}

func TestMalformedMarkersAreRefused(t *testing.T) {
	const q, one = "quantized_field ", " scale_b64=AACAPw=="
	for _, c := range [][2]string{
		{q + "f", "needs a name, a type"},
		{q + "9f int8 channels=1" + one, "does not begin with a digit"},
		{q + strings.Repeat("f", 64) + " int8 channels=1" + one, "1 to 63"},
		{q + "f int2 channels=1", "not in QAT-PLY version 1"},
		{q + "f int16 channels=1" + one, "not in QAT-PLY version 1"},
		{q + "f int8" + one, "channels must be"},
		{q + "f int8 channels=0" + one, "channels must be"},
		{q + "f int4 channels=4000000000 packed_per_byte=2", "channels must be"},
		{q + "f int8 channels=1 channels=2" + one, "two values"},
		{q + "f int8 channels=1 stray" + one, "key=value"},
		{q + "f int8 channels=1", "needs scale_b64"},
		{q + "f int8 channels=1 scale_b64=AACAPw", "base64"},
		{q + "f int8 channels=2" + one, "holds 4 bytes"},
		{q + "f int8 channels=1 scale_kind=per_block" + one, "scale_kind"},
		{q + "f int8 channels=1 packed_per_byte=2" + one, "packed_per_byte=1"},
		{q + "f int4 channels=1", "packed_per_byte=2"},
		{q + "f int4 channels=1 packed_per_byte=4", "packed_per_byte=2"},
		{q + "f int4 channels=1 packed_per_byte=2" + one, "must not have scale_b64"},
		{q + "f int4 channels=1 packed_per_byte=2", "f_scale"},
		{q + "g int8 channels=1" + one, "g_q_0"},
		{q + "f int8 channels=1" + one + "\ncomment " + q + "f int8 channels=1" + one, "twice"},
		{"constant_field opacity", "a name and a value"},
		{"constant_field opacity 0x3f800000", "must be a number"},
		{"constant_field a 1\ncomment constant_field a 2", "twice"},
	} {
		f := trained(1, 0)
		f.vertex().set("char", "f_q_0", always(1))
		f.lines = []string{"comment " + c[0]}
		refused(t, f.bytes(), c[1])
	}
}
