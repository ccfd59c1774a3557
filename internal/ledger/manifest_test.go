package ledger

import (
	"errors"
	"path/filepath"
	"testing"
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
