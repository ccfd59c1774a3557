package e2e

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/internal/event"
)

// model does random things to a project, as its users and their machines would.
type model struct {
	*workdir
	random  *rand.Rand
	sources map[string]bool
	foreign map[string]string // files in out that are not ours
	outputs []string          // the files of the last clean build
	daemon  *daemon
}

func pick[T any](m *model, from ...T) T { return from[m.random.IntN(len(from))] }

func (m *model) anyName() string {
	return "assets/" + pick(m, "", "sub/", "sub/deep/") + pick(m, "a", "b", "c") + ".ply"
}

func (m *model) edit() {
	name := m.anyName()
	m.scene(name, m.random.Uint64N(5)) // few seeds, so that edits are also undone
	m.sources[name] = true
}

func (m *model) renameOrDelete() {
	if len(m.sources) == 0 {
		return
	}
	name := pick(m, slices.Sorted(maps.Keys(m.sources))...)
	delete(m.sources, name)
	if pick(m, true, false) {
		m.remove(name)
		return
	}
	to := m.anyName()
	m.rename(name, to)
	m.sources[to] = true
}

func (m *model) changeRules() {
	m.configure(strings.Join([]string{
		"out = 'out'", pick(m, "", "cache.max_size = '40kB'"),
		"[[rule]]", pick(m, "sources = ['assets/**/*.ply']", "sources = ['assets/sub/**/*.ply']"),
		"outputs = " + pick(m, "['sog']", "['spz', 'voxel']", "['sog', 'lod']", "['sog', 'lod', 'spz', 'voxel']"),
		"voxel.size = 0.2", "lod.levels = 2",
		pick(m, "", "exclude = ['**/b.ply']"), pick(m, "", "sog.bundle = false"),
		pick(m, "", "voxel.mesh = 'none'", "voxel.mesh = 'faces'"), pick(m, "", "rotate = [0, 90, 0]"),
		pick(m, "", "[[rule]]\nsources = ['assets/sub/**/a.ply']\nvariant = 'low'\noutputs = ['sog']\nsh_bands = 0\nmax_splats = 100"),
	}, "\n") + "\n")
}

func (m *model) damageCache() {
	m.stop() // a disk does not rot under an open database
	switch files := m.cacheFiles(); pick(m, "file", "file", "index", "all") {
	case "file":
		// What a daemon left in the cache depends on timing, and must not bear on the later moves.
		random := rand.New(rand.NewPCG(m.random.Uint64(), 0))
		for _, i := range random.Perm(len(files))[:min(3, len(files))] {
			[]func(string){m.corrupt, m.remove}[random.IntN(2)](files[i])
		}
	case "index":
		m.write(".splatbuild/index.db", []byte("this is no database, and never was"))
	case "all":
		m.remove(".splatbuild")
	}
}

func (m *model) damageOutput() {
	pick(m, m.corrupt, m.remove)("out/" + pick(m, m.outputs...))
}

func (m *model) addForeignFile() {
	name := path.Join(pick(m, ".", "sub", "a.lod", "a"), pick(m, "notes.txt", "old.sog"))
	m.write("out/"+name, []byte(name))
	m.foreign[name] = m.settledTree()[name]
}

func (m *model) restart() {
	if m.daemon != nil {
		m.stop()
	} else {
		m.daemon = m.watch()
	}
}

func (m *model) stop() {
	if m.daemon != nil {
		m.daemon.interrupt()
		m.daemon = nil
	}
}

// settledTree leaves out a daemon's staging folder, which lasts until it is idle.
func (m *model) settledTree() map[string]string {
	for range 100 {
		if files, err := m.tryTree("out"); err == nil {
			maps.DeleteFunc(files, func(name, _ string) bool { return m.daemon != nil && strings.HasPrefix(name, ".splatbuild-tmp-") })
			return files
		}
	}
	return m.tree("out")
}

func (m *model) check(step string) {
	// With a daemon running, build hands its work over.
	if o := m.run("build"); o.code != 0 || len(only[event.Failed](o.events)) > 0 {
		m.t.Fatalf("%s: exit %d\n%s", step, o.code, o.text)
	}
	want, got := m.cleanBuild(), m.settledTree()
	m.outputs = slices.Sorted(maps.Keys(want))
	maps.Copy(want, m.foreign)
	maps.DeleteFunc(got, func(name, _ string) bool {
		_, wanted := want[name]
		return m.daemon != nil && !wanted && strings.Contains(name, ".lod/") // lingering chunks
	})
	if diff := cmp.Diff(want, got); diff != "" {
		m.t.Fatalf("%s: out differs from a clean build's (-clean +got):\n%s", step, diff)
	}
}

func TestAnySequenceOfChangesEndsAsACleanBuild(t *testing.T) {
	for seed := range rounds(2, 10) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			m := &model{workdir: newProject(t, allFour), random: rand.New(rand.NewPCG(uint64(seed), 7)), sources: map[string]bool{}, foreign: map[string]string{}}
			moves := map[string]func(){
				"edit": m.edit, "edit again": m.edit, "rename or delete": m.renameOrDelete, "change rules": m.changeRules,
				"damage cache": m.damageCache, "damage output": m.damageOutput, "add foreign file": m.addForeignFile, "restart": m.restart,
			}
			m.edit()
			m.check("start")
			for i := range rounds(40, 100) {
				move := pick(m, slices.Sorted(maps.Keys(moves))...)
				moves[move]()
				m.check(fmt.Sprintf("step %d, %s", i, move))
			}
		})
	}
}
