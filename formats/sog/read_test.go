package sog

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"io/fs"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func sample(t testing.TB) fstest.MapFS {
	return folder(encode(t, testkit.Scene(1, 30, 1), Options{KeepOrder: true}))
}

// set changes the value at a path of one or two keys in meta.json.
func set(t testing.TB, files fstest.MapFS, path string, value any) {
	edit(t, files, func(m object) {
		if outer, inner, nested := strings.Cut(path, "."); nested {
			m[outer].(object)[inner] = value
		} else {
			m[path] = value
		}
	})
}

// refused checks that read fails with want, without setting much memory aside.
func refused(t *testing.T, want string, read func() error) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := read()
	runtime.ReadMemStats(&after)
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want %q", err, want)
	}
	if used := after.TotalAlloc - before.TotalAlloc; used > 16<<20 {
		t.Errorf("%d bytes were allocated before the error %v", used, err)
	}
}

func refusedFolder(t *testing.T, want string, files fs.FS) {
	t.Helper()
	refused(t, want, func() error {
		_, err := Read(t.Context(), files, MetaName)
		return err
	})
}

func TestBadDescriptions(t *testing.T) {
	good := sample(t)
	for _, c := range []struct {
		path  string
		value any
		want  string
	}{
		{"version", 3, "version 3 is not supported"},
		{"count", nil, "no count"},
		{"count", -1, "-1 splats"},
		{"count", "many", "meta.json is not a usable"},
		{"count", MaxSplats + 1, "the limit is 67108864"},
		{"count", MaxSplats, "too small for 67108864 splats"},
		{"means.mins", []int{0}, "means.mins and maxs need 3"},
		{"means.maxs", []int{0, 0, 90}, "within ±89"},
		{"means.files", []string{"means_l.webp"}, "means.files has 1 names and needs 2"},
		{"quats.encoding", "euler", `"euler" is not supported`},
		{"quats.files", []string{"gone.webp"}, "gone.webp"},
		{"quats.files", []string{MetaName}, "neither a WebP nor a PNG"},
		{"scales.codebook", nil, "scales.codebook has 0 numbers"},
		{"scales.codebook", []any{1, nil}, "no number at index 1"},
		{"sh0.codebook", []any{1e99}, "meta.json is not a usable"},
		{"shN.bands", 4, "shN.bands is 4"},
		{"shN.bands", 2, "does not fit 2 SH bands"},
		{"shN.count", 65, "too few for 65"},
		{"shN.count", MaxPalette + 1, "the limit is 65536"},
		{"shN.files", []string{"shN_labels.webp", "shN_centroids.webp"}, "must be 192, 512 or 960"},
		{"extras", strings.Repeat(" ", maxMetaBytes), "the limit for it is"},
	} {
		files := maps.Clone(good)
		set(t, files, c.path, c.value)
		refusedFolder(t, c.want, files)
	}
}

func TestNamesStayInTheFolder(t *testing.T) {
	good := sample(t)
	for name, ok := range map[string]bool{
		"quats.webp": true, "./quats.webp": true, "../quats.webp": false, "a/../../quats.webp": false, "/quats.webp": false,
		`..\quats.webp`: false, "c:quats.webp": false, "https://example.com/quats.webp": false, "": false,
	} {
		files := maps.Clone(good)
		set(t, files, "quats.files", []string{name})
		nested := maps.Clone(good) // the files that a way out would reach
		for name, file := range files {
			nested["inner/"+name] = file
		}
		_, err := Read(t.Context(), nested, "inner/"+MetaName)
		if ok != (err == nil) || !ok && !strings.Contains(err.Error(), "not a file inside its folder") {
			t.Errorf("%q: error %v", name, err)
		}
	}
}

func TestBadImages(t *testing.T) {
	good := sample(t)
	plain := good["quats.webp"].Data
	huge := slices.Clone(plain)
	binary.LittleEndian.PutUint32(huge[21:], 16382|16382<<14)
	extended := []byte("VP8X\x0a\x00\x00\x00" + "\x00\x00\x00\x00" + "\x07\x00\x00\x03\x00\x00") // says 8 by 4
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"quats.webp is 16383 by 16383", huge},
		{"quats.webp is 16383 by 16383", slices.Concat(huge[:12], extended, huge[12:])},
		{"quats.webp: a lossy image", bytes.Replace(plain, []byte("VP8L"), []byte("VP8 "), 1)},
		{"quats.webp is damaged", slices.Concat(plain[:25], bytes.Repeat([]byte{0xff}, len(plain)-25))},
	} {
		files := maps.Clone(good)
		files["quats.webp"] = &fstest.MapFile{Data: c.data}
		refusedFolder(t, c.want, files)
	}
}

func TestShortFilesAreUnexpectedEOF(t *testing.T) {
	good := sample(t)
	for name, file := range good {
		for _, size := range []int{0, 7, bytes.IndexByte(file.Data[:len(file.Data)-2], '.') + 1, len(file.Data) / 2, len(file.Data) - 2} {
			files := maps.Clone(good)
			files[name] = &fstest.MapFile{Data: file.Data[:size]}
			if _, err := Read(t.Context(), files, MetaName); !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), name) {
				t.Errorf("%s cut to %d bytes: error %v", name, size, err)
			}
		}
	}
	data := zipped(t, good)
	for _, size := range []int{2, len(data) / 2, len(data) - 1} {
		if _, err := OpenBundle(bytes.NewReader(data[:size]), int64(size)); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("a bundle cut to %d bytes: error %v", size, err)
		}
	}
}

// zipped packs files as a general ZIP program does: deflated, with sizes after the data.
func zipped(t testing.TB, files fstest.MapFS) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	if err := errors.Join(archive.AddFS(files), archive.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestBadBundles(t *testing.T) {
	listing := func(count, nameLength int) []byte {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		for i := range count {
			if _, err := archive.CreateRaw(&zip.FileHeader{Name: fmt.Sprintf("%0*d", nameLength, i)}); err != nil {
				t.Fatal(err)
			}
		}
		archive.Close()
		return out.Bytes()
	}
	bomb := sample(t)
	bomb[MetaName] = &fstest.MapFile{Data: make([]byte, maxMetaBytes+1)}
	flipped := bundle(t, encode(t, testkit.Scene(1, 30, 0), Options{}))
	flipped[100] ^= 1
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"not a SOG bundle", []byte("ply\nformat ascii 1.0\n")},
		{"zip the files, not their folder", zipped(t, fstest.MapFS{"scene/meta.json": {}})},
		{"at most 1024 files", listing(maxBundleEntries+1, 1)},
		{"at most 1024 files", listing(100, 60_000)},
		{"the limit for it is", zipped(t, bomb)},
		{"checksum", flipped},
	} {
		refused(t, c.want, func() error {
			fsys, err := OpenBundle(bytes.NewReader(c.data), int64(len(c.data)))
			if err == nil {
				_, err = Read(t.Context(), fsys, MetaName)
			}
			return err
		})
	}
}

func TestOtherWritersHabits(t *testing.T) {
	want, files := testkit.Scene(1, 30, 1), sample(t)
	p, err := openPicture(files, "sh0.webp", want.Len())
	if err != nil {
		t.Fatal(err)
	}
	pixels, err := p.decode()
	var asPNG bytes.Buffer
	if err := errors.Join(err, png.Encode(&asPNG, &image.NRGBA{Pix: pixels, Stride: 4 * p.width, Rect: image.Rect(0, 0, p.width, p.height)})); err != nil {
		t.Fatal(err)
	}
	files["images/sh0.png"] = &fstest.MapFile{Data: asPNG.Bytes()}
	plain := files["quats.webp"].Data
	files["quats.webp"].Data = slices.Concat(plain[:12], []byte("ICCP\x01\x00\x00\x00x\x00"), plain[12:])
	edit(t, files, func(m object) {
		m["sh0"].(object)["files"] = []string{"images/sh0.png"}
		m["scales"].(object)["codebook"].([]any)[0] = nil
		m["asset"], m["antialias"], m["unknown"] = "a string", true, []int{1}
		delete(m["shN"].(object), "bands")
		delete(m["shN"].(object), "count")
	})
	files[MetaName].Data = append([]byte("\ufeff"), files[MetaName].Data...)
	got, most := unbundle(t, zipped(t, files)), quantized
	most.scale = 0.1
	compare(t, got, want, most)
	if info, _, err := ReadInfo(files, MetaName); err != nil || info != (splat.Info{Count: 30, Bands: 1, Model: splat.Antialiased}) {
		t.Errorf("info %+v, error %v", info, err)
	}

	files[MetaName].Data = files[MetaName].Data[len("\ufeff"):]
	set(t, files, "shN.count", 10)
	if got = unbundle(t, zipped(t, files)); got.SH[9*10-1] == 0 || slices.Max(got.SH[9*10:]) != 0 {
		t.Errorf("labels past the palette gave the SH %v", got.SH[9*10:])
	}
}

// FuzzRead changes a description and one image, which a bundle's checksums would not let through.
func FuzzRead(f *testing.F) {
	good := sample(f)
	edit(f, good, func(m object) {
		for _, key := range []string{"scales", "sh0", "shN"} {
			m[key].(object)["codebook"] = []any{nil, -1, 2}
		}
	})
	old := maps.Clone(good)
	edit(f, old, toVersion1)
	for which, name := range imageNames {
		f.Add([]fstest.MapFS{good, old}[which%2][MetaName].Data, uint8(which), good[name].Data)
	}
	f.Fuzz(func(t *testing.T, description []byte, which uint8, picture []byte) {
		files := maps.Clone(good)
		files[MetaName], files[imageNames[which%imageCount]] = &fstest.MapFile{Data: description}, &fstest.MapFile{Data: picture}
		checkAnything(t, files)
	})
}

func FuzzOpenBundle(f *testing.F) {
	f.Add(bundle(f, encode(f, testkit.Scene(1, 1, 0), Options{})))
	f.Add(zipped(f, sample(f)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if fsys, err := OpenBundle(bytes.NewReader(data), int64(len(data))); err == nil {
			checkAnything(t, fsys)
		}
	})
}

// checkAnything checks that files give an error, or a valid scene as ReadInfo describes it.
func checkAnything(t *testing.T, files fs.FS) {
	s, err := Read(t.Context(), files, MetaName)
	if err != nil {
		return
	}
	if info, _, err := ReadInfo(files, MetaName); err != nil || info != s.Stream().Info() {
		t.Fatalf("info %+v and error %v for a scene of %+v", info, err, s.Stream().Info())
	}
	for _, v := range slices.Concat(s.Position, s.Scale, s.Rotation, s.Alpha, s.Color, s.SH) {
		if !(math.Abs(float64(v)) <= math.MaxFloat32) {
			t.Fatalf("the scene holds %v", v)
		}
	}
	for q := range slices.Chunk(s.Rotation, 4) {
		if length := q[0]*q[0] + q[1]*q[1] + q[2]*q[2] + q[3]*q[3]; length < 0.999 || length > 1.001 {
			t.Fatalf("the rotation %v is not of unit length", q)
		}
	}
}
