package project

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

// protectSources fails the outputs that would replace a file that a build reads.
// No name in out is a source's, but links can give one file both kinds of name.
func protectSources(config *rules.Config, plans []*plan) {
	type read struct {
		by   *plan
		path string
	}
	reads := sync.OnceValue(func() map[watcher.Stamp][]read {
		reads := map[watcher.Stamp][]read{}
		for _, p := range plans {
			for _, input := range p.inputs {
				for _, file := range input.Files {
					reads[file.Stamp] = append(reads[file.Stamp], read{p, filePath(config, input.Name, file.Name)})
				}
			}
		}
		return reads
	})
	for _, p := range plans {
		for i := 0; !p.fresh && i < len(p.outputs); i++ {
			o := &p.outputs[i]
			path := filepath.Join(config.Out, filepath.FromSlash(o.target.Path))
			stamp, err := watcher.Stat(path)
			if err != nil {
				continue
			}
			// What we wrote for one source may feed another, as its lod.environment for instance.
			old := p.record.Output(o.Format, o.target.Variant)
			ours := old != nil && old.Path() == o.target.Path
			found := reads()[stamp]
			if j := slices.IndexFunc(found, func(r read) bool { return (r.by == p || !ours) && sameFile(r.path, path) }); j >= 0 {
				o.err = fmt.Errorf("the output %s would overwrite the source %s, as they are one file; keep sources, and links to them, apart from out",
					o.target.Path, nameOf(config, found[j].path))
			}
		}
	}
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}
