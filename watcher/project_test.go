package watcher

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

// patience only bounds a failing test; a passing one goes on as soon as it can.
const patience = time.Minute

// project is a folder with the root assets/ and the file config.toml.
type project struct {
	*testing.T
	dir     string
	options Options
	system  system
	watcher *Watcher
	marks   int
}

func isPLY(path string) bool { return strings.HasSuffix(path, ".ply") }

func isWanted(dir string) bool {
	return !slices.Contains([]string{"node_modules", ".git", "out"}, filepath.Base(dir))
}

func newProject(t *testing.T, files ...string) *project {
	p := &project{T: t, dir: t.TempDir(), system: realSystem}
	p.options = Options{
		Roots: []string{p.path("assets")}, Files: []string{p.path("config.toml")}, Enter: isWanted, Match: isPLY,
		Settle: 5 * time.Millisecond, PollEvery: 10 * time.Millisecond, SafetyEvery: time.Hour,
	}
	for _, file := range files {
		p.write(file, "first")
	}
	return p
}

// eachMode runs a test with events and with polling.
func eachMode(t *testing.T, files []string, test func(p *project)) {
	for name, poll := range map[string]bool{"events": false, "polling": true} {
		t.Run(name, func(t *testing.T) {
			p := newProject(t, files...)
			p.options.Poll = poll
			test(p)
		})
	}
}

func (p *project) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *project) path(name string) string { return filepath.Join(p.dir, filepath.FromSlash(name)) }
func (p *project) write(name, text string) { testkit.WriteFile(p, p.path(name), []byte(text)) }
func (p *project) rename(from, to string)  { p.must(os.Rename(p.path(from), p.path(to))) }
func (p *project) remove(name string)      { p.must(os.RemoveAll(p.path(name))) }

func (p *project) link(name, target string) {
	p.must(os.MkdirAll(filepath.Dir(p.path(name)), 0o777))
	p.must(os.Symlink(filepath.FromSlash(target), p.path(name)))
}

func (p *project) start() {
	var err error
	p.watcher, err = start(p.options, p.system)
	p.must(err)
	p.Cleanup(func() { p.must(p.watcher.Close()) })
}

func (p *project) next(waitingFor any) Batch {
	p.Helper()
	select {
	case batch := <-p.watcher.Batches():
		for i, path := range batch.Paths {
			batch.Paths[i] = filepath.ToSlash(strings.TrimPrefix(path, child(p.dir, "")))
		}
		return batch
	case <-time.After(patience):
		p.Fatalf("no batch with %v", waitingFor)
		return Batch{}
	}
}

func (p *project) eventually(what string, holds func() bool) {
	p.Helper()
	for began := time.Now(); !holds(); time.Sleep(time.Millisecond) {
		if time.Since(began) > patience {
			p.Fatalf("waited in vain for %s", what)
		}
	}
}

// until returns the paths of all batches up to the one that completes want.
func (p *project) until(want ...string) (seen []string) {
	p.Helper()
	for slices.ContainsFunc(want, func(name string) bool { return !slices.Contains(seen, name) }) {
		seen = append(seen, p.next(want).Paths...)
	}
	return seen
}

// drain returns what is reported up to a change made now. Marks come in pairs,
// so that the scan after a new watch cannot stand in for a later event.
func (p *project) drain() (seen []string) {
	p.Helper()
	for range 2 {
		p.marks++
		p.write("config.toml", strings.Repeat("#", p.marks))
		seen = append(seen, p.until("config.toml")...)
	}
	return slices.DeleteFunc(seen, func(name string) bool { return name == "config.toml" })
}

// expect checks that exactly these files are reported.
func (p *project) expect(want ...string) {
	p.Helper()
	seen := append(p.until(want...), p.drain()...)
	if extra := slices.DeleteFunc(seen, func(name string) bool { return name == "config.toml" || slices.Contains(want, name) }); len(extra) > 0 {
		p.Fatalf("also reported: %q", extra)
	}
}
