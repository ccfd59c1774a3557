package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/internal/event"
)

func TestReplacingAForeignFileWarns(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/a.ply", 1)
	p.scene("assets/b.ply", 2)
	p.write("out/a.sog", []byte("made by hand"))
	p.succeed("convert", "assets/b.ply", "out/b.sog") // the same bytes, so nothing is replaced
	warnings := only[event.Warning](p.expect(2, 0).events)
	if len(warnings) != 1 || warnings[0].Source != "assets/a.ply" || !strings.HasPrefix(warnings[0].Message, "a.sog replaced a file") {
		t.Errorf("got %+v", warnings)
	}

	// Its own earlier version is not foreign, nor is that of a source with another extension.
	p.configure(strings.Replace(sogOnly, "*.ply", "*", 1))
	p.scene("assets/a.ply", 3)
	p.succeed("convert", "assets/a.ply", "assets/b.spz")
	p.remove("assets/b.ply")
	if warnings := only[event.Warning](p.expect(2, 0).events); len(warnings) > 0 {
		t.Errorf("got %+v", warnings)
	}
}

func TestConvertingAgainDeletesOnlyItsOwnChunks(t *testing.T) {
	t.Parallel()
	p := &workdir{t: t, dir: t.TempDir()}
	p.scene("a.ply", 1)
	p.scene("b.ply", 2)
	p.succeed("convert", "a.ply", "again/lod-meta.json")
	chunks, _ := filepath.Glob(p.path("again/[01]_*"))
	renamed, beside := filepath.Base(chunks[0]), filepath.Base(chunks[1])+"/notes.txt"
	p.rename("again/"+renamed, "again/0_0") // as other tools name a chunk
	p.write("again/lod-meta.json", []byte(strings.Replace(string(p.read("again/lod-meta.json")), renamed, "0_0", 1)))
	p.write("again/"+beside, []byte("mine"))
	p.write("fresh/"+beside, []byte("mine"))
	p.must(os.CopyFS(p.path("fresh/0_0"), os.DirFS(p.path("again/0_0"))))

	p.succeed("convert", "b.ply", "fresh/lod-meta.json")
	for range 2 {
		p.succeed("convert", "b.ply", "again/lod-meta.json")
		if diff := cmp.Diff(p.tree("fresh"), p.tree("again")); diff != "" {
			t.Errorf("-want +got:\n%s", diff)
		}
	}
}
