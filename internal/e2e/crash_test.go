package e2e

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// leftovers lists the temporary folders below the project.
func (p *workdir) leftovers() []string {
	found, _ := fs.Glob(os.DirFS(p.dir), "*/.splatbuild-tmp-*")
	return found
}

func TestKillAtAnyMomentTearsNothing(t *testing.T) {
	t.Parallel()
	p := newProject(t, allFour+"[[rule]]\nsources = ['assets/1.ply']\nsog.bundle = false\n")
	// Each version has other content, and one source that the others lack.
	const versions = 3
	install := func(version int) {
		p.remove("assets")
		for i, name := range []string{"0", "1", fmt.Sprint("only", version, "/x")} {
			p.scene("assets/"+name+".ply", uint64(10*version+i))
		}
	}
	var clean [versions]map[string]string
	whole := map[[2]string]bool{}
	for version := range versions {
		install(version)
		clean[version] = p.cleanBuild()
		for name, hash := range clean[version] {
			whole[[2]string{name, hash}] = true
		}
	}

	random := rand.New(rand.NewPCG(1, 2))
	var longest time.Duration // of a build, so that the kills spread over all of one
	for round, killed := 0, 0; killed < rounds(25, 200); round++ {
		install(random.IntN(versions))
		command := p.command([][]string{{"build"}, {"build", "--force"}}[min(1, round%3)]...)
		start := time.Now()
		p.must(command.Start())
		kill := time.AfterFunc(time.Duration(random.Int64N(int64(longest)+1)), func() { _ = command.Process.Kill() })
		if round == 0 {
			kill.Stop()
		}
		err := command.Wait()
		if kill.Stop(); err == nil {
			longest = time.Since(start)
			continue
		}
		killed++
		if p.exists("out") {
			p.checkNotTorn(whole)
		}

		version := random.IntN(versions)
		install(version)
		start = time.Now()
		p.succeed("build")
		longest = max(longest, time.Since(start))
		if diff := cmp.Diff(clean[version], p.tree("out")); diff != "" || len(p.leftovers()) > 0 {
			t.Fatalf("round %d: after the next build (-clean +got):\n%s\nleft over: %v", round, diff, p.leftovers())
		}
	}
}

// checkNotTorn checks that every file in out is some version's, whole, and that every LOD index has its chunks.
func (p *workdir) checkNotTorn(whole map[[2]string]bool) {
	p.t.Helper()
	for name, hash := range p.tree("out") {
		switch {
		case hash == "" || strings.HasPrefix(name, ".splatbuild-tmp-"):
		case name == "splatbuild-manifest.json":
			if !json.Valid(p.read("out/" + name)) {
				p.t.Fatal("the manifest is torn")
			}
		case !whole[[2]string{name, hash}]:
			p.t.Fatalf("%s is torn", name)
		case path.Base(name) == "lod-meta.json":
			if o := p.run("inspect", "out/"+name); o.code != 0 {
				p.t.Fatalf("%s points at missing files:\n%s", name, o.text)
			}
		}
	}
}
