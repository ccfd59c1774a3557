package spz_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func words(values ...uint32) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return data
}

// patch returns a copy of data with other bytes at an offset.
func patch(data []byte, at int, with ...byte) []byte {
	data = slices.Clone(data)
	copy(data[at:], with)
	return data
}

// extend returns a file with extension records added.
func extend(t testing.TB, file, records []byte) []byte {
	if file[0] != 'N' {
		return zip(append(patch(gunzip(t, file), 14, 2), records...))
	}
	head := patch(patch(file[:32], 14, 2), 16, words(uint32(32+len(records)))...)
	return slices.Concat(head, records, file[32:])
}

func TestReadInfo(t *testing.T) {
	scene := testkit.Scene(1, 50000, 2)
	scene.Model = splat.Antialiased
	for _, version := range versions {
		file := write(t, scene, spz.Options{Version: version})
		info, err := spz.ReadInfo(bytes.NewReader(file[:200]))
		if want := scene.Stream().Info(); err != nil || info != want {
			t.Errorf("version %d gives %+v, %v; want %+v", version, info, err, want)
		}
	}
}

func TestEveryShortFile(t *testing.T) {
	for _, version := range versions {
		plain := write(t, testkit.Scene(1, 9, 1), spz.Options{Version: version})
		for _, file := range [][]byte{plain, extend(t, plain, words(7, 4, 0))} {
			for n := range file {
				if _, _, err := spz.Read(t.Context(), bytes.NewReader(file[:n]), ""); !errors.Is(err, io.ErrUnexpectedEOF) {
					t.Fatalf("version %d cut to %d of %d bytes: %v", version, n, len(file), err)
				}
			}
		}
	}
}

func TestBadFiles(t *testing.T) {
	scene := testkit.Scene(1, 100, 1)
	v3, v4 := write(t, scene, spz.Options{}), write(t, scene, spz.Options{Version: 4})
	payload := gunzip(t, v3)
	huge := patch(v4, 8, words(spz.MaxSplats)...)
	for i, width := range []uint64{9, 1, 3, 3, 4, 9} {
		binary.LittleEndian.PutUint64(huge[40+16*i:], width*spz.MaxSplats)
	}
	for _, c := range []struct {
		says string
		file []byte
	}{
		{"not SPZ", []byte("<!doctype html><html>")},
		{"not SPZ", []byte("NGOs are not splat files")},
		{"no SPZ data", zip([]byte("ply\nformat ascii 1.0\n"))},
		{"version 1", zip(patch(payload, 4, 1))},
		{"version 5", patch(v4, 4, 5)},
		{"lost its gzip", payload},
		{"inside gzip", zip(v4)},
		{"no splats", zip(patch(payload, 8, 0))},
		{"limit", zip(patch(payload, 8, words(1<<31)...))},
		{"cut short", zip(patch(payload, 8, words(spz.MaxSplats)...))},
		{"5 SH bands", zip(patch(payload, 12, 5))},
		{"fraction bits", zip(patch(payload, 13, 200))},
		{"Spark", zip(patch(payload, 14, 0x80))},
		{"checksum", patch(v3, len(v3)-8, 1, 2, 3)},
		{"corrupt", patch(v3, 10, 0xff)},
		{"streams", patch(v4, 15, 9)},
		{"table", patch(v4, 16, 8)},
		{"stream 0 declares", patch(v4, 40, 1)},
		{"stream 0 declares", patch(v4, 39, 0xff)},
		{"cut short", patch(v4, 36, 1)},
		{"too few", huge},
		{"stream 5", patch(v4, len(v4)-3, 1, 2, 3)},
		{"extension records", extend(t, v3, make([]byte, 8*1000))},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := spz.Read(t.Context(), bytes.NewReader(c.file), "")
		runtime.ReadMemStats(&after)
		testkit.CheckMessage(t, err)
		if !strings.Contains(err.Error(), c.says) || errors.Is(err, io.ErrUnexpectedEOF) != (c.says == "cut short") {
			t.Errorf("got %q, want it to say %q", err, c.says)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 32<<20 {
			t.Errorf("%q took %d bytes", err, used)
		}
	}
}

func TestReadPassesOnFailures(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, version := range versions {
		file := write(t, testkit.Scene(1, 100, 1), spz.Options{Version: version})
		broken := io.MultiReader(bytes.NewReader(file[:500]), iotest.ErrReader(io.ErrClosedPipe))
		if _, _, err := spz.Read(t.Context(), broken, ""); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("version %d from a failing reader: %v", version, err)
		}
		if _, _, err := spz.Read(cancelled, bytes.NewReader(file), ""); !errors.Is(err, context.Canceled) {
			t.Errorf("version %d when cancelled: %v", version, err)
		}
	}
}

func TestBytesAfterTheFileAreIgnored(t *testing.T) {
	for _, version := range versions {
		file := write(t, testkit.Scene(1, 10, 0), spz.Options{Version: version})
		want, _ := read(t, file, "")
		for _, n := range []int{1, 100} {
			if got, _ := read(t, slices.Concat(file, make([]byte, n)), ""); !reflect.DeepEqual(got, want) {
				t.Errorf("%d more bytes change a version %d scene", n, version)
			}
		}
	}
}

func TestSeveralMembers(t *testing.T) {
	file := write(t, testkit.Scene(1, 10, 0), spz.Options{})
	want, _ := read(t, file, "")
	payload := gunzip(t, file)
	if got, _ := read(t, slices.Concat(zip(payload[:50]), zip(nil), zip(payload[50:])), ""); !reflect.DeepEqual(got, want) {
		t.Error("the scene differs")
	}
}

func TestFourthBandIsDropped(t *testing.T) {
	const n = 20
	file := write(t, testkit.Scene(1, n, 3), spz.Options{})
	payload := gunzip(t, file)
	four := patch(payload[:len(payload)-45*n], 12, 4)
	for sh := range slices.Chunk(payload[len(four):], 45) {
		four = append(append(four, sh...), bytes.Repeat([]byte{200}, 27)...)
	}
	want, _ := read(t, file, "")
	if got, warnings := read(t, zip(four), ""); !reflect.DeepEqual(got, want) || len(warnings) != 1 {
		t.Errorf("the scene differs, or the warnings are %q", warnings)
	}
}

func TestExtensions(t *testing.T) {
	const frameRecord, cameraRecord = 0xadbe0003, 0xadbe0002
	for _, version := range versions {
		file := write(t, testkit.Scene(1, 20, 3), spz.Options{Version: version})
		stored, _ := read(t, file, splat.FramePLY)
		// Values 1 to 8 count through left or right, down or up, back or front.
		for value := range uint32(8) {
			got, warnings := read(t, extend(t, file, words(cameraRecord, 12, 0, 0, 0, frameRecord, 4, value+1)), "")
			signs := [3]float32{float32(value&1)*2 - 1, 1 - float32(value&2), float32(value&4)/2 - 1}
			for axis, sign := range signs {
				sh := []int{2, 0, 1}[axis] // the coefficient that is odd in this axis alone
				if got.Position[axis] != sign*stored.Position[axis] || got.SH[sh] != sign*stored.SH[sh] || warnings != nil {
					t.Errorf("version %d, frame %d: axis %d is not scaled by %v, or warnings %q", version, value+1, axis, sign, warnings)
				}
			}
		}
		for says, records := range map[string][]byte{"0x12340001": words(0x12340001, 8, 1, 2), "rotate": words(frameRecord, 4, 9)} {
			got, warnings := read(t, extend(t, file, records), splat.FramePLY)
			if !reflect.DeepEqual(got, stored) || len(warnings) != 1 || !strings.Contains(warnings[0], says) {
				t.Errorf("version %d: the scene differs, or warnings %q do not say %q", version, warnings, says)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, version := range versions {
		file := write(f, testkit.Scene(1, 3, version-2), spz.Options{Version: version})
		for _, file := range [][]byte{file, extend(f, file, words(0xadbe0003, 4, 3))} {
			f.Add(file, false)
			if version < 4 {
				f.Add(gunzip(f, file), true)
			}
		}
	}
	// Compressing here lets the fuzzer past gzip's checksum.
	f.Fuzz(func(t *testing.T, file []byte, compress bool) {
		if compress {
			file = zip(file)
		}
		scene, _, err := spz.Read(t.Context(), bytes.NewReader(file), "")
		if err != nil {
			testkit.CheckMessage(t, err)
			return
		}
		testkit.CheckScene(t, scene)
		if info, err := spz.ReadInfo(bytes.NewReader(file)); err != nil || info != scene.Stream().Info() {
			t.Errorf("ReadInfo gives %+v, %v for a scene of %+v", info, err, scene.Stream().Info())
		}
	})
}
