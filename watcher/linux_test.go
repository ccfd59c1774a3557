//go:build linux

package watcher

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestOverflowLeadsToARescan(t *testing.T) {
	p := newProject(t, "assets/a.txt", "assets/b.txt", "assets/sub/x.ply")
	queue, err := strconv.Atoi(strings.TrimSpace(string(testkit.ReadFile(t, "/proc/sys/fs/inotify/max_queued_events"))))
	p.must(err)
	p.options.Settle = time.Millisecond
	l := newLoop(p.options, realSystem)

	// With the inbox locked nobody reads the kernel's queue, as if the process were stopped.
	l.events.mu.Lock()
	for i := range queue + 8192 { // fsnotify has read up to 4,096
		p.must(os.Chmod(p.path("assets/"+"ab"[i%2:][:1]+".txt"), 0o644))
	}
	p.remove("assets/sub")
	p.write("assets/sub/y.ply", "its events are lost")
	l.events.mu.Unlock()

	p.watcher = l.start()
	defer p.watcher.Close()
	batch := p.next("a rescan")
	seen := batch.Paths
	for !batch.Rescan {
		batch = p.next("a rescan")
		seen = append(seen, batch.Paths...)
	}
	if !slices.Contains(seen, "assets/sub/x.ply") || !slices.Contains(seen, "assets/sub/y.ply") {
		t.Errorf("reported %q", seen)
	}
	p.drain()
	p.write("assets/sub/y.ply", "the new folder is watched")
	p.expect("assets/sub/y.ply")
}

func TestTheWatchLimitLeadsToPolling(t *testing.T) {
	for _, late := range []bool{false, true} {
		p := newProject(t, "assets/x.ply")
		p.system.add = func(w *fsnotify.Watcher, dir string) error {
			if !late || filepath.Base(dir) == "new" {
				return syscall.ENOSPC
			}
			return w.Add(dir)
		}
		p.start()
		p.must(os.Mkdir(p.path("assets/new"), 0o777))
		if notice := p.next("a notice").Notice; !strings.Contains(notice, "fs.inotify.max_user_watches") || !strings.Contains(notice, "polling") {
			t.Errorf("the notice is %q", notice)
		}
		p.write("assets/new/y.ply", "first")
		p.expect("assets/new/y.ply")
	}
}

func TestNoInotifyLeadsToPolling(t *testing.T) {
	for cause, want := range map[error]string{syscall.EMFILE: "fs.inotify.max_user_instances", syscall.ENOSYS: syscall.ENOSYS.Error()} {
		p := newProject(t)
		p.system.open = func() (*fsnotify.Watcher, error) { return nil, fmt.Errorf("inotify: %w", cause) }
		p.start()
		if notice := p.next("a notice").Notice; !strings.Contains(notice, want) {
			t.Errorf("the notice is %q", notice)
		}
		p.write("assets/x.ply", "first")
		p.expect("assets/x.ply")
	}
}

// held counts this process's descriptors and inotify watches.
func held(p *project) (descriptors, watches int) {
	entries, err := os.ReadDir("/proc/self/fdinfo")
	p.must(err)
	for _, entry := range entries {
		info, _ := os.ReadFile("/proc/self/fdinfo/" + entry.Name()) // that of the listing is closed by now
		watches += strings.Count(string(info), "inotify wd:")
	}
	return len(entries), watches
}

func TestNothingLeaks(t *testing.T) {
	p := newProject(t, "assets/0/sub/x.ply")
	goroutines := runtime.NumGoroutine()
	descriptors, _ := held(p)
	p.start()
	_, watches := held(p)
	for i := range 10 {
		p.rename(fmt.Sprint("assets/", i), fmt.Sprint("assets/", i+1))
		p.until(fmt.Sprintf("assets/%d/sub/x.ply", i+1))
	}
	p.drain()
	// A late event makes the watcher drop a watch and add it again.
	p.eventually(fmt.Sprint(watches, " watches, as at first"), func() bool { _, now := held(p); return now == watches })
	p.write("assets/unread.ply", "nobody takes this batch")
	p.must(p.watcher.Close())
	if _, open := <-p.watcher.Batches(); open {
		t.Error("the channel is still open")
	}
	if now, _ := held(p); now != descriptors {
		t.Errorf("%d descriptors became %d", descriptors, now)
	}
	p.eventually(fmt.Sprint(goroutines, " goroutines, as at first"), func() bool { return runtime.NumGoroutine() <= goroutines })
}

func TestScanSkipsPipes(t *testing.T) {
	p := newProject(t, "assets/x.ply")
	p.must(syscall.Mkfifo(p.path("assets/pipe.ply"), 0o666))
	p.link("assets/link.ply", "pipe.ply")
	p.options.Roots = append(p.options.Roots, p.path("assets/pipe.ply"))
	p.expectScan("assets/x.ply")
}

// Permissions do not stop root, so the folder that cannot be opened is one whose path is too long.
func TestScanNamesAFolderThatItCannotRead(t *testing.T) {
	p := newProject(t, "assets/x.ply")
	root, err := os.OpenRoot(p.path("assets"))
	p.must(err)
	defer root.Close()
	p.must(root.MkdirAll("deep/"+strings.Repeat(strings.Repeat("n", 250)+"/", 20), 0o777))
	entries, err := Scan(p.options.Roots, nil, nil)
	if !errors.Is(err, syscall.ENAMETOOLONG) || !strings.Contains(err.Error(), p.path("assets/deep")) {
		t.Errorf("the error is %v", err)
	}
	if len(entries) != 1 {
		t.Errorf("found %v", entries)
	}
}
