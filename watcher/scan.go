package watcher

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// Entry is a file that Scan found.
type Entry struct {
	Path  string
	Stamp Stamp
}

// Scan returns the regular files below the roots that match accepts, sorted by
// path. It goes into the folders below the roots that enter accepts. Both get
// whole paths, are called from several goroutines, and accept everything if nil.
//
// Links are followed, but a folder is listed only once, under its real path if
// the scan reaches that. Dangling links, and links to a folder above
// themselves, are skipped. A missing root is empty. If a folder cannot be read,
// the error names it, and the entries are those of all the others.
func Scan(roots []string, enter func(string) bool, match func(string) bool) ([]Entry, error) {
	t := walk(roots, enter, match)
	slices.SortFunc(t.files, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
	return t.files, errors.Join(t.errors...)
}

// folder is a folder by the name that the walk reached it under, and by the one without links.
type folder struct {
	path, real string
}

// tree is what a walk found, in one folder or in all.
type tree struct {
	files   []Entry
	folders []folder
	linked  []folder // folders behind links
	links   []string // every link that leads to something wanted, or may once its target exists
	errors  []error
}

func (t *tree) fail(err error) {
	if !leadsNowhere(err) {
		t.errors = append(t.errors, err)
	}
}

func everything(string) bool { return true }

// walk goes level by level, and takes up a linked folder only when no real one
// is left. So the name that a folder gets does not depend on timing.
func walk(roots []string, enter, match func(string) bool) *tree {
	if enter == nil {
		enter = everything
	}
	if match == nil {
		match = everything
	}
	all := &tree{}
	var level, linked []folder
	for _, root := range roots {
		root = filepath.Clean(root)
		if _, _, err := stat(root); err != nil {
			all.fail(err)
		} else if resolved, err := realPath(root); err != nil {
			all.fail(err)
		} else if isLink(root) {
			linked = append(linked, folder{root, resolved})
		} else {
			level = append(level, folder{root, resolved})
		}
	}
	var files [][]Entry
	seen := map[string]bool{}
	for len(level) > 0 || len(linked) > 0 {
		if len(level) == 0 {
			level, linked = linked, nil
		}
		slices.SortFunc(level, func(a, b folder) int { return strings.Compare(a.path, b.path) })
		level = slices.DeleteFunc(level, func(f folder) bool {
			again := seen[f.real]
			seen[f.real] = true
			return again
		})
		all.folders = append(all.folders, level...)
		found := make([]tree, len(level))
		parallel.For(len(level), 1, func(i, _ int) { found[i].list(level[i], enter, match) })
		level = nil
		for _, t := range found {
			level, linked = append(level, t.folders...), append(linked, t.linked...)
			files = append(files, t.files)
			all.links = append(all.links, t.links...)
			all.errors = append(all.errors, t.errors...)
		}
	}
	all.files = slices.Concat(files...)
	return all
}

// linkModes includes Windows's junctions and cloud placeholders.
const linkModes = fs.ModeSymlink | fs.ModeIrregular

func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&linkModes != 0
}

// piece is how many names of one folder a goroutine takes at a time.
const piece = 512

// list reads one folder into t.
func (t *tree) list(dir folder, enter, match func(string) bool) {
	file, err := openFolder(dir.path)
	if err != nil {
		t.fail(err)
		return
	}
	defer file.Close()
	entries, err := file.ReadDir(-1)
	if err != nil {
		t.fail(err)
	}
	files := make([]string, 0, len(entries))
	for _, entry := range entries {
		switch name := entry.Name(); {
		case entry.Type().IsRegular():
			files = append(files, name)
		case entry.Type()&linkModes != 0:
			t.follow(child(dir.path, name), dir, enter, match)
		case entry.IsDir() && enter(child(dir.path, name)):
			t.folders = append(t.folders, folder{child(dir.path, name), child(dir.real, name)})
		}
	}
	found := make([]Entry, len(files))
	var mu sync.Mutex
	parallel.For(len(files), piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			path := child(dir.path, files[i])
			if !match(path) {
				continue
			}
			if stamp, kind, err := statIn(file, files[i], path); err != nil {
				mu.Lock()
				t.fail(err)
				mu.Unlock()
			} else if kind == regularType {
				found[i] = Entry{path, stamp}
			}
		}
	})
	t.files = append(slices.DeleteFunc(found, func(e Entry) bool { return e.Path == "" }), t.files...)
}

// follow looks at what a link in dir leads to.
func (t *tree) follow(link string, dir folder, enter, match func(string) bool) {
	stamp, kind, err := stat(link)
	switch {
	case kind == regularType && match(link):
		t.files = append(t.files, Entry{link, stamp})
	case kind == folderType && enter(link):
		if target, err := realPath(link); err != nil {
			t.fail(err)
		} else if !within(dir.real, target) {
			t.linked = append(t.linked, folder{link, target})
		}
	case err != nil && match(link):
		t.fail(err)
	case err == nil || !enter(link):
		return
	}
	t.links = append(t.links, link)
}

// child is filepath.Join for a clean folder and one name, which need no cleaning.
func child(dir, name string) string {
	if os.IsPathSeparator(dir[len(dir)-1]) {
		return dir + name
	}
	return dir + string(filepath.Separator) + name
}

// within reports whether a clean path is dir or lies below it.
func within(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, child(dir, ""))
}
