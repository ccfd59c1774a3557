package source

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

var usual = Options{MaxBands: 3, MaxInvalid: 0.5}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func plyOf(t testing.TB, s *splat.Scene) []byte {
	var file bytes.Buffer
	must(t, ply.Write(t.Context(), &file, s))
	return file.Bytes()
}

func dotSplatOf(s *splat.Scene) (file []byte) {
	for i := range s.Len() {
		file, _ = binary.Append(file, binary.LittleEndian, s.Position[3*i:3*i+3])
		file, _ = binary.Append(file, binary.LittleEndian, s.Sizes(i))
		file = append(file, 10, 20, 30, 200)
		for _, v := range s.Rotation[4*i : 4*i+4] {
			file = append(file, byte(min(255, 128.5+128*v)))
		}
	}
	return file
}

// everyFormat stores a scene in all the formats. It returns the entry points by format.
func everyFormat(t testing.TB, s *splat.Scene) (fstest.MapFS, map[string]string) {
	fsys := fstest.MapFS{}
	under := func(folder string) formats.Sink {
		return func(f formats.File) error {
			fsys[path.Join(folder, f.Name)] = &fstest.MapFile{Data: slices.Clone(f.Data)}
			return nil
		}
	}
	var spzFile, bundle bytes.Buffer
	_, err := spz.Write(t.Context(), &spzFile, s, spz.Options{})
	must(t, err)
	encoded, err := sog.Encode(t.Context(), s, sog.Options{KeepOrder: true})
	must(t, err)
	must(t, sog.Bundle(&bundle, encoded.Files))
	for _, f := range encoded.Files {
		must(t, under("a/loose")(f))
	}
	_, err = lod.Write(t.Context(), s.Stream(), under("a/streamed"), lod.Options{Levels: 2, TempDir: t.TempDir()})
	must(t, err)
	// Names mislead, so that only content can tell.
	for name, data := range map[string][]byte{"a/1.SPZ": plyOf(t, s), "a/2.ply": dotSplatOf(s), "a/3.splat": spzFile.Bytes(), "a/4": bundle.Bytes()} {
		fsys[name] = &fstest.MapFile{Data: data}
	}
	return fsys, map[string]string{
		PLY: "a/1.SPZ", DotSplat: "a/2.ply", SPZ: "a/3.splat", SOGBundle: "a/4", SOG: "a/loose/meta.json", LOD: "a/streamed/lod-meta.json",
	}
}

func one(name string, data []byte) fs.FS { return fstest.MapFS{name: {Data: data}} }

func tryRead(ctx context.Context, fsys fs.FS, name string, o Options) (*splat.Scene, *Source, error) {
	s, err := Open(ctx, fsys, name, o)
	if err != nil {
		return nil, nil, err
	}
	defer s.Close()
	scene, err := splat.ReadAll(ctx, s)
	return scene, s, err
}

func read(t testing.TB, fsys fs.FS, name string, o Options) (*splat.Scene, *Source) {
	t.Helper()
	scene, s, err := tryRead(t.Context(), fsys, name, o)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	testkit.CheckScene(t, scene)
	return scene, s
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func nearBox(a, b splat.Box) bool {
	for axis := range 3 {
		if math.Abs(a.Min[axis]-b.Min[axis]) > 1e-3 || math.Abs(a.Max[axis]-b.Max[axis]) > 1e-3 {
			return false
		}
	}
	return true
}

// tapped lets a file be read in order only, and records what was read of each.
type tapped struct {
	fs.FS
	seen map[string]*bytes.Buffer
}

type tappedFile struct {
	fs.File
	seen *bytes.Buffer
}

func (t tapped) Open(name string) (fs.File, error) {
	file, err := t.FS.Open(name)
	if t.seen[name] == nil {
		t.seen[name] = new(bytes.Buffer)
	}
	return tappedFile{file, t.seen[name]}, err
}

func (f tappedFile) Read(p []byte) (int, error) { return io.TeeReader(f.File, f.seen).Read(p) }

func TestEveryFormatIsRecognisedAndRead(t *testing.T) {
	want := testkit.Scene(1, 500, 2)
	want.Model = splat.Antialiased
	fsys, names := everyFormat(t, want)
	fsys[names[PLY]].Data = append(fsys[names[PLY]].Data, make([]byte, 100_000)...) // unparsed, yet to be hashed
	for format, name := range names {
		t.Run(format, func(t *testing.T) {
			header, err := Probe(fsys, name)
			must(t, err)
			info := want.Stream().Info()
			if format == DotSplat {
				info.Bands, info.Model = 0, splat.Plain
			}
			tap := tapped{fsys, map[string]*bytes.Buffer{}}
			got, s := read(t, tap, name, usual)
			if header.Format != format || (splat.Info{Count: header.Count, Bands: header.Bands, Model: header.Model}) != info || got.Stream().Info() != info {
				t.Errorf("header %+v and scene %+v, want %+v", header, got.Stream().Info(), info)
			}
			if !nearBox(got.Bounds(), want.Bounds()) || format != PLY && len(s.Warnings()) > 0 {
				t.Errorf("bounds %v, want %v; warnings %q", got.Bounds(), want.Bounds(), s.Warnings())
			}
			if !bytes.Equal(tap.seen[name].Bytes(), fsys[name].Data) {
				t.Error("the file was not read exactly once, in order")
			}
			for opened := range tap.seen {
				if opened != name && !slices.Contains(header.Files, opened) {
					t.Errorf("%s was read, and is not among the header's files", opened)
				}
			}
		})
	}
}

func TestOptionsApplyToEveryFormat(t *testing.T) {
	fsys, names := everyFormat(t, testkit.Scene(2, 300, 3))
	for format, name := range names {
		whole, _ := read(t, fsys, name, usual)
		for bands := range whole.Bands {
			if got, _ := read(t, fsys, name, Options{MaxBands: bands}); !slices.Equal(got.SH, whole.WithBands(bands).SH) || !slices.Equal(got.Scale, whole.Scale) {
				t.Errorf("%s with %d bands is not the whole scene without the others", format, bands)
			}
		}
		// The file's numbers, taken as Unity's, then recentred in the world frame.
		got, _ := read(t, fsys, name, Options{MaxBands: 3, Frame: splat.FrameRUF, Origin: [3]float64{10, 20, 30}})
		for _, frame := range []splat.Frame{map[bool]splat.Frame{true: splat.FrameRUB, false: splat.FramePLY}[format == SPZ], splat.FrameRUF} {
			flip, _ := frame.Flip()
			flip.Apply(whole)
		}
		splat.Transform{Translate: [3]float64{-10, -20, -30}}.Apply(whole)
		if !reflect.DeepEqual(got, whole) {
			t.Errorf("%s with a frame and an origin: positions %v, want %v", format, got.Position[:3], whole.Position[:3])
		}
		_, err := Open(t.Context(), fsys, name, Options{Frame: "sideways"})
		wantError(t, err, "unknown frame")
	}
}

func TestEveryFormatIsIncompleteWhenCutAndStopsWhenCancelled(t *testing.T) {
	fsys, names := everyFormat(t, testkit.Scene(3, 100, 1))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for format, name := range names {
		if _, _, err := tryRead(cancelled, fsys, name, usual); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, cancelled: %v", format, err)
		}
		whole := fsys[name].Data
		for _, size := range []int{0, 3, 33, len(whole)/2 | 1, len(whole) - 3} {
			fsys[name].Data = whole[:size]
			if _, _, err := tryRead(t.Context(), fsys, name, usual); !errors.Is(err, ErrIncomplete) {
				t.Errorf("%s cut to %d of %d bytes: %v", format, size, len(whole), err)
			}
		}
	}
}

func TestASourceThatLacksOneOfItsFilesIsIncomplete(t *testing.T) {
	whole, names := everyFormat(t, testkit.Scene(3, 100, 1))
	for _, name := range []string{names[SOG], names[LOD]} {
		header, err := Probe(whole, name)
		must(t, err)
		fsys := maps.Clone(whole)
		delete(fsys, header.Files[0])
		_, _, err = tryRead(t.Context(), fsys, name, usual)
		if wantError(t, err, header.Files[0]); !errors.Is(err, ErrIncomplete) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestStreamedSOGIncludesItsEnvironment(t *testing.T) {
	fsys := fstest.MapFS{}
	sky := testkit.Scene(5, 40, 0)
	splat.Transform{Scale: 100}.Apply(sky)
	_, err := lod.Write(t.Context(), testkit.Scene(4, 200, 1).Stream(), func(f formats.File) error {
		fsys[f.Name] = &fstest.MapFile{Data: slices.Clone(f.Data)}
		return nil
	}, lod.Options{Environment: sky.Stream(), TempDir: t.TempDir()})
	must(t, err)
	if got, _ := read(t, fsys, "lod-meta.json", usual); got.Len() != 240 || got.Bands != 1 || got.Bounds().Max[0] < 100 {
		t.Errorf("got %d splats with %d bands in %v", got.Len(), got.Bands, got.Bounds())
	}
}

func TestInvalidRowsWarnUpToTheLimitAndThenFail(t *testing.T) {
	spoiled := func(bad int) fs.FS {
		s := testkit.Scene(1, 1000, 1)
		clear(s.Rotation[4*(1000-bad):])
		return one("s", plyOf(t, s))
	}
	for _, bad := range []int{60, 500} {
		scene, s := read(t, spoiled(bad), "s", usual)
		if w := s.Warnings(); scene.Len() != 1000-bad || s.Invalid() != bad || len(w) != 1 || !strings.Contains(w[0], fmt.Sprint(bad, " of 1000 rows")) {
			t.Errorf("%d splats, warnings %q", scene.Len(), w)
		}
	}
	for bad, want := range map[int]string{501: "max_invalid = 0.5", 999: "999 of its 1000 rows", 1000: "none of its 1000 rows"} {
		_, _, err := tryRead(t.Context(), spoiled(bad), "s", usual)
		wantError(t, err, want)
	}
	read(t, spoiled(999), "s", Options{MaxInvalid: 1})
	_, _, err := tryRead(t.Context(), one("s", plyOf(t, splat.New(0, 0))), "s", usual)
	wantError(t, err, "no vertices")
}

func TestAFarSceneIsToldItsOrigin(t *testing.T) {
	s := testkit.Scene(1, 100, 0)
	s.Position[0], s.Position[4], s.Position[8] = 1e6, 1e6, 1e6
	if _, source := read(t, one("s", plyOf(t, s)), "s", usual); len(source.Warnings()) > 0 {
		t.Errorf("three strays bring %q", source.Warnings())
	}
	s = testkit.Scene(1, 1000, 0)
	origin := [3]float64{500_000, 4_000_000, 0}
	splat.Transform{Translate: origin}.Apply(s)
	fsys := one("s", plyOf(t, s))
	_, source := read(t, fsys, "s", usual)
	wantError(t, errors.New(strings.Join(source.Warnings(), "")), "steps of 0.25", "origin = [500000, 4000000, 0]")
	if got, source := read(t, fsys, "s", Options{Origin: origin}); len(source.Warnings()) > 0 || got.Bounds().Max[1] > 2 || got.Bounds().Min[1] < -2 {
		t.Errorf("with the origin: bounds %v, warnings %q", got.Bounds(), source.Warnings())
	}
}

func TestZeroTail(t *testing.T) {
	whole := plyOf(t, testkit.Scene(1, 10, 0))
	zeroed := func(n int) []byte { return append(slices.Clone(whole[:len(whole)-n]), make([]byte, n)...) }
	for name, c := range map[string]struct {
		data []byte
		want bool
	}{
		"whole": {whole, false}, "a row": {zeroed(56), true}, "most rows": {zeroed(500), true}, "a rotation": {zeroed(16), false},
		"text": {bytes.Replace(zeroed(56), []byte("binary_little_endian"), []byte("ascii"), 1), false}, "no PLY": {make([]byte, 99), false},
	} {
		if got := ZeroTail(one("s", c.data), "s"); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
