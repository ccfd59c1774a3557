package watcher

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestNewFoldersAreWatchedAtOnce(t *testing.T) {
	eachMode(t, nil, func(p *project) {
		p.start()
		for _, text := range []string{"created", "and changed"} {
			p.write("assets/a/b/c/x.ply", text)
			p.expect("assets/a/b/c/x.ply")
		}
		p.remove("assets/a/b/c/x.ply")
		p.expect("assets/a/b/c/x.ply")
	})
}

func TestEveryWayOfSaving(t *testing.T) {
	eachMode(t, []string{"assets/x.ply", "config.toml", "parts/means.webp"}, func(p *project) {
		p.options.Files = append(p.options.Files, p.path("parts/means.webp"))
		p.start()
		for _, name := range []string{"assets/x.ply", "config.toml", "parts/means.webp"} {
			for _, text := range []string{"second", "the third"} {
				p.write(name+".tmp", text)
				p.rename(name+".tmp", name)
				p.expect(name)
			}
			p.remove(name)
			p.write(name, "after deleting")
			p.expect(name)
			p.write(name, "in place")
			p.expect(name)
		}
	})
}

func TestARemovalWaitsLongerThanAWrite(t *testing.T) {
	p := newProject(t, "assets/x.ply")
	p.options.Settle = time.Hour
	l := newLoop(p.options, realSystem)
	defer func() { p.must(l.events.close()) }()
	name, err := realPath(p.path("assets/x.ply"))
	p.must(err)
	p.remove("assets/x.ply")
	if l.note(name, fsnotify.Remove); !l.missing[name] {
		t.Error("the watcher does not wait for the file to come back")
	}
	p.write("assets/x.ply", "again")
	if l.note(name, fsnotify.Create); len(l.missing) > 0 {
		t.Error("the watcher still waits for a file that is back")
	}
}

func TestFoldersAreRenamedAndRemade(t *testing.T) {
	eachMode(t, []string{"assets/a/b/x.ply"}, func(p *project) {
		p.start()
		p.rename("assets/a", "assets/z")
		p.expect("assets/a/b/x.ply", "assets/z/b/x.ply")
		p.write("assets/z/b/x.ply", "under the new name")
		p.expect("assets/z/b/x.ply")

		for range 3 { // as git checkout does
			p.remove("assets")
			p.write("assets/z/b/x.ply", "checked out")
			p.expect("assets/z/b/x.ply")
			p.write("assets/z/b/x.ply", "and edited")
			p.expect("assets/z/b/x.ply")
		}

		p.rename("assets", "elsewhere")
		p.expect("assets/z/b/x.ply")
		p.write("elsewhere/z/b/x.ply", "no longer ours")
		p.expect()
		p.rename("elsewhere", "assets")
		p.expect("assets/z/b/x.ply")
	})
}

func TestAFolderThatGoesAndComesBackGivesABatch(t *testing.T) {
	p := newProject(t, "assets/a/x.ply")
	p.start()
	p.drain()
	p.rename("assets/a", "away")
	p.rename("away", "assets/a")
	if batch := p.next("the move"); !batch.Rescan && len(batch.Paths) == 0 {
		t.Errorf("the batch is %+v", batch)
	}
}

func TestAnEmptyFolderThatGoesIsNotHiddenByAnotherChange(t *testing.T) {
	p := newProject(t)
	p.must(os.MkdirAll(p.path("assets/empty"), 0o777))
	l := newLoop(p.options, realSystem)
	p.remove("assets/empty")
	p.write("assets/x.ply", "first")
	p.watcher = l.start()
	defer p.watcher.Close()
	if batch := p.next("both changes"); !batch.Rescan || len(batch.Paths) != 1 {
		t.Errorf("the batch is %+v", batch)
	}
}

func TestFoldersAboveARootAreReplaced(t *testing.T) {
	eachMode(t, []string{"a/b/c/x.ply", "other/b/c/x.ply"}, func(p *project) {
		p.options.Roots = []string{p.path("a/b/c")}
		p.start()
		p.expect()
		p.rename("a", "old")
		p.rename("other", "a")
		p.expect("a/b/c/x.ply")
		p.write("a/b/c/x.ply", "second")
		p.expect("a/b/c/x.ply")
	})
}

func TestUnwantedFoldersAreNeitherWalkedNorWatched(t *testing.T) {
	p := newProject(t, "assets/node_modules/a/x.ply", "assets/.git/x.ply", "assets/out/x.ply")
	unwanted := func(path string) bool {
		return strings.Contains(path, "node_modules") || strings.Contains(path, ".git") || strings.Contains(path, child("out", ""))
	}
	p.options.Match = func(path string) bool {
		if unwanted(filepath.Dir(path)) {
			t.Errorf("looked at %s", path)
		}
		return isPLY(path)
	}
	p.system.add = func(w *fsnotify.Watcher, dir string) error {
		if unwanted(child(dir, "")) {
			t.Errorf("watches %s", dir)
		}
		return w.Add(dir)
	}
	p.start()
	for _, name := range []string{"assets/node_modules/a/x.ply", "assets/new/node_modules/x.ply", "assets/out/y.ply", "assets/notes.txt", "beside.ply"} {
		p.write(name, "second")
	}
	p.expect()
}

func TestAnEditThatHidesItsTraces(t *testing.T) {
	eachMode(t, []string{"assets/x.ply"}, func(p *project) {
		future := time.Now().Add(24 * time.Hour)
		p.must(os.Chtimes(p.path("assets/x.ply"), future, future))
		p.start()
		time.Sleep(20 * time.Millisecond) // past a tick of the file system's clock
		p.write("assets/x.ply", "other")
		p.must(os.Chtimes(p.path("assets/x.ply"), future, future))
		p.expect("assets/x.ply")
	})
}

func TestLinksAreFollowed(t *testing.T) {
	eachMode(t, []string{"store/v1.bin", "store/v2.bin", "scans/y.ply", "newer/z.ply"}, func(p *project) {
		p.link("assets/x.ply", "../latest/current")
		p.link("latest/current", "../store/v1.bin")
		p.link("assets/scans", "../scans")
		p.link("assets/later.ply", "../not/yet/there.bin")
		p.link("assets/loop", ".")
		p.link("assets/self.ply", "self.ply")
		p.start()
		p.expect()

		p.write("store/v1.bin", "the target changes")
		p.expect("assets/x.ply")
		p.write("store/new", "the target is replaced")
		p.rename("store/new", "store/v1.bin")
		p.expect("assets/x.ply")
		p.link("latest/next", "../store/v2.bin")
		p.rename("latest/next", "latest/current")
		p.expect("assets/x.ply")
		p.write("store/v1.bin", "no longer the target")
		p.expect()
		p.write("store/v2.bin", "the new target changes")
		p.expect("assets/x.ply")

		p.write("not/yet/there.bin", "now it is")
		p.expect("assets/later.ply")

		p.write("scans/y.ply", "in a linked folder")
		p.expect("assets/scans/y.ply")
		p.remove("assets/scans")
		p.link("assets/scans", "../newer")
		p.expect("assets/scans/y.ply", "assets/scans/z.ply")
	})
}

func TestAProjectBehindALink(t *testing.T) {
	p := newProject(t, "real/assets/x.ply", "dotfiles/config.toml")
	p.link("real/config.toml", "../dotfiles/config.toml")
	p.link("alias", "real")
	p.dir = p.path("alias")
	p.options.Roots, p.options.Files = []string{p.path("assets")}, []string{p.path("config.toml")}
	p.start()
	p.expect()
	p.write("assets/x.ply", "second")
	p.expect("assets/x.ply")
}

func TestOddNames(t *testing.T) {
	eachMode(t, nil, func(p *project) {
		p.start()
		names := []string{"assets/a b/#1 100%.ply", "assets/[old]/café.ply", "assets/場面/部屋.ply", "assets/folder.ply/x.ply"}
		for _, name := range names {
			p.write(name, "first")
		}
		p.expect(names...)
	})
}

func TestASlowReceiverLosesNothing(t *testing.T) {
	p := newProject(t)
	p.must(os.Mkdir(p.path("assets"), 0o777))
	// A folder gets its watch in the step that reports its files.
	var watched sync.Map
	p.system.add = func(w *fsnotify.Watcher, dir string) error {
		watched.Store(filepath.Base(dir), true)
		return w.Add(dir)
	}
	p.start()
	var names []string
	for i := range 20 {
		folder := fmt.Sprint(99 - i)
		names = append(names, "assets/"+folder+"/x.ply")
		p.write("new/x.ply", "first")
		p.rename("new", "assets/"+folder)
		p.eventually("a watch on "+folder, func() bool { _, ok := watched.Load(folder); return ok })
	}
	if slices.Sort(names); !slices.Equal(p.next(names).Paths, names) {
		t.Error("the batches were not merged into one that is sorted")
	}
}

func TestABusyFileDoesNotHoldUpTheOthers(t *testing.T) {
	p := newProject(t, "assets/busy.ply", "assets/x.ply")
	p.options.Settle = maxDelay
	p.start()
	p.write("assets/x.ply", "second")
	for deadline := time.After(patience); ; {
		select {
		case batch := <-p.watcher.Batches():
			if slices.Contains(batch.Paths, p.path("assets/x.ply")) {
				return
			}
		case <-time.After(time.Millisecond):
			p.write("assets/busy.ply", "again")
		case <-deadline:
			t.Fatal("no batch while another file keeps changing")
		}
	}
}

func TestMissingEventsLeadToPolling(t *testing.T) {
	p := newProject(t, "assets/x.ply")
	p.system.add = func(*fsnotify.Watcher, string) error { return nil }
	p.options.SafetyEvery = 30 * time.Millisecond
	p.start()
	for rescans, edits := 0, 0; ; {
		batch := p.next("a notice")
		if strings.Contains(batch.Notice, "polling") && edits > 0 {
			break
		}
		if batch.Rescan {
			if rescans++; rescans%20 == 2 {
				edits++
				p.write("assets/x.ply", strings.Repeat("#", edits))
			}
		}
		if rescans > 200 {
			t.Fatal("the safety scan did not notice that events are missing")
		}
	}
	p.write("assets/y.ply", "first")
	p.until("assets/y.ply")
}

func TestAnIdleWatcherDoesNothing(t *testing.T) {
	p := newProject(t, "assets/x.ply")
	var calls atomic.Int64
	p.options.Match = func(path string) bool { calls.Add(1); return isPLY(path) }
	p.start()
	p.expect()
	time.Sleep(20 * p.options.Settle)
	before := calls.Load()
	testkit.ReadFile(t, p.path("assets/x.ply"))
	time.Sleep(20 * p.options.Settle)
	if n := calls.Load() - before; n != 0 {
		t.Errorf("looked at %d files though nothing changed", n)
	}
}

func TestBadOptions(t *testing.T) {
	for _, o := range []Options{{Roots: []string{"assets"}}, {Files: []string{""}}, {Settle: -1}} {
		if _, err := New(o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
}

// A receiver that looks only at the paths in its batches must end up knowing what a scan finds.
func TestRandomChangesAreAllReported(t *testing.T) {
	p := newProject(t)
	p.start()
	random := rand.New(rand.NewPCG(1, 2))
	dir := func() string {
		name := "assets"
		for range random.IntN(4) {
			name += "/" + string(rune('a'+random.IntN(2)))
		}
		return name
	}
	file := func() string { return fmt.Sprintf("%s/%d.ply", dir(), random.IntN(2)) }
	known := map[string]string{}
	for step := range 300 {
		switch random.IntN(8) { // what cannot be done, such as moving a folder into itself, is skipped
		case 0:
			_ = os.RemoveAll(p.path(dir()))
		case 1, 2:
			_ = os.Rename(p.path(dir()), p.path(dir()))
		case 3:
			_ = os.Rename(p.path(file()), p.path(file()))
		default:
			p.write(file(), strings.Repeat("#", step))
		}
		if random.IntN(3) > 0 {
			continue
		}
		entries, err := Scan(p.options.Roots, nil, nil)
		p.must(err)
		truth := map[string]string{}
		for _, entry := range entries {
			truth[entry.Path] = string(testkit.ReadFile(t, entry.Path))
		}
		// Draining first keeps the receiver from seeing a state that the watcher has not.
		for names := p.drain(); ; names = p.next(fmt.Sprint("the changes up to step ", step)).Paths {
			for _, name := range names {
				delete(known, p.path(name))
				if text, ok := truth[p.path(name)]; ok {
					known[p.path(name)] = text
				}
			}
			if maps.Equal(known, truth) {
				break
			}
		}
	}
}
