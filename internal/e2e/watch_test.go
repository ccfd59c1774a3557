package e2e

import (
	"bytes"
	"context"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestWatchFollowsAddChangeRenameDelete(t *testing.T) {
	for name, args := range map[string][]string{"events": nil, "polling": {"--poll"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProject(t, sogOnly)
			d := p.watch(args...)

			p.scene("assets/a/b/c/x.ply", 1) // in folders that did not exist
			d.published("a/b/c/x.sog")
			p.equalsCleanBuild()

			p.scene("assets/a/b/c/x.ply", 2)
			d.published("a/b/c/x.sog")
			p.equalsCleanBuild()

			p.rename("assets/a", "assets/z")
			if s := tally(d.removed("a/b/c/x.sog")); s.Built != 0 || s.Cached != 1 {
				t.Errorf("a renamed folder: %+v", s)
			}
			p.equalsCleanBuild()

			p.remove("assets/z/b/c/x.ply")
			d.removed("z/b/c/x.sog")
			p.equalsCleanBuild()
			if code := d.interrupt(); code != 130 {
				t.Errorf("exit %d, want 130", code)
			}
		})
	}
}

func TestWatchWaitsForHalfAFile(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	d := p.watch()
	data := smallPLY(1)
	p.write("assets/x.ply", data[:len(data)/2])
	pause := time.After(5 * time.Second)
	events := until[event.Waiting](d)
	<-pause
	file, err := os.OpenFile(p.path("assets/x.ply"), os.O_WRONLY|os.O_APPEND, 0)
	p.must(err)
	_, err = file.Write(data[len(data)/2:])
	p.must(err)
	p.must(file.Close())
	if s := tally(slices.Concat(events, d.published("x.sog"))); s.Built != 1 || s.Failed != 0 {
		t.Errorf("%+v, want one build and no failure", s)
	}
}

func TestWatchGivesUpOnFilesThatStayUnfinished(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	for i, name := range []string{"short", "padded", "copied"} {
		p.scene("assets/"+name+".ply", uint64(i))
	}
	d := p.watch()
	before := p.tree("out")

	data := smallPLY(7)
	reserved := slices.Clone(data)
	clear(reserved[len(data)*3/4:])
	p.write("assets/short.ply", data[:len(data)/2])
	p.write("assets/padded.ply", reserved)
	p.write("assets/copied.ply", reserved)
	for range 3 {
		until[event.Waiting](d)
	}
	if after := p.tree("out"); after["copied.sog"] != before["copied.sog"] || after["padded.sog"] != before["padded.sog"] {
		t.Fatal("a file with a tail of zeros was built at once")
	}
	p.write("assets/copied.ply", data)
	d.published("copied.sog")

	failed := func(e event.Failed) bool { return e.Source == "assets/short.ply" }
	padded := func(e event.Warning) bool {
		return e.Source == "assets/padded.ply" && strings.Contains(e.Message, "dropped")
	}
	for !slices.ContainsFunc(only[event.Failed](d.seen), failed) || !slices.ContainsFunc(only[event.Warning](d.seen), padded) {
		until[event.Idle](d)
	}
	if after := p.tree("out"); after["short.sog"] != before["short.sog"] || after["padded.sog"] == before["padded.sog"] {
		t.Error("want the truncated file's last good output, and the padded file built")
	}
}

func TestOutputsSurviveEveryWayOfSaving(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	d := p.watch()
	saveByRename := func(name string, data []byte) {
		p.write("saving.tmp", data)
		p.rename("saving.tmp", name)
		d.published("x.sog")
	}
	saveByRename("assets/x.ply", smallPLY(2))
	saveByRename("assets/x.ply", smallPLY(3))
	saveByRename("splatbuild.toml", []byte(sogOnly+"scale = 2\n"))
	saveByRename("splatbuild.toml", []byte(sogOnly+"scale = 3\n"))

	excused := 0
	for seed, name := range []string{"assets/x.ply", "assets"} { // the second as git checkout does
		const grace = 2 * time.Second
		start := time.Now()
		p.remove(name)
		time.Sleep(200 * time.Millisecond)
		p.scene("assets/x.ply", uint64(10+seed))
		if events := d.published("x.sog"); time.Since(start) >= grace {
			excused += tally(events).Removed // the machine was so slow that the source may have been gone for that long
		}
	}
	p.remove("splatbuild.toml")
	time.Sleep(200 * time.Millisecond)
	p.configure(sogOnly)
	d.published("x.sog")

	if s := tally(d.seen); s.Removed != excused || s.Failed != 0 {
		t.Errorf("outputs vanished or failed in between: %+v", s)
	}
	p.equalsCleanBuild()
}

func TestTouchingBuildsNothing(t *testing.T) {
	t.Parallel()
	// The pattern covers out and the cache, and an output is itself a PLY.
	p := newProject(t, "out = 'out'\n[[rule]]\nsources = ['**/*.ply']\noutputs = ['ply']\n")
	p.scene("x.ply", 1)
	d := p.watch()
	before, err := os.Stat(p.path("out/x.ply"))
	p.must(err)
	for i := range 20 {
		p.must(os.Chtimes(p.path("x.ply"), time.Now(), time.Now()))
		p.must(os.Chmod(p.path("x.ply"), os.FileMode(0o644+i%2*0o20)))
		time.Sleep(20 * time.Millisecond)
	}
	p.scene("marker.ply", 2)
	if s := tally(d.published("marker.ply")); s.Built != 1 || s.Failed != 0 {
		t.Errorf("%+v, want only the marker built", s)
	}
	after, err := os.Stat(p.path("out/x.ply"))
	p.must(err)
	if !after.ModTime().Equal(before.ModTime()) || len(p.tree("out")) != 3 {
		t.Errorf("the output was touched, or became a source: %v", p.tree("out"))
	}
}

func TestMistakeInConfigurationKeepsTheLastGoodRules(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	d := p.watch()
	p.configure(sogOnly + "sh_band = 0\n")
	until(d, func(e event.Error) bool { return e.Line == 5 && strings.Contains(e.Suggestion, "sh_bands") })
	p.scene("assets/x.ply", 1)
	d.published("x.sog")

	p.configure(strings.Replace(sogOnly, "'sog'", "'spz'", 1))
	d.removed("x.sog")
	p.equalsCleanBuild()

	p.configure(strings.Replace(sogOnly, "'out'", "'moved'", 1))
	d.published("x.sog")
	p.scene("assets/y.ply", 2)
	d.published("y.sog")
	if !p.exists("moved/x.sog") || !p.exists("moved/y.sog") {
		t.Error("the new output folder is not in use")
	}
}

func TestWatchRestoresOutputsAndSurvivesLosingItsCache(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	d := p.watch()
	clean := p.cleanBuild()
	for _, damage := range []func(){
		func() { p.remove("out/x.sog") },
		func() { p.corrupt("out/x.sog") },
		// Each goes in one step, as deleting a folder fails if the daemon writes in it meanwhile.
		func() { p.rename(".splatbuild", "bin/cache"); p.rename("out", "bin/out") },
	} {
		damage()
		until(d, func(o event.Output) bool { return o.Reason != "" })
		eventually(t, "out is as a clean build's", func() bool {
			files, err := p.tryTree("out")
			return err == nil && maps.Equal(files, clean)
		})
	}
}

func TestWatchRestoresOutputsBesideAFailedOne(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly+"[[rule]]\nsources = ['assets/*.ply']\nvariant = 'tiny'\nbudget.max_size = 1\n")
	p.scene("assets/x.ply", 1)
	d := p.watch()
	p.remove("out/x.sog")
	until(d, func(o event.Output) bool { return o.Reason == "x.sog is missing" })
}

func TestManifestDropsALostOutputThatCannotBeRebuilt(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	p.expect(1, 0)
	p.write("assets/x.ply", []byte("<!DOCTYPE html><title>404</title>"))
	d := p.watch()
	p.remove("out/x.sog")
	d.removed("x.sog")
	if manifest := p.read("out/splatbuild-manifest.json"); bytes.Contains(manifest, []byte("x.sog")) {
		t.Errorf("it lists a file that is gone:\n%s", manifest)
	}
}

func TestWatchWaitsForEveryFileOfASource(t *testing.T) {
	t.Parallel()
	p := newProject(t, "out = 'out'\n[[rule]]\nsources = ['assets/*/meta.json']\noutputs = ['lod']\nlod.environment = 'sky.ply'\n")
	p.scene("sky.ply", 1)
	p.succeed("convert", "sky.ply", "whole/meta.json")
	d := p.watch()
	p.write("assets/room/meta.json", p.read("whole/meta.json"))
	until(d, func(w event.Waiting) bool { return strings.Contains(w.Message, ".webp") })
	for name := range p.tree("whole") {
		p.rename("whole/"+name, "assets/room/"+name)
	}
	d.published("room.lod/lod-meta.json")

	sky := smallPLY(2)
	clear(sky[len(sky)*3/4:])
	p.write("sky.ply", sky)
	until(d, func(w event.Waiting) bool { return strings.Contains(w.Message, "zeros") })

	time.Sleep(10 * time.Second) // the source itself is old now
	p.write("sky.ply", sky[:len(sky)/2])
	until(d, func(w event.Waiting) bool { return strings.Contains(w.Message, "sky.ply") })
}

func TestWatchPublishesOnceTheWayIsClear(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	p.must(os.MkdirAll(p.path("out/x.sog"), 0o777))
	d := p.watch()
	if s := tally(d.seen); s.Failed != 1 {
		t.Fatalf("%+v, want a failure", s)
	}
	p.rename("out/x.sog", "moved")
	d.published("x.sog")
}

func TestWatchFollowsEveryFileOfASource(t *testing.T) {
	t.Parallel()
	p := newProject(t, "out = 'out'\n[[rule]]\nsources = ['assets/*/meta.json']\noutputs = ['lod']\nlod.environment = 'sky/{name}.ply'\n")
	p.scene("one.ply", 1)
	p.scene("two.ply", 2)
	p.scene("sky/room.ply", 3)
	p.succeed("convert", "one.ply", "assets/room/meta.json")
	p.succeed("convert", "two.ply", "other/meta.json")
	d := p.watch()

	because := func(want string) {
		t.Helper()
		if starts := only[event.Start](d.published("room.lod/lod-meta.json")); !strings.Contains(starts[0].Reason, want) {
			t.Errorf("rebuilt because %q, want %q", starts[0].Reason, want)
		}
	}
	p.write("assets/room/quats.webp", p.read("other/quats.webp"))
	because("quats.webp")
	p.scene("sky/room.ply", 4)
	because("sky/room.ply changed")
}

func TestReplacedChunksLingerUnderWatch(t *testing.T) {
	t.Parallel()
	p := newProject(t, strings.Replace(sogOnly, "'sog'", "'lod'", 1))
	p.scene("assets/x.ply", 1)
	d := p.watch()
	old := p.tree("out")
	p.scene("assets/x.ply", 2)
	d.published("x.lod/lod-meta.json")
	for name := range old {
		if !p.exists("out/" + name) {
			t.Errorf("%s is gone, though a viewer may hold the old index", name)
		}
	}
	d.interrupt()
	p.equalsCleanBuild()
}

// slowScene keeps a build busy for long enough to do something to it.
func slowScene(seed uint64) []byte { return encodePLY(testkit.Scene(seed, 120_000, 3)) }

// gate returns the configuration of an empty shared cache that answers two
// look-ups and then none until open is called. A build looks each output up
// first, so however fast it is, it gets no further than its SPZ and its SOG.
func gate(t *testing.T) (config string, open func()) {
	var asked atomic.Int32
	opened, open := context.WithCancel(t.Context())
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if asked.Add(1) > 2 {
			<-opened.Done()
		}
		http.NotFound(w, r)
	}))
	t.Cleanup(server.Close)
	return "cache.remote = '" + server.URL + "'\ncache.remote_read_only = true\n", open
}

func TestNewerSaveCancelsTheRunningBuild(t *testing.T) {
	t.Parallel()
	remote, open := gate(t)
	p := newProject(t, remote+allFour)
	d := p.watch()
	first := slowScene(1)
	p.write("assets/x.ply", first)
	// By then it has read the source, so only cancelling can stop it.
	until(d, func(s event.Start) bool { return s.Format == "sog" })
	p.scene("assets/x.ply", 2)
	for _, o := range only[event.Output](until(d, func(s event.Start) bool { return s.Format == "spz" })) {
		if o.Format != "sog" {
			t.Errorf("the stale build went on to make %s", o.Path)
		}
	}
	open()
	d.published("x.lod/lod-meta.json")
	d.interrupt()
	p.equalsCleanBuild()

	// Whatever the cancelled build left under the first version's hash must be right for it.
	p.configure(strings.Replace(sogOnly, "'sog'", "'spz'", 1))
	p.write("assets/x.ply", first)
	p.succeed("build")
	p.equalsCleanBuild()
}

func TestInterruptLeavesNothingHalfWritten(t *testing.T) {
	t.Parallel()
	remote, _ := gate(t)
	p := newProject(t, remote+allFour)
	p.write("assets/x.ply", slowScene(1))
	d := p.startWatch()
	until(d, func(s event.Start) bool { return s.Format == "sog" })
	if code := d.interrupt(); code != 130 || p.exists("out/x.lod") {
		t.Errorf("exit %d, want 130 before the work is done", code)
	}
	manifest := p.read("out/splatbuild-manifest.json")
	for name, hash := range p.tree("out") {
		if name != "splatbuild-manifest.json" && (hash == "" || !bytes.Contains(manifest, []byte(hash))) {
			t.Errorf("%s is not a finished output", name)
		}
	}
}

func TestOnChangeRunsUnderWatchOnly(t *testing.T) {
	t.Parallel()
	// The binary stands in for an engine's tool. No shell sees the arguments.
	const written = "told $HOME; x.spz"
	p := newProject(t, "on_change = ['"+binary+"', 'convert', 'out/x.sog', '"+written+"']\n"+sogOnly)
	p.scene("assets/x.ply", 1)
	p.expect(1, 0)
	if p.exists(written) {
		t.Fatal("on_change ran under build")
	}
	d := p.watch()
	p.scene("assets/x.ply", 2)
	d.published("x.sog")
	eventually(t, "on_change has run", func() bool { return p.exists(written) })
	p.remove("assets/x.ply")
	until(d, func(w event.Warning) bool {
		return strings.Contains(w.Message, "on_change") && strings.Contains(w.Message, "x.sog")
	})
}

func TestWatchSaysThatItsConfigurationIsGone(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/a.ply", 1)
	d := p.watch()
	p.remove("splatbuild.toml")
	until(d, func(w event.Warning) bool { return strings.Contains(w.Message, "splatbuild.toml: ") })
	p.scene("assets/b.ply", 2)
	if again := only[event.Warning](d.published("b.sog")); len(again) > 0 {
		t.Errorf("it went on to say %+v", again)
	}
}
