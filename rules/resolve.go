package rules

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// Facts are what when can ask about a source.
type Facts struct {
	Splats int
	Bytes  int64
	Bands  int
}

func (r *Rule) admits(f Facts) bool {
	return r.least.Splats <= f.Splats && f.Splats <= r.most.Splats &&
		r.least.Bytes <= f.Bytes && f.Bytes <= r.most.Bytes &&
		r.least.Bands <= f.Bands && f.Bands <= r.most.Bands
}

// Target is one set of files to build from a source.
type Target struct {
	Variant  string // "" for the plain set
	Stem     string // the slash path below out, with the variant and without extension: "levels/lobby.mobile"
	Settings Settings
	Rules    []int // the indices of the rules that applied, in the order that they did
}

// Resolve returns what to build from a source: the plain target, then the
// variants in the order of the file, leaving out those with no outputs. The
// facts matter only if NeedsFacts says so. What the settings point to is
// shared between calls: change it through Settings.Set only.
func (c *Config) Resolve(source string, f Facts) ([]Target, error) {
	n, ok := c.candidate(source)
	if !ok {
		return nil, nil
	}
	var first *pattern // whatever when says, so that a source that grows keeps its path
	targets := []Target{{}}
	for i := range c.Rules {
		r := &c.Rules[i]
		p := r.match(n)
		if first == nil {
			first = p
		}
		if p == nil || r.conditional && !r.admits(f) {
			continue
		}
		at := slices.IndexFunc(targets, func(t Target) bool { return t.Variant == r.Variant })
		if at < 0 {
			at, targets = len(targets), append(targets, Target{Variant: r.Variant})
		}
		targets[at].Rules = append(targets[at].Rules, i)
	}
	if first == nil {
		return nil, nil
	}
	stem, err := stemOf(n.absolute, len(n.absolute)-len(first.base))
	if err != nil {
		return nil, err
	}
	for i := range targets {
		t := &targets[i]
		t.Stem, t.Settings = stem, Defaults()
		if t.Variant != "" {
			t.Stem += "." + t.Variant
			t.Rules = slices.Concat(targets[0].Rules, t.Rules)
		}
		for _, rule := range t.Rules {
			for _, a := range c.Rules[rule].settings {
				a.key.store(&t.Settings, a.value)
			}
		}
		t.Settings.LOD.expand(path.Clean(source))
	}
	return slices.DeleteFunc(targets, func(t Target) bool { return len(t.Settings.Outputs) == 0 }), nil
}

func isIndexFile(name string) bool {
	return strings.EqualFold(name, "meta.json") || strings.EqualFold(name, "lod-meta.json")
}

// stemOf makes an output's path from the last segments of its source's.
func stemOf(absolute []string, keep int) (string, error) {
	last := len(absolute) - 1
	isFolder := last > 0 && isIndexFile(absolute[last])
	if isFolder {
		absolute, keep = absolute[:last], max(keep-1, 1)
	}
	parts := slices.Clone(absolute[len(absolute)-keep:])
	parts[keep-1] = bareName(parts[keep-1], isFolder)
	stem := strings.Join(parts, "/")
	if !fs.ValidPath(stem) || stem == "." || strings.Contains(stem, `\`) {
		return "", errors.New("the name cannot be that of an output: rename the file, in UTF-8 and without backslashes")
	}
	return stem, nil
}

// bareName is a source's name without extension. A scene of several files goes by its folder.
func bareName(name string, isFolder bool) string {
	if stem, ok := strings.CutSuffix(name, ".lod"); isFolder && ok && stem != "" {
		return stem
	}
	stem, _ := cutExtension(name)
	return stem
}

// expand fills in {dir} and {name}.
func (l *LOD) expand(source string) {
	if l.Environment == "" && len(l.LevelSources) == 0 {
		return
	}
	name := bareName(path.Base(source), false)
	if isIndexFile(name) {
		name = bareName(path.Base(path.Dir(source)), true)
	}
	placeholders := strings.NewReplacer("{dir}", path.Dir(source), "{name}", name)
	if l.Environment != "" {
		l.Environment = path.Clean(placeholders.Replace(l.Environment))
	}
	for i, file := range l.LevelSources {
		l.LevelSources[i] = path.Clean(placeholders.Replace(file))
	}
}

// Value is one setting of a target, and where it came from.
type Value struct {
	Key   string // dotted
	Value string // TOML
	Line  int    // of the key that set it; 0 for a default
}

// Explain returns every setting of a target that c resolved, always in the same order.
func (c *Config) Explain(t Target) []Value {
	lines := map[string]int{}
	replay := Defaults()
	for _, rule := range t.Rules {
		for _, a := range c.Rules[rule].settings {
			a.key.store(&replay, a.value)
			lines[a.key.name] = a.line
			for _, option := range below(settingKeys, a.key.name) {
				if a.key.load(&replay) != "true" { // switching off forgets the options
					delete(lines, option.name)
				}
			}
		}
	}
	values := make([]Value, len(settingKeys))
	for i, k := range settingKeys {
		values[i] = Value{k.name, k.load(&t.Settings), lines[k.name]}
	}
	return values
}
