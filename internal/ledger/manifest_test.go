package ledger

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

// version1 is a manifest as the first release writes it. It must keep opening.
const version1 = `{"version": 1, "sources": {"assets/a.ply": {"outputs": [{
	"format": "voxel", "variant": "low", "path": "a.low.voxel.json", "bytes": 7, "splats": 12,
	"hash": "00000000000000000000000000000000000000000000000000000000000000ff",
	"bounds": {"min": [0, 0, 0], "max": [1, 2, 3]}, "spawn": [0, 1, 0],
	"key": "0100000000000000000000000000000000000000000000000000000000000000",
	"files": [
		{"path": "a.low.voxel.bin", "hash": "0200000000000000000000000000000000000000000000000000000000000000", "bytes": 4},
		{"path": "a.low.voxel.json", "hash": "0300000000000000000000000000000000000000000000000000000000000000", "bytes": 3}
	]}]}}}`

func TestVersion1ManifestOpens(t *testing.T) {
	listed, err := parseManifest([]byte(version1))
	if err != nil {
		t.Fatal(err)
	}
	o := listed["assets/a.ply"][0]
	if o.Path() != "a.low.voxel.json" || o.Variant != "low" || o.Bytes() != 7 || o.Key[0] != 1 || o.Files[0].Digest[0] != 2 ||
		o.Facts.Splats != 12 || o.Facts.Bounds.Max[2] != 3 || o.Facts.Spawn[1] != 1 {
		t.Errorf("read as %+v", o)
	}
}

func TestNewerManifestIsRefused(t *testing.T) {
	if _, err := parseManifest([]byte(`{"version": 2, "sources": []}`)); !errors.Is(err, errNewerManifest) {
		t.Errorf("got %v", err)
	}
}

func FuzzManifest(f *testing.F) {
	f.Add([]byte(version1))
	f.Fuzz(func(t *testing.T, text []byte) {
		listed, _ := parseManifest(text)
		for _, outputs := range listed {
			for _, o := range outputs {
				for _, file := range o.Files {
					if !filepath.IsLocal(file.Path) || !filepath.IsLocal(o.Path()) {
						t.Errorf("accepted the path %q", file.Path)
					}
				}
			}
		}
	})
}

func TestManifestChangedUnderTheLockIsWrittenAgain(t *testing.T) {
	cache := cachedb.New(t.TempDir(), cachedb.Options{})
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(cache.Acquire(t.Context()))
	defer cache.Release()
	books := New(cache, t.TempDir(), func(string) {})
	must(books.Lock(t.Context(), func() {}))
	defer books.Unlock()
	path := books.dir.Join(ManifestName)
	refresh := func() []byte {
		must(books.NoticeManifest())
		_, _, err := books.Flush(time.Now())
		must(err)
		return testkit.ReadFile(t, path)
	}
	file, err := cache.StoreBytes("a.sog", []byte("a scene"))
	must(err)
	must(books.Publish(t.Context(), "a.ply", Output{Format: "sog", Files: []File{{Path: file.Name, Digest: file.Digest, Size: file.Size}}}, "", 0))
	want := refresh()

	must(os.Remove(path))
	if got := refresh(); !bytes.Equal(got, want) {
		t.Errorf("after deleting it: %s", got)
	}
	testkit.WriteFile(t, path, []byte("junk"))
	if got := refresh(); !bytes.Equal(got, want) {
		t.Errorf("after damaging it: %s", got)
	}
	testkit.WriteFile(t, path, []byte(`{"version":999}`))
	if err := books.NoticeManifest(); !errors.Is(err, errNewerManifest) {
		t.Errorf("with a newer release's: %v", err)
	}
}
