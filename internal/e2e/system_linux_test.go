package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

// inOwnNamespaces runs the calling test again as root of a user and mount
// namespace of its own, where mounts and limits concern nobody else. It
// reports whether this is that run.
func inOwnNamespaces(t *testing.T) bool {
	if os.Getenv("SPLATBUILD_TEST_INSIDE") != "" {
		return true
	}
	unshare := testkit.Program(t, "unshare")
	if out, err := exec.Command(unshare, "--map-root-user", "--mount", "mount", "-t", "tmpfs", "none", t.TempDir()).CombinedOutput(); err != nil {
		t.Skipf("needs user namespaces: %s", out)
	}
	command := exec.Command(unshare, "--map-root-user", "--mount", os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$", fmt.Sprint("-full=", *full))
	command.Env = append(os.Environ(), "SPLATBUILD_TEST_INSIDE=1", "SPLATBUILD_TEST_BINARY="+binary)
	if out, err := command.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
		t.Fatalf("%v\n%s", err, out)
	}
	return false
}

func TestFullDiskTearsNothing(t *testing.T) {
	t.Parallel()
	if !inOwnNamespaces(t) {
		return
	}
	const diskSize = 4 << 20
	p := &workdir{t: t, dir: t.TempDir()}
	p.must(unix.Mount("none", p.dir, "tmpfs", 0, fmt.Sprint("size=", diskSize)))
	defer func() { p.must(unix.Unmount(p.dir, 0)) }()
	p.configure("cache.max_size = '300kB'\n" + allFour)
	p.scene("assets/x.ply", 1000)
	p.succeed("build")

	failures := 0
	for step, steps := int64(0), int64(rounds(12, 100)); step < steps; step++ {
		whole := map[[2]string]bool{}
		p.scene("assets/x.ply", uint64(step))
		clean := p.cleanBuild()
		for _, tree := range []map[string]string{p.tree("out"), clean} {
			for name, hash := range tree {
				whole[[2]string{name, hash}] = true
			}
		}
		var disk unix.Statfs_t
		p.must(unix.Statfs(p.dir, &disk))
		p.write("filler", make([]byte, int64(disk.Bavail)*disk.Bsize-step*(500<<10)/steps))

		if o := p.run("build"); o.code != 0 {
			failures++
			if o.code != 1 || !strings.Contains(o.text, "space") && !strings.Contains(o.text, "full") {
				t.Errorf("step %d: exit %d without naming the cause:\n%s", step, o.code, o.text)
			}
		}
		p.checkNotTorn(whole)
		p.remove("filler")
		p.succeed("build")
		if diff := cmp.Diff(clean, p.tree("out")); diff != "" || len(p.leftovers()) > 0 {
			t.Fatalf("step %d: with room again (-clean +got):\n%s\nleft over: %v", step, diff, p.leftovers())
		}
	}
	if failures < 2 {
		t.Errorf("the disk was full for only %d builds", failures)
	}
}

func TestWatchLimitLeadsToPolling(t *testing.T) {
	t.Parallel()
	if !inOwnNamespaces(t) {
		return
	}
	p := newProject(t, sogOnly)
	p.must(os.WriteFile("/proc/sys/user/max_inotify_watches", []byte("5"), 0)) // this namespace's own
	for i := range 10 {
		p.must(os.MkdirAll(p.path(fmt.Sprint("assets/", i)), 0o777))
	}
	d := p.startWatch()
	until(d, func(w event.Warning) bool { return strings.Contains(w.Message, "max_user_watches") })
	p.scene("assets/9/x.ply", 1)
	d.published("9/x.sog")
}

func TestOverflowWhileStoppedLeadsToARescan(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	d := p.watch()
	queue, err := strconv.Atoi(strings.TrimSpace(string(testkit.ReadFile(t, "/proc/sys/fs/inotify/max_queued_events"))))
	p.must(err)

	p.must(d.command.Process.Signal(syscall.SIGSTOP))
	p.write("assets/0.tmp", nil)
	for i := range min(queue, 1<<20)/2 + 2000 { // two events each
		p.must(os.Rename(p.path(fmt.Sprintf("assets/%d.tmp", i%2)), p.path(fmt.Sprintf("assets/%d.tmp", 1-i%2))))
	}
	p.scene("assets/new/y.ply", 2) // its events are lost
	p.must(d.command.Process.Signal(syscall.SIGCONT))
	d.published("new/y.sog")
	p.scene("assets/new/y.ply", 3)
	d.published("new/y.sog")
}

func TestSecondBuildOpensNoSource(t *testing.T) {
	t.Parallel()
	p := newProject(t, allFour+"[[rule]]\nsources = ['assets/*.ply']\nwhen.min_splats = 10\nscale = 2\n")
	p.scene("assets/x.ply", 1)
	events, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	p.must(err)
	defer unix.Close(events)
	_, err = unix.InotifyAddWatch(events, p.path("assets/x.ply"), unix.IN_OPEN|unix.IN_CLOSE)
	p.must(err)
	opens := func() int {
		n, _ := unix.Read(events, make([]byte, 4096))
		return max(0, n) / unix.SizeofInotifyEvent / 2
	}

	p.expect(4, 0)
	// Its header, its hash, its last row, and one parse for all four outputs.
	if n := opens(); n == 0 || n > 4 {
		t.Errorf("the first build opened the source %d times", n)
	}
	p.expect(0, 4)
	if n := opens(); n != 0 {
		t.Errorf("the second build opened the source %d times", n)
	}
}

func TestIgnoredFoldersAreNotWatched(t *testing.T) {
	t.Parallel()
	p := newProject(t, "out = 'out'\n[[rule]]\nsources = ['**/*.ply']\noutputs = ['sog']\n")
	for i := range 200 {
		p.must(os.MkdirAll(p.path(fmt.Sprint("node_modules/", i)), 0o777))
		p.must(os.MkdirAll(p.path(fmt.Sprint(".git/objects/", i)), 0o777))
	}
	d := p.watch()
	folder, watches := fmt.Sprintf("/proc/%d/fdinfo/", d.command.Process.Pid), 0
	descriptors, err := os.ReadDir(folder)
	p.must(err)
	for _, descriptor := range descriptors {
		info, _ := os.ReadFile(folder + descriptor.Name())
		watches += bytes.Count(info, []byte("inotify wd:"))
	}
	if watches == 0 || watches > 20 {
		t.Errorf("%d folders are watched", watches)
	}
}

func TestEditThatLeavesNoTraceInTheStampIsOvercome(t *testing.T) {
	t.Parallel()
	p := newProject(t, sogOnly)
	p.scene("assets/x.ply", 1)
	file, err := os.OpenFile(p.path("assets/x.ply"), os.O_RDWR, 0)
	p.must(err)
	defer file.Close()
	mapped, err := unix.Mmap(int(file.Fd()), 0, len(smallPLY(1)), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	p.must(err)
	defer func() { p.must(unix.Munmap(mapped)) }()
	copy(mapped, smallPLY(2)) // only the first write to a page moves the file's times
	p.expect(1, 0)

	copy(mapped, smallPLY(3))
	p.succeed("build", "--force")
	p.equalsCleanBuild()

	copy(mapped, smallPLY(4))
	p.configure(sogOnly + "scale = 2\n")
	p.run("build") // it finds other bytes than were hashed
	p.succeed("build")
	p.equalsCleanBuild()
}

func TestIdleDaemonRests(t *testing.T) {
	t.Parallel()
	p := newProject(t, strings.Replace(sogOnly, "'sog'", "'spz'", 1))
	p.write("assets/x.ply", encodePLY(testkit.Scene(1, 300_000, 3)))
	process := fmt.Sprintf("/proc/%d/", p.watch().command.Process.Pid)
	kilobytes := func(name string) (n int) {
		_, rest, _ := strings.Cut(string(testkit.ReadFile(t, process+"status")), name+":")
		_, err := fmt.Sscan(rest, &n)
		p.must(err)
		return n
	}
	ticks := func() string { // of user and system time
		return strings.Join(strings.Fields(string(testkit.ReadFile(t, process+"stat")))[13:15], " ")
	}
	for deadline := time.Now().Add(patience); ; {
		before := ticks()
		time.Sleep(time.Second)
		now, peak := kilobytes("VmRSS"), kilobytes("VmHWM")
		if ticks() == before && now < peak/2 {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("it holds %d kB of a peak of %d kB; its ticks went from %s to %s", now, peak, before, ticks())
		}
	}
}
