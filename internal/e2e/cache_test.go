package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestEditThatKeepsSizeAndTimeIsNoticed(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	for i, when := range []time.Time{time.Now().Add(-time.Hour), time.Now().Add(time.Hour)} {
		for seed := range 2 {
			p.scene("assets/x.ply", uint64(2*i+seed))
			p.must(os.Chtimes(p.path("assets/x.ply"), when, when))
			p.expect(1, 0)
		}
	}
}

func TestDamageIsRepairedWithAWarning(t *testing.T) {
	eachCacheFile := func(do func(*workdir, string)) func(*workdir) {
		return func(p *workdir) {
			for _, name := range p.cacheFiles() {
				do(p, name)
			}
			p.remove("out")
		}
	}
	for name, c := range map[string]struct {
		damage  func(*workdir)
		built   int
		warning string
	}{
		"output deleted":      {func(p *workdir) { p.remove("out/x.voxel.bin") }, 0, ""},
		"output edited":       {func(p *workdir) { p.corrupt("out/x.sog") }, 0, "x.sog had been edited"},
		"manifest junk":       {func(p *workdir) { p.write("out/splatbuild-manifest.json", []byte("<<<<<<< HEAD")) }, 0, "damaged"},
		"cache files missing": {eachCacheFile((*workdir).remove), 4, "missing or damaged"},
		"cache files changed": {eachCacheFile((*workdir).corrupt), 4, "missing or damaged"},
		"index junk":          {func(p *workdir) { p.write(".splatbuild/index.db", bytes.Repeat([]byte("junk"), 5000)) }, 4, "damaged"},
		"index pages junk": {func(p *workdir) {
			data := p.read(".splatbuild/index.db")
			copy(data[4096:], bytes.Repeat([]byte{0xff}, len(data)))
			p.write(".splatbuild/index.db", data)
		}, 4, "damaged"},
		"cache deleted": {func(p *workdir) { p.remove(".splatbuild") }, 4, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProject(t, allFour)
			p.scene("assets/x.ply", 1)
			p.expect(4, 0)
			want := p.tree("out")
			c.damage(p)
			if o := p.expect(c.built, 4-c.built); c.warning != "" {
				o.warns(t, c.warning)
			}
			if diff := cmp.Diff(want, p.tree("out")); diff != "" {
				t.Fatal(diff)
			}
			p.succeed("build")
			if warnings := only[event.Warning](p.expect(0, 4).events); len(warnings) > len(only[event.Warning](p.twin().succeed("build").events)) {
				t.Errorf("the damage lasts: %v", warnings)
			}
		})
	}
}

func TestMovedProjectIsAllCacheHits(t *testing.T) {
	t.Parallel()
	p := newProject(t, allFour)
	p.scene("assets/x.ply", 1)
	p.expect(4, 0)
	for _, withOutputs := range []bool{true, false} {
		moved := &workdir{t: t, dir: filepath.Join(t.TempDir(), "a b#c%20?d")}
		p.must(os.CopyFS(moved.dir, os.DirFS(p.dir)))
		if !withOutputs {
			moved.remove("out")
		}
		moved.expect(0, 4)
		moved.equalsCleanBuild()
	}
	p.expect(0, 4)
}

func TestBuildsAtOnceAllEndRight(t *testing.T) {
	t.Parallel()
	config := fmt.Sprintf("cache.dir = '%s'\n%s", t.TempDir(), allFour)
	projects := []*workdir{newProject(t, config), newProject(t, config)}
	for i, p := range projects {
		for j := range 4 {
			p.scene(fmt.Sprintf("assets/%d.ply", j), uint64(i+j))
		}
	}
	// The same folder under a second name, so that its build cannot hand over to the daemon.
	projects[0].write("other.toml", []byte(config))
	d := projects[0].startWatch()
	var group sync.WaitGroup
	for i := range 6 {
		group.Go(func() {
			command := projects[i%2].command("build")
			if i == 0 {
				command = projects[0].command("build", "--config", "other.toml")
			}
			if out, err := command.CombinedOutput(); err != nil || bytes.Contains(out, []byte("locked")) {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
	group.Wait()
	until[event.Idle](d)
	d.interrupt() // or it would take up the new configuration, and write in out
	for _, p := range projects {
		p.configure(allFour)
		p.equalsCleanBuild()
	}
}

func TestOneBadSourceAmongFiveHundred(t *testing.T) {
	t.Parallel()
	p := newProject(t, strings.Replace(sogOnly, "'sog'", "'spz'", 1))
	for i := range 500 {
		p.write(fmt.Sprintf("assets/%d/%d.ply", i%7, i), encodePLY(testkit.Scene(uint64(i), 5, 0)))
	}
	p.write("assets/3/3.ply", []byte("<!DOCTYPE html><title>404</title>"))
	o := p.run("build")
	if failures := only[event.Failed](o.events); o.code != 1 || o.Built != 499 || len(failures) != 1 || failures[0].Source != "assets/3/3.ply" {
		t.Fatalf("exit %d, %+v, %+v", o.code, o.Summary, failures)
	}
}

func TestEvictionKeepsTheRecentlyUsed(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 0)
	size := only[event.Output](p.expect(1, 0).events)[0].Bytes
	p.configure(fmt.Sprintf("cache.max_size = %d\n%s", size*7/2, sogOnly))
	// Room for three: using 0 again saves it, and 1 goes.
	for i, step := range []struct{ seed, built int }{{1, 1}, {2, 1}, {0, 0}, {3, 1}, {0, 0}, {2, 0}, {1, 1}} {
		p.scene("assets/x.ply", uint64(step.seed))
		p.expect(step.built, 1-step.built)
		if files := p.cacheFiles(); len(files) > 3 {
			t.Fatalf("step %d: %d files in the cache", i, len(files))
		}
	}
}

func TestEditRebuildsOnlyTheChunksThatItTouched(t *testing.T) {
	t.Parallel()
	p := newProject(t, strings.Replace(sogOnly, "'sog'", "'lod'", 1)+"lod = { levels = 2, chunk_splats = 2048 }\n")
	scene := testkit.Scene(1, 30_000, 0)
	chunks := func() (built, cached int) {
		p.write("assets/x.ply", encodePLY(scene))
		o := only[event.Output](p.expect(1, 0).events)[0]
		return o.ChunksBuilt, o.ChunksCached
	}
	all, _ := chunks()

	order := make([]uint32, scene.Len())
	for i := range order {
		order[i] = uint32(len(order) - 1 - i)
	}
	scene = scene.Gather(order)
	if built, cached := chunks(); built != 0 || cached != all {
		t.Errorf("another row order: %d chunks built, %d of %d cached", built, cached, all)
	}
	scene = scene.Slice(1, scene.Len())
	if built, _ := chunks(); built == 0 || built > 2 {
		t.Errorf("one splat fewer: %d of %d chunks built, want one a level at most", built, all)
	}
	p.equalsCleanBuild()
}

func TestOddNamesAndLinks(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	names := []string{"a b", "c#d", "e%20f", "[g]", "café", "場景"}
	for i, name := range names {
		p.scene("assets/"+name+".ply", uint64(i))
	}
	p.scene("assets/SCENE.PLY", 10)
	p.write("assets/._café.ply", []byte("Mac OS X"))
	p.scene("elsewhere/inner.ply", 11)
	p.scene("target.ply", 12)
	p.scene("assets/node_modules/pkg/x.ply", 13)
	p.scene("assets/.git/x.ply", 14)
	for link, target := range map[string]string{"folder": "../elsewhere", "file.ply": "../target.ply", "loop": ".", "dangling.ply": "nowhere"} {
		p.link("assets/"+link, target)
	}
	names = append(names, "SCENE", "folder/inner", "file")
	p.expect(len(names), 0)
	for _, name := range names {
		if !p.exists("out/" + name + ".sog") {
			t.Errorf("no output for %s", name)
		}
	}
}

func TestNothingIsWrittenOrDeletedOutsideOut(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	p.expect(1, 0)
	p.write("precious/x.sog", p.read("out/x.sog"))
	p.link("out/link", "../precious")
	manifest, want := string(p.read("out/splatbuild-manifest.json")), p.tree("precious")
	for _, path := range []string{"../precious/x.sog", "link/x.sog"} {
		forged := strings.NewReplacer(`"assets/x.ply"`, `"gone.ply"`, `"x.sog"`, `"`+path+`"`).Replace(manifest)
		p.write("out/splatbuild-manifest.json", []byte(forged))
		p.succeed("build")
	}
	p.scene("assets/link/x.ply", 2)
	if o := p.run("build"); o.Failed != 1 {
		t.Errorf("publishing through a link that leaves out: %s", o.text)
	}
	if diff := cmp.Diff(want, p.tree("precious")); diff != "" {
		t.Error(diff)
	}
}

func TestMemoryLimitAdmitsOneSourceAtATime(t *testing.T) {
	t.Parallel()
	p := newProject(t, "memory_limit = '40MB'\n"+allFour) // room for one job, however small
	for i := range 4 {
		p.scene(fmt.Sprintf("assets/%d.ply", i), uint64(i))
	}
	var turns []string
	for _, start := range only[event.Start](p.succeed("build", "-j", "4").events) {
		turns = append(turns, start.Source)
	}
	if turns = slices.Compact(turns); len(turns) != 4 {
		t.Errorf("sources were built side by side: %v", turns)
	}
}
