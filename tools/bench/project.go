package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/splatbuild/splatbuild/internal/event"
)

var fourOutputs = []string{"sog", "lod", "spz", "voxel"}

// project is the folder of a project whose one rule builds assets/ into out/.
type project string

func (p project) assets() string        { return filepath.Join(string(p), "assets") }
func (p project) out() string           { return filepath.Join(string(p), "out") }
func (p project) cache() string         { return filepath.Join(string(p), ".splatbuild") }
func (p project) source(s scene) string { return filepath.Join(p.assets(), s.name+".ply") }

// emptyProject makes a project with the given cache folder, or "" for its own.
func (b *bench) emptyProject(cache string, outputs ...string) (project, error) {
	p := project(b.folder())
	if cache == "" {
		cache = p.cache()
	}
	config := fmt.Sprintf("out = 'out'\n[cache]\ndir = %q\n[[rule]]\nsources = ['assets/**/*.ply']\noutputs = ['%s']\n",
		filepath.ToSlash(cache), strings.Join(outputs, "', '"))
	if err := os.Mkdir(p.assets(), 0o777); err != nil {
		return p, err
	}
	return p, os.WriteFile(filepath.Join(string(p), "splatbuild.toml"), []byte(config), 0o666)
}

// newProject is emptyProject with a copy of one scene, as in a fresh checkout.
func (b *bench) newProject(s scene, cache string, outputs ...string) (project, error) {
	p, err := b.emptyProject(cache, outputs...)
	if err != nil {
		return p, err
	}
	return p, create(p.source(s), func(w io.Writer) error { return copyFrom(w, s.path) })
}

func (b *bench) build(p project) (*run, error) { return b.splatbuild("-C", string(p), "build") }

// buildNothing is build for a project whose outputs must all come from the cache.
func (b *bench) buildNothing(p project) (*run, error) {
	r, err := b.build(p)
	if err != nil {
		return nil, err
	}
	for _, output := range r.outputs {
		if output.State != event.Cached {
			return nil, fmt.Errorf("%s was built, though it should be in the cache", output.Path)
		}
	}
	r.outputs = nil
	return r, nil
}

func copyFrom(w io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(w, file)
	return err
}

// files holds a folder's files by their paths.
type files map[string]content

type content struct {
	hash [sha256.Size]byte
	size int64
}

func snapshot(folder string) (files, error) {
	found := files{}
	return found, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		hash := sha256.New()
		err = copyFrom(hash, filepath.Join(folder, name))
		found[name] = content{[sha256.Size]byte(hash.Sum(nil)), info.Size()}
		return err
	})
}

// shareIn returns the share of f's bytes that lie in files which other has too.
func (f files) shareIn(other files) float64 {
	var same, all int64
	for name, c := range f {
		if all += c.size; other[name] == c {
			same += c.size
		}
	}
	return float64(same) / float64(all)
}

// differences counts the paths that are not the same in both.
func (f files) differences(other files) (n int) {
	for name, c := range f {
		if other[name] != c {
			n++
		}
	}
	for name := range other {
		if _, ok := f[name]; !ok {
			n++
		}
	}
	return n
}
