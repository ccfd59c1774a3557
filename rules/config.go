// Package rules reads splatbuild.toml and answers what it asks for: which
// files are sources, and with which settings each is built. It builds nothing.
//
// Every rule that matches a source applies, top to bottom, and a later key
// replaces an earlier one. A source's name is its slash path relative to the
// configuration's folder, and may start with "../".
package rules

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// FileName is the name of a project's configuration.
const FileName = "splatbuild.toml"

// Config is a checked configuration. It is safe for concurrent use; changing
// its fields does not change what it matches.
type Config struct {
	Path, Dir   string   // of the file; absolute
	Out         string   // absolute
	MemoryLimit int64    // bytes; 0 is automatic
	OnChange    []string // a program and its arguments
	Cache       struct {
		Dir            string // absolute
		MaxSize        int64  // bytes
		Remote         string // a URL without credentials, or ""
		RemoteReadOnly bool
	}
	Server struct {
		Listen  string   // host:port; "" is the server's default
		Origins []string // as browsers send them
	}
	Rules []Rule

	dir     []string   // Dir, in segments
	written [][]string // the folders that builds write to
}

// Rule is one [[rule]].
type Rule struct {
	Line             int // of its header
	Sources, Exclude []string
	Variant          string

	sources     []pattern
	exclude     []glob
	conditional bool
	least, most Facts
	settings    []assignment
}

// Find returns the path of the configuration in dir or the nearest folder above it.
func Find(dir string) (string, error) {
	start, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	for dir = start; ; dir = filepath.Dir(dir) {
		path := filepath.Join(dir, FileName)
		if info, err := os.Lstat(path); err == nil && !info.IsDir() {
			return path, nil
		}
		if dir == filepath.Dir(dir) {
			return "", fmt.Errorf("no %s in %s or any folder above it: run `splatbuild init` to write one", FileName, start)
		}
	}
}

// Load reads and checks a configuration. A mistake in it is an *Error.
func Load(path string) (*Config, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse checks data as the configuration at path, which it does not read. The
// text may be UTF-8 or UTF-16. A mistake in it is an *Error.
func Parse(path string, data []byte) (*Config, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileSize {
		return nil, &Error{File: path, Line: 1, Column: 1, Message: fmt.Sprintf("the file is larger than %d MiB", maxFileSize>>20), Suggestion: "check that this is the configuration, and not a scene"}
	}
	c := &Config{Path: absolute, Dir: filepath.Dir(absolute), Out: "splats"}
	c.dir = segments(c.Dir)
	c.Cache.Dir, c.Cache.MaxSize = ".splatbuild", 10e9
	d := document{path, decode(data)}
	if m := c.read(d); m != nil {
		return nil, d.explain(m)
	}
	return c, nil
}

const ruleHint = `a rule is three lines: [[rule]], sources = ["assets/**/*.ply"] and outputs = ["sog"]`

func (c *Config) read(d document) *mistake {
	values, m := d.parse()
	if m != nil {
		return m
	}
	root := locate(d.text)
	listed, hasRules := values["rule"]
	delete(values, "rule")
	w := walker{keys: configKeys}
	if m := w.table(root, "", values); m != nil {
		return m
	}
	for _, a := range w.found {
		a.key.store(c, a.value)
	}
	if m := c.placeFolders(root); m != nil {
		return m
	}
	// An editor that empties the file before writing it must not make a watcher remove every output.
	if !hasRules {
		return &mistake{0, "there is no [[rule]], so nothing would be built", ruleHint}
	}
	tables, ok := tablesOf(listed)
	if !ok {
		return &mistake{root.at("rule").offset, "rule must be a list of tables", "start every rule with [[rule]], in double brackets"}
	}
	hasOutputs := len(tables) == 0
	for i, table := range tables {
		rule, m := c.readRule(d, root.at("rule").index(i), table)
		if m != nil {
			return m
		}
		c.Rules = append(c.Rules, rule)
		hasOutputs = hasOutputs || table["outputs"] != nil
	}
	if !hasOutputs {
		return &mistake{root.at("rule").index(0).offset, "no rule has outputs, so nothing would be built", `add outputs = ["sog"]`}
	}
	return nil
}

// tablesOf accepts [[rule]] headers and rule = [{…}] alike.
func tablesOf(value any) ([]map[string]any, bool) {
	elements, inline := value.([]any)
	if !inline {
		tables, ok := value.([]map[string]any)
		return tables, ok
	}
	tables := make([]map[string]any, len(elements))
	for i, element := range elements {
		if tables[i], _ = element.(map[string]any); tables[i] == nil {
			return nil, false
		}
	}
	return tables, true
}

// placeFolders makes out and the cache absolute, and keeps them apart.
func (c *Config) placeFolders(root *place) *mistake {
	outAt, cacheAt := root.at("out").offset, root.at("cache").at("dir").offset
	for _, folder := range []struct {
		name   string
		path   *string
		offset int
	}{{"out", &c.Out, outAt}, {"cache.dir", &c.Cache.Dir, cacheAt}} {
		path := *folder.path
		if rest, ok := strings.CutPrefix(path, "~/"); ok {
			home, err := os.UserHomeDir()
			if err != nil {
				return &mistake{folder.offset, fmt.Sprintf("%s starts with ~, but %v", folder.name, err), "write the whole path"}
			}
			path = filepath.Join(home, rest)
		} else if !filepath.IsAbs(path) {
			if r := relativePath(path); r != nil {
				return &mistake{folder.offset, folder.name + " " + r.reason, r.suggestion}
			}
			path = filepath.Join(c.Dir, path)
		}
		*folder.path = filepath.Clean(path)
		if within(c.dir, segments(path)) {
			return &mistake{folder.offset, folder.name + " must not be the project's folder, or one above it", "give it a folder of its own: no file in it can be a source"}
		}
		c.written = append(c.written, segments(path))
	}
	if out, cache := c.written[0], c.written[1]; within(out, cache) || within(cache, out) {
		return &mistake{max(outAt, cacheAt), "out and cache.dir must not be the same folder, or one inside the other", `keep them apart: out = "public/splats", and dir = ".splatbuild" under [cache]`}
	}
	return nil
}

func (c *Config) readRule(d document, at *place, table map[string]any) (Rule, *mistake) {
	r := Rule{Line: d.line(at.offset), most: Facts{math.MaxInt, math.MaxInt64, math.MaxInt}}
	w := walker{keys: ruleKeys}
	if m := w.table(at, "", table); m != nil {
		return r, m
	}
	for _, a := range w.found {
		if slices.Contains(selectorKeys, a.key) {
			a.key.store(&r, a.value)
			r.conditional = r.conditional || tableOf(a.key.name) == "when"
			continue
		}
		if m := checkCompanions(a); m != nil {
			return r, m
		}
		a.line = d.line(a.place.offset)
		r.settings = append(r.settings, a)
	}
	if len(r.Sources) == 0 {
		return r, &mistake{at.at("sources").offset, "this rule has no sources", `add sources = ["assets/**/*.ply"]`}
	}
	if !r.admits(r.least) {
		return r, &mistake{at.at("when").offset, "when has a minimum above its maximum, so no source can meet it", "swap the two, or remove one"}
	}
	for _, earlier := range c.Rules {
		if r.Variant != earlier.Variant && strings.EqualFold(r.Variant, earlier.Variant) {
			return r, &mistake{at.at("variant").offset, fmt.Sprintf("variant %q differs only by case from %q on line %d", r.Variant, earlier.Variant, earlier.Line), "spell them alike: their files would be the same ones on Windows and macOS"}
		}
	}
	return r, c.compile(&r, at)
}

// checkCompanions holds the files that settings name to the project's way of
// writing paths. Set does not: a command line uses the system's.
func checkCompanions(a assignment) *mistake {
	var files []string
	if e, ok := a.value.(environment); ok {
		files = []string{e.file}
	} else if a.key.name == "lod.level_sources" {
		files = a.value.([]string)
	}
	for i, file := range files {
		if r := relativePath(file); r != nil {
			return &mistake{a.place.index(i).offset, a.key.name + " " + r.reason, r.suggestion}
		}
	}
	return nil
}
