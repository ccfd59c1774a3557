package source

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func gzipped(data []byte) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = w.Write(data)
	w.Close()
	return file.Bytes()
}

func zipped(t testing.TB, files fs.FS) []byte {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	must(t, w.AddFS(files))
	must(t, w.Close())
	return file.Bytes()
}

func TestRefusalsSayWhatTheFileIs(t *testing.T) {
	scene := plyOf(t, testkit.Scene(1, 5, 0))
	for want, data := range map[string]string{
		"git lfs pull":     "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n",
		"git annex get":    "/annex/objects/SHA256E-s12--4d7a.ply\n",
		"HTML page":        "\ufeff\n<!DOCTYPE html><title>404</title>",
		"XML document":     `<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>`,
		"it is JSON":       `{"message": "Not Found"}`,
		"text file":        "404: Not Found",
		"PLY inside gzip":  string(gzipped(scene)),
		"holds no SPZ":     string(gzipped(make([]byte, 100))),
		"no meta.json":     string(zipped(t, one("notes.txt", scene))),
		"PLY inside a ZIP": string(zipped(t, one("scene.ply", scene))),
		"AppleDouble":      "\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X",
		"meta.json beside": "RIFF\x10\x00\x00\x00WEBPVP8L",
		"glTF model":       "glTF\x02\x00\x00\x00",
		"voxel grid":       `{"version": "1.1", "gridBounds": {}}`,
		"LAS or LAZ":       "LASF\x00\x00",
		"no known format":  "\x01\x02\x03\x04\x05",
	} {
		for _, name := range []string{"scene.ply", "scene.splat"} {
			if want == "no known format" && name == "scene.splat" {
				continue // taken at its word
			}
			_, err := Probe(one(name, []byte(data)), name)
			if wantError(t, err, want); errors.Is(err, ErrIncomplete) {
				t.Errorf("%v counts as incomplete", err)
			}
		}
	}
	_, err := Probe(one("folder/scene.ply", scene), "folder")
	wantError(t, err, "it is a folder")
	if _, err := Probe(one("s.ply", make([]byte, 5000)), "s.ply"); !errors.Is(err, ErrIncomplete) {
		t.Errorf("a reserved file: %v", err)
	}
}

func TestOtherPeoplesPLYsThatAreNotSplats(t *testing.T) {
	fsys := os.DirFS(testkit.Shared(t, "data/not-splats"))
	kinds := map[string]string{"blender-suzanne.ply": "polygon mesh", "platonic_shelf_big_endian.ply": "polygon mesh", "inria-sfm-input.ply": "input.ply"}
	names, err := fs.Glob(fsys, "*")
	if err != nil || len(names) == 0 {
		t.Fatal("no files", err)
	}
	for _, name := range names {
		_, err := Probe(fsys, name)
		wantError(t, err, "not Gaussian splats", kinds[name])
	}
}

func TestNamesInsideASourceNeverLeaveItsFolder(t *testing.T) {
	fsys, names := everyFormat(t, testkit.Scene(1, 20, 0))
	inner := regexp.MustCompile(`"[^"]*(quats\.webp|/meta\.json)"`)
	for name, file := range maps.Clone(fsys) { // usable files lie where the names lead
		if base, ok := strings.CutPrefix(name, "a/loose/"); ok {
			fsys["a/"+base], fsys[base] = file, file
		}
	}
	for format, target := range map[string]string{SOG: "quats.webp", LOD: "meta.json"} {
		name := names[format]
		whole := fsys[name].Data
		for _, prefix := range []string{"../", "x/../../", "/", `..\`, "C:/", "file:///"} {
			fsys[name].Data = inner.ReplaceAllLiteral(whole, fmt.Appendf(nil, "%q", prefix+target))
			tap := tapped{fsys, map[string]*bytes.Buffer{}}
			_, _, err := tryRead(t.Context(), tap, name, usual)
			if wantError(t, err, "inside"); len(tap.seen) != 1 {
				t.Errorf("%s with %s: it opened %d files", format, prefix, len(tap.seen))
			}
			if format == SOG {
				folder, _ := fs.Sub(fsys, "a/loose")
				fsys["a/loose.sog"] = &fstest.MapFile{Data: zipped(t, folder)}
				_, _, err := tryRead(t.Context(), fsys, "a/loose.sog", usual)
				wantError(t, err, "inside")
			}
		}
	}
}

// overblown returns small files that declare far more than they hold.
func overblown(t testing.TB) map[string]fstest.MapFS {
	files := map[string]fstest.MapFS{}
	add := func(name string, data []byte) { files[name] = fstest.MapFS{name: {Data: data}} }
	for _, count := range []int{60_000_000, 250_000_000, 2_000_000_000, 4_000_000_000} {
		digits := fmt.Sprint(count)
		binaryPLY := bytes.Replace(plyOf(t, testkit.Scene(1, 7, 3)), []byte("vertex 7"), []byte("vertex "+digits), 1)
		add(digits+".ply", binaryPLY)
		add(digits+".ascii.ply", bytes.Replace(binaryPLY, []byte("binary_little_endian"), []byte("ascii"), 1))
		header := append(binary.LittleEndian.AppendUint32([]byte("NGSP\x03\x00\x00\x00"), uint32(count)), 3, 12, 0, 0)
		add(digits+".spz", gzipped(append(header, make([]byte, 100_000)...)))
		header[4], header[15] = 4, 6
		add(digits+".v4.spz", slices.Concat(header, []byte{32}, make([]byte, 200)))

		fsys, names := everyFormat(t, testkit.Scene(1, 777, 1))
		for name, file := range fsys {
			if strings.HasSuffix(name, ".json") {
				file.Data = regexp.MustCompile(`("count": ?)777\b`).ReplaceAll(file.Data, []byte("${1}"+digits))
			}
		}
		for _, name := range []string{names[SOG], names[LOD]} {
			moved := path.Join(path.Dir(name), digits+".json")
			fsys[moved], files[moved] = fsys[name], fsys
		}
		folder, _ := fs.Sub(fsys, "a/loose")
		add(digits+".sog", zipped(t, folder))
	}
	return files
}

// The cap is on bytes allocated, not resident: pages that are never touched would hide from that.
func TestOverblownFilesAreRefusedUnderAMemoryCap(t *testing.T) {
	const memoryCap = 32 << 20
	for name, fsys := range overblown(t) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := tryRead(t.Context(), fsys, name, usual)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || used > memoryCap {
			t.Fatalf("%s: error %v after allocating %d bytes", name, err, used)
		}
	}
}

func FuzzOpen(f *testing.F) {
	fsys, names := everyFormat(f, testkit.Scene(1, 3, 1))
	for _, name := range names {
		f.Add(name, fsys[name].Data)
	}
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		if fsys[name] == nil {
			return
		}
		changed := maps.Clone(fsys)
		changed[name] = &fstest.MapFile{Data: data}
		ZeroTail(changed, name)
		if scene, _, err := tryRead(t.Context(), changed, name, usual); err != nil {
			testkit.CheckMessage(t, err)
		} else {
			testkit.CheckScene(t, scene)
		}
	})
}
