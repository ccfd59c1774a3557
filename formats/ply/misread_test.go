package ply

import (
	"fmt"
	"strings"
	"testing"
)

func warningsOf(t *testing.T, data []byte) string {
	t.Helper()
	_, r, err := tryRead(t, data, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(r.Warnings(), "\n")
}

func TestRowsBeyondTheCountAreReportedInEveryEncoding(t *testing.T) {
	for _, encoding := range []string{ascii, littleEndian, bigEndian} {
		for _, layout := range []string{"as trained", "lists in the vertex"} {
			t.Run(fmt.Sprint(encoding, ", ", layout), func(t *testing.T) {
				f := trained(50, 0)
				f.encoding = encoding
				layouts[layout](f)
				if got := warningsOf(t, editHeader(f.bytes(), "vertex 50", "vertex 20")); !strings.Contains(got, "after the last element") {
					t.Errorf("warnings = %q", got)
				}
				if got := warningsOf(t, append(f.bytes(), " \r\n\n\x1a"...)); got != "" {
					t.Errorf("with padding, warnings = %q", got)
				}
			})
		}
	}
}

func TestUnsignedCodesAreRefused(t *testing.T) {
	for _, name := range []string{"opacity", "scale_1", "rot_2", "f_dc_0", "f_rest_8"} {
		f := trained(3, 1)
		f.vertex().set("uchar", name, always(25))
		refused(t, f.bytes(), name, "unsigned integer")
	}
}

func TestFloatColoursUpTo255AreReported(t *testing.T) {
	for red, want := range map[float64]bool{1.2: false, 200: true} {
		f := trained(3, 0)
		f.vertex().drop("f_dc")
		for _, name := range []string{"red", "green", "blue"} {
			f.vertex().set("float", name, always(red))
		}
		if got := warningsOf(t, f.bytes()); strings.Contains(got, "far above 1") != want {
			t.Errorf("at %g, warnings = %q", red, got)
		}
	}
}
