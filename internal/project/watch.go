package project

import (
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/splatbuild/splatbuild/internal/scratch"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

// watch is a watcher that follows the configuration.
type watch struct {
	poll    bool
	watcher *watcher.Watcher
	config  *rules.Config
	files   []string
}

// follow replaces the watcher if the project now needs other files watched, and reports whether it did.
func (w *watch) follow(p *Project) (bool, error) {
	config, files := p.config(), p.referredFiles()
	if config == w.config && slices.Equal(files, w.files) {
		return false, nil
	}
	inOut := func(path string) bool { return within(config.Out, path) }
	next, err := watcher.New(watcher.Options{
		// The outputs are watched too, to restore one that is deleted or edited.
		Roots: append(rootsOf(config), config.Out),
		Files: append([]string{config.Path}, files...),
		Enter: func(dir string) bool {
			return inOut(dir) && !strings.HasPrefix(filepath.Base(dir), ".") && filepath.Base(dir) != "node_modules" && !within(config.Cache.Dir, dir) ||
				config.Enters(nameOf(config, dir))
		},
		Match: func(file string) bool {
			return inOut(file) && !strings.HasPrefix(filepath.Base(file), scratch.Prefix) || config.Matches(nameOf(config, file))
		},
		Poll: w.poll,
	})
	if err != nil {
		return false, err
	}
	w.close()
	w.watcher, w.config, w.files = next, config, files
	return true, nil
}

func (w *watch) close() {
	if w.watcher != nil {
		_ = w.watcher.Close()
	}
}

func within(dir, path string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (rest == "" || rest[0] == filepath.Separator)
}

// referredFiles lists the files that builds read but that no pattern need match.
func (p *Project) referredFiles() (files []string) {
	config := p.config()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.runs {
		for _, o := range r.plan.outputs {
			for _, name := range o.Companions() {
				files = append(files, pathOf(config, name))
			}
		}
		for _, input := range slices.Concat(r.plan.inputs, r.plan.unreadable) {
			for _, file := range input.Files[1:] {
				files = append(files, filePath(config, input.Name, file.Name))
			}
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}

// alarm rings once at the earliest of the times set. Whoever wanted a later time sets it again then.
type alarm struct {
	rings chan struct{}

	mu    sync.Mutex
	at    time.Time
	timer *time.Timer
}

func (a *alarm) set(at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timer != nil && !a.at.After(at) {
		return
	}
	if a.timer != nil {
		a.timer.Stop()
	}
	a.at = at
	a.timer = time.AfterFunc(time.Until(at), func() {
		a.stop()
		select {
		case a.rings <- struct{}{}:
		default:
		}
	})
}

func (a *alarm) stop() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timer != nil {
		a.timer.Stop()
		a.timer = nil
	}
}
