package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/event"
)

func (p *workdir) link(name, target string) {
	p.must(os.MkdirAll(filepath.Dir(p.path(name)), 0o777))
	if err := os.Symlink(target, p.path(name)); err != nil {
		p.t.Skipf("cannot make links here: %v", err)
	}
}

func TestNoLinkLetsAnOutputOverwriteASource(t *testing.T) {
	for name, c := range map[string]struct{ file, link, target string }{
		"out leads to the sources":      {"assets/x.ply", "out", "assets"},
		"its source leads into out":     {"out/x.ply", "assets/x.ply", "../out/x.ply"},
		"another source leads into out": {"out/y.ply", "assets/x.ply", "../out/y.ply"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProject(t, strings.Replace(sogOnly, "'sog'", "'ply'", 1)+"sh_bands = 0\n")
			p.scene(c.file, 1)
			p.scene("assets/y.ply", 2)
			p.link(c.link, c.target)
			if o := p.run("build"); o.code != 1 || !strings.Contains(o.text, "would overwrite the source assets/x.ply") {
				t.Errorf("exit %d\n%s", o.code, o.text)
			}
			if !bytes.Equal(p.read(c.file), smallPLY(1)) {
				t.Error("the source was overwritten")
			}
		})
	}
}

func TestProjectIsTheSameThroughALink(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	other := &workdir{t: t, dir: t.TempDir()}
	other.link("link", p.dir)
	if o := p.succeed("build", other.path("link/assets/x.ply")); o.Built != 1 {
		t.Errorf("a source named through the link: %s", o.text)
	}
	// One folder has one set of books, and so one lock.
	if o := other.succeed("build", "--config", "link/splatbuild.toml"); len(only[event.Start](o.events)) > 0 {
		t.Errorf("the outputs are not known through the link: %s", o.text)
	}
}
