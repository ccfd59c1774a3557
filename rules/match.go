package rules

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// name is a file or folder in segments. Sources match by the absolute ones,
// because "../*/*.ply" also reaches into the project's own folder.
type name struct {
	relative, absolute []string
}

func (c *Config) nameOf(source string) name {
	var relative []string
	if source = path.Clean(source); source != "." {
		relative = strings.Split(norm.NFC.String(source), "/")
	}
	up := 0
	for up < len(relative) && relative[up] == ".." {
		up++
	}
	return name{relative, slices.Concat(c.dir[:max(len(c.dir)-up, 0)], relative[up:])}
}

func (c *Config) isWritten(absolute []string) bool {
	return slices.ContainsFunc(c.written, func(dir []string) bool { return within(absolute, dir) })
}

// candidate cuts a source's name, and reports whether any rule may match it.
func (c *Config) candidate(source string) (name, bool) {
	n := c.nameOf(source)
	return n, !path.IsAbs(source) && !strings.HasPrefix(path.Base(source), "._") && !c.isWritten(n.absolute)
}

func (r *Rule) excludes(n name) bool {
	return slices.ContainsFunc(r.exclude, func(g glob) bool { return g.match(n.relative, isExcluded) })
}

// match returns the first of the rule's patterns that matches a file, or nil.
func (r *Rule) match(n name) *pattern {
	for i := range r.sources {
		p := &r.sources[i]
		if len(n.absolute) > len(p.base) && hasPrefix(n.absolute, p.base) && p.rest.match(n.absolute[len(p.base):], isSource) {
			if r.excludes(n) {
				return nil
			}
			return p
		}
	}
	return nil
}

// Roots returns the folders to scan for sources, sorted: the fixed folders of
// the patterns, without those that a scan of another one reaches.
func (c *Config) Roots() []string {
	var all []pattern
	for _, r := range c.Rules {
		all = append(all, r.sources...)
	}
	slices.SortStableFunc(all, func(a, b pattern) int { return slices.Compare(a.base, b.base) })
	var roots []string
	var outer []string
	for i, p := range all {
		if i == 0 || !hasPrefix(p.base, outer) { // Enters accepts every folder on the way to a fixed one
			roots, outer = append(roots, p.root), p.base
		}
	}
	slices.Sort(roots)
	return roots
}

// Enters reports whether a rule can match a file below a folder, which is
// named as sources are. It is false for out (also through a link) and the cache,
// and for node_modules and dot folders unless a pattern names them.
func (c *Config) Enters(dir string) bool {
	n := c.nameOf(dir)
	if c.isWritten(n.absolute) {
		return false
	}
	for i := range c.Rules {
		r := &c.Rules[i]
		for _, p := range r.sources {
			if hasPrefix(p.base, n.absolute) ||
				hasPrefix(n.absolute, p.base) && p.rest.match(n.absolute[len(p.base):], leadsOn) && !r.excludes(n) {
				return !c.isOut(dir)
			}
		}
	}
	return false
}

// isOut asks the disk whether a link makes dir another name of out. Outputs
// found there would be built again, without end.
func (c *Config) isOut(dir string) bool {
	out, err := os.Stat(c.Out)
	if err != nil {
		return false
	}
	info, err := os.Stat(filepath.Join(c.Dir, dir))
	return err == nil && os.SameFile(info, out)
}

// Matches reports whether the patterns of any rule match a file; it does not
// look at when. Extensions match in any case. Files in out or the cache, and
// the ._ files of macOS, never match.
func (c *Config) Matches(source string) bool {
	return c.anyRule(source, func(*Rule) bool { return true })
}

// NeedsFacts reports whether Resolve will look at the facts of a source.
func (c *Config) NeedsFacts(source string) bool {
	return c.anyRule(source, func(r *Rule) bool { return r.conditional })
}

func (c *Config) anyRule(source string, counts func(*Rule) bool) bool {
	n, ok := c.candidate(source)
	for i := 0; ok && i < len(c.Rules); i++ {
		if r := &c.Rules[i]; counts(r) && r.match(n) != nil {
			return true
		}
	}
	return false
}

// Unmatched returns a warning, starting with file:line, for each rule whose
// patterns match none of the sources.
func (c *Config) Unmatched(sources []string) []string {
	idle := slices.Clone(c.Rules)
	for i := 0; i < len(sources) && len(idle) > 0; i++ {
		if n, ok := c.candidate(sources[i]); ok {
			idle = slices.DeleteFunc(idle, func(r Rule) bool { return r.match(n) != nil })
		}
	}
	var warnings []string
	for _, r := range idle {
		advice := "patterns are relative to this file, and only ** looks into subfolders"
		if first := r.Sources[0]; path.Ext(first) == "" && !strings.HasSuffix(first, "*") {
			advice = "for the files in a folder, write " + tomlText(first+"/**/*.ply")
		} else if len(r.Exclude) > 0 {
			advice = "check sources and exclude, which are relative to this file"
		}
		warnings = append(warnings, fmt.Sprintf("%s:%d: no file matches the rule for %s: %s", c.Path, r.Line, strings.Join(r.Sources, ", "), advice))
	}
	return warnings
}
