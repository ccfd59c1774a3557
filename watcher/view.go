package watcher

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// maxHops is the longest chain of links that is watched, as on Linux.
const maxHops = 40

// view is what the disk held at one scan, and what to watch to hear of its
// changes. Watches go on real paths, since a system reports a folder under one
// name only; the view turns those back into the caller's paths.
type view struct {
	stamps  map[string]Stamp    // of the files that matter, by the caller's path
	folders map[string]string   // real path of a walked folder → the caller's
	steps   map[string][]string // real path → the roots, files and links that lead through it

	anchors []string          // the folders of Options.Files
	real    map[string]string // remembers realPath
}

// look scans the disk. Polling has no use for more than the stamps.
func look(o Options, forEvents bool) *view {
	t := walk(o.Roots, o.Enter, o.Match) // what cannot be read is for the caller's own scan to report
	v := &view{stamps: make(map[string]Stamp, len(t.files)), folders: map[string]string{}, steps: map[string][]string{}, real: map[string]string{}}
	for _, entry := range t.files {
		v.stamps[entry.Path] = entry.Stamp
	}
	for _, file := range o.Files {
		if stamp, err := Stat(file); err == nil {
			v.stamps[file] = stamp
		}
		v.anchors = append(v.anchors, filepath.Dir(file))
	}
	if !forEvents {
		return v
	}
	slices.Sort(v.anchors) // a folder sorts before those inside it
	v.anchors = slices.Compact(v.anchors)
	for _, f := range t.folders {
		v.folders[f.real] = f.path
	}
	for _, path := range slices.Concat(o.Roots, o.Files, t.links) {
		v.trace(path, path, 0)
	}
	return v
}

// trace records the names that decide where path leads: its last ones, up to
// the first that is missing, and those of the links among them. It starts in
// the outermost folder of Options.Files that holds path, which is as a rule the
// project's. Watching higher up would bring the events of a whole home folder.
func (v *view) trace(path, owner string, hops int) {
	start := filepath.Dir(path)
	if i := slices.IndexFunc(v.anchors, func(anchor string) bool { return within(path, anchor) }); i >= 0 {
		start = v.anchors[i]
	}
	at := v.resolve(start)
	for at == "" && start != filepath.Dir(start) {
		start = filepath.Dir(start)
		at = v.resolve(start)
	}
	for name := range strings.FieldsFuncSeq(path[len(start):], func(r rune) bool { return r == filepath.Separator }) {
		if at == "" {
			return
		}
		step := child(at, name)
		if owners := v.steps[step]; len(owners) == 0 || owners[len(owners)-1] != owner {
			v.steps[step] = append(v.steps[step], owner)
		} else if hops > 0 && isLink(step) { // a loop
			return
		}
		if target, err := os.Readlink(step); err == nil && hops < maxHops {
			if !filepath.IsAbs(target) {
				target = filepath.Join(at, target)
			}
			v.trace(filepath.Clean(target), owner, hops+1)
		}
		at = v.resolve(step)
	}
}

// resolve returns the real path of a folder, or "" if there is none.
func (v *view) resolve(path string) string {
	resolved, known := v.real[path]
	if !known {
		if _, kind, _ := stat(path); kind == folderType {
			resolved, _ = realPath(path)
		}
		v.real[path] = resolved
	}
	return resolved
}

// watchList returns the real folders to watch, each with its inode, which tells
// it from a later folder of the same name.
func (v *view) watchList() map[string]uint64 {
	list := make(map[string]uint64, len(v.folders))
	for dir := range v.folders {
		list[dir] = 0
	}
	for step := range v.steps {
		list[filepath.Dir(step)] = 0
	}
	for dir := range list {
		if stamp, kind, _ := stat(dir); kind == folderType {
			list[dir] = stamp.Inode
		} else {
			delete(list, dir)
		}
	}
	return list
}

// changesSince returns the files that appeared, changed or went.
func (v *view) changesSince(old *view) (paths []string) {
	for path, stamp := range v.stamps {
		if was, ok := old.stamps[path]; !ok || was != stamp {
			paths = append(paths, path)
		}
	}
	for path := range old.stamps {
		if _, ok := v.stamps[path]; !ok {
			paths = append(paths, path)
		}
	}
	return paths
}
