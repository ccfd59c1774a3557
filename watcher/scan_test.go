package watcher

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func (p *project) expectScan(want ...string) {
	p.Helper()
	entries, err := Scan(p.options.Roots, isWanted, isPLY)
	p.must(err)
	var got []string
	for _, entry := range entries {
		got = append(got, filepath.ToSlash(strings.TrimPrefix(entry.Path, child(p.dir, ""))))
		if stamp, err := Stat(entry.Path); err != nil || stamp != entry.Stamp {
			p.Errorf("%s has the stamp %v, but Stat gives %v, %v", entry.Path, entry.Stamp, stamp, err)
		}
	}
	if !slices.Equal(got, want) {
		p.Errorf("found %q, want %q", got, want)
	}
}

func TestScanListsEachFolderOnce(t *testing.T) {
	p := newProject(t, "assets/z/deep/x.ply", "assets/b.ply", "assets/b.txt", "assets/node_modules/n.ply", "scans/s.ply", "beside.ply")
	p.link("assets/a", "z/deep") // sorts first and is nearer, but is not the real path
	p.link("assets/one", "../scans")
	p.link("assets/two", "../scans")
	p.link("scans/back", "../assets")
	p.link("assets/up", "..")
	p.link("assets/file.ply", "b.ply")
	p.link("assets/dangling.ply", "nothing")
	p.link("assets/self.ply", "self.ply")
	p.link("alias", "assets/z")
	p.options.Roots = []string{p.path("alias"), p.path("assets"), p.path("assets/z"), p.path("missing"), p.path("beside.ply"), p.path("beside.ply/below")}
	p.expectScan("assets/b.ply", "assets/file.ply", "assets/one/s.ply", "assets/z/deep/x.ply")
}

func TestScanOfALargeFolder(t *testing.T) {
	var names []string
	for i := range 2*piece + 1 {
		names = append(names, fmt.Sprintf("assets/%04d.ply", i))
	}
	newProject(t, names...).expectScan(names...)
}

func TestStat(t *testing.T) {
	p := newProject(t, "x.ply", "y.ply")
	info, err := os.Stat(p.path("x.ply"))
	p.must(err)
	x, err := Stat(p.path("x.ply"))
	p.must(err)
	y, err := Stat(p.path("y.ply"))
	p.must(err)
	if x.Size != info.Size() || x.Mtime != info.ModTime().UnixNano() || x.Ctime < x.Mtime || x.Inode == y.Inode {
		t.Errorf("the stamps are %+v and %+v", x, y)
	}
	if _, err := Stat(p.path("missing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the error is %v", err)
	}
}

// BenchmarkScan sets Scan beside find, which has to stat each file for -size.
func BenchmarkScan(b *testing.B) {
	const files = 10_000
	dir := b.TempDir()
	for i := range files {
		testkit.WriteFile(b, filepath.Join(dir, fmt.Sprint(i%20), fmt.Sprint(i%500), fmt.Sprint(i, ".ply")), nil)
	}
	b.Run("Scan", func(b *testing.B) {
		for b.Loop() {
			if entries, err := Scan([]string{dir}, nil, isPLY); len(entries) != files {
				b.Fatal(len(entries), err)
			}
		}
	})
	b.Run("find", func(b *testing.B) {
		for b.Loop() {
			testkit.Run(b, "find", dir, "-name", "*.ply", "-size", "+1")
		}
	})
}
