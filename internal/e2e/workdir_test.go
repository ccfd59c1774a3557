package e2e

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

// Configurations that many tests share.
const (
	sogOnly = "out = 'out'\n[[rule]]\nsources = ['assets/**/*.ply']\noutputs = ['sog']\n"
	allFour = "out = 'out'\n[[rule]]\nsources = ['assets/**/*.ply']\noutputs = ['sog', 'lod', 'spz', 'voxel']\nvoxel.size = 0.2\nlod.levels = 2\n"
)

// workdir is a project folder to run the binary in.
type workdir struct {
	t   *testing.T
	dir string
	env []string
}

func newProject(t *testing.T, config string) *workdir {
	p := &workdir{t: t, dir: t.TempDir()}
	p.configure(config)
	return p
}

func (p *workdir) path(name string) string { return filepath.Join(p.dir, filepath.FromSlash(name)) }

func (p *workdir) write(name string, data []byte) { testkit.WriteFile(p.t, p.path(name), data) }

func (p *workdir) read(name string) []byte { return testkit.ReadFile(p.t, p.path(name)) }

func (p *workdir) configure(config string) { p.write("splatbuild.toml", []byte(config)) }

// scene writes a small scene; another seed gives another one of the same size.
func (p *workdir) scene(name string, seed uint64) { p.write(name, smallPLY(seed)) }

func (p *workdir) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *workdir) remove(name string) { p.must(os.RemoveAll(p.path(name))) }

func (p *workdir) rename(from, to string) {
	p.must(os.MkdirAll(filepath.Dir(p.path(to)), 0o777))
	p.must(os.Rename(p.path(from), p.path(to)))
}

func (p *workdir) exists(name string) bool {
	_, err := os.Lstat(p.path(name))
	return err == nil
}

func smallPLY(seed uint64) []byte { return encodePLY(testkit.Scene(seed, 300, 1)) }

func encodePLY(scene *splat.Scene) []byte {
	var data bytes.Buffer
	if err := ply.Write(context.Background(), &data, scene); err != nil {
		panic(err)
	}
	return data.Bytes()
}

func (p *workdir) command(args ...string) *exec.Cmd {
	command := exec.Command(binary, append(args, "--json")...)
	command.Dir, command.Env = p.dir, append(os.Environ(), p.env...)
	return command
}

// outcome is what one run of the binary said.
type outcome struct {
	event.Summary
	code   int
	events []event.Event
	text   string // both streams
}

// run runs the binary with --json.
func (p *workdir) run(args ...string) outcome {
	p.t.Helper()
	var stdout, stderr bytes.Buffer
	command := p.command(args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		p.t.Fatal(err)
	}
	o := outcome{code: command.ProcessState.ExitCode(), text: stdout.String() + stderr.String()}
	for line := range bytes.Lines(stdout.Bytes()) {
		if e, err := event.Parse(line); err == nil {
			o.events = append(o.events, e)
			if summary, ok := e.(event.Summary); ok {
				o.Summary = summary
			}
		}
	}
	return o
}

// succeed runs the binary and fails the test unless it exits with 0.
func (p *workdir) succeed(args ...string) outcome {
	p.t.Helper()
	o := p.run(args...)
	if o.code != 0 {
		p.t.Fatalf("splatbuild %q: exit %d\n%s", args, o.code, o.text)
	}
	return o
}

// expect builds, and checks how many outputs were built and cached.
func (p *workdir) expect(built, cached int) outcome {
	p.t.Helper()
	o := p.succeed("build")
	if o.Built != built || o.Cached != cached {
		p.t.Fatalf("%d built and %d cached, want %d and %d\n%s", o.Built, o.Cached, built, cached, o.text)
	}
	return o
}

func only[E event.Event](events []event.Event) (found []E) {
	for _, e := range events {
		if e, ok := e.(E); ok {
			found = append(found, e)
		}
	}
	return found
}

func (o outcome) warns(t *testing.T, of string) {
	t.Helper()
	for _, warning := range only[event.Warning](o.events) {
		if strings.Contains(warning.Message, of) {
			return
		}
	}
	t.Fatalf("no warning of %q:\n%s", of, o.text)
}

// tree returns the hash of every file below a folder, and "" for every empty folder.
func (p *workdir) tree(name string) map[string]string {
	p.t.Helper()
	files, err := p.tryTree(name)
	p.must(err)
	return files
}

func (p *workdir) tryTree(name string) (map[string]string, error) {
	files := map[string]string{}
	folder := os.DirFS(p.path(name))
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() {
			if inside, _ := fs.ReadDir(folder, path); len(inside) == 0 && path != "." {
				files[path] = ""
			}
			return nil
		}
		data, err := fs.ReadFile(folder, path)
		files[path] = fmt.Sprintf("%x", sha256.Sum256(data))
		return err
	})
	return files, err
}

// twin returns a fresh project with this one's configuration and sources.
func (p *workdir) twin() *workdir {
	twin := newProject(p.t, string(p.read("splatbuild.toml")))
	if p.exists("assets") {
		p.must(os.CopyFS(twin.path("assets"), os.DirFS(p.path("assets"))))
	}
	return twin
}

// cleanBuild returns what a build from nothing puts in out.
func (p *workdir) cleanBuild() map[string]string {
	p.t.Helper()
	twin := p.twin()
	twin.succeed("build")
	return twin.tree("out")
}

func (p *workdir) equalsCleanBuild() {
	p.t.Helper()
	if diff := cmp.Diff(p.cleanBuild(), p.tree("out")); diff != "" {
		p.t.Fatalf("out differs from a clean build's (-clean +got):\n%s", diff)
	}
}

// cacheFiles returns the names of the cache's stored files.
func (p *workdir) cacheFiles() []string {
	files, _ := fs.Glob(os.DirFS(p.dir), ".splatbuild/files/*/*")
	return files
}

// corrupt changes one byte of a file, and keeps its size.
func (p *workdir) corrupt(name string) {
	data := p.read(name)
	if len(data) > 0 {
		data[len(data)/2] ^= 0x55
	}
	p.write(name, data)
}
