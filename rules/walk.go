package rules

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// assignment is a checked value for a key.
type assignment struct {
	key   *key
	value any
	place *place
	line  int
}

// walker checks TOML values against a table of keys, and flattens them to assignments.
type walker struct {
	keys  []*key
	found []assignment
}

func (w *walker) lookup(name string) *key {
	if i := slices.IndexFunc(w.keys, func(k *key) bool { return k.name == name }); i >= 0 {
		return w.keys[i]
	}
	return nil
}

// below returns the keys inside a table.
func below(all []*key, table string) (keys []*key) {
	for _, k := range all {
		if len(k.name) > len(table) && k.name[len(table)] == '.' && strings.HasPrefix(k.name, table) {
			keys = append(keys, k)
		}
	}
	return keys
}

// table walks a table in the order of the file, so that the first mistake is the one reported.
func (w *walker) table(at *place, prefix string, values map[string]any) *mistake {
	names := slices.SortedFunc(maps.Keys(values), func(a, b string) int {
		return cmp.Or(cmp.Compare(at.at(a).offset, at.at(b).offset), cmp.Compare(a, b))
	})
	for _, name := range names {
		if m := w.entry(at.at(name), prefix+name, values[name]); m != nil {
			return m
		}
	}
	return nil
}

func (w *walker) entry(at *place, name string, value any) *mistake {
	at = cmp.Or(at, &place{})
	k, inner := w.lookup(name), below(w.keys, name)
	values, isTable := value.(map[string]any)
	switch {
	case isTable && inner != nil:
		if k != nil && len(values) == 0 {
			return w.assign(at, k, true)
		}
		return w.table(at, name+".", values)
	case k != nil:
		if parent := w.lookup(tableOf(name)); parent != nil { // setting an option turns its switch on
			if m := w.assign(at, parent, true); m != nil {
				return m
			}
		}
		return w.assign(at, k, value)
	case name == "budget" && inner != nil && value == false:
		for _, k := range inner {
			if m := w.assign(at, k, false); m != nil {
				return m
			}
		}
		return nil
	case inner != nil:
		first := inner[0]
		return &mistake{at.offset, fmt.Sprintf("%s must be a table, not %s", name, show(value)),
			fmt.Sprintf("for example: %s = { %s = %s }", name, leafOf(first.name), first.example)}
	}
	return &mistake{at.offset, "unknown key " + show(name), w.suggest(name)}
}

func (w *walker) assign(at *place, k *key, value any) *mistake {
	v, r := k.read(value)
	if r == nil {
		w.found = append(w.found, assignment{key: k, value: v, place: at})
		return nil
	}
	if elements, ok := value.([]any); ok && r.element > 0 {
		at = at.index(r.element - 1)
		if r.reason == "" {
			r.reason = fmt.Sprintf("must be %s, and cannot hold %s", k.wants, show(elements[r.element-1]))
		}
	}
	example := k.name + " = " + k.example
	if inner := below(w.keys, k.name); inner != nil {
		example += fmt.Sprintf(", or %s = { %s = %s }", k.name, leafOf(inner[0].name), inner[0].example)
	}
	return &mistake{at.offset,
		k.name + " " + cmp.Or(r.reason, fmt.Sprintf("must be %s, not %s", k.wants, show(value))),
		cmp.Or(r.suggestion, "for example: "+example)}
}

func tableOf(name string) string { return name[:max(strings.LastIndexByte(name, '.'), 0)] }
func leafOf(name string) string  { return name[strings.LastIndexByte(name, '.')+1:] }

// namesIn returns the names of the keys and tables directly inside a table; "" is the outermost.
func namesIn(keys []*key, table string) (names []string) {
	for _, k := range keys {
		for name := k.name; name != ""; name = tableOf(name) {
			if tableOf(name) == table && !slices.Contains(names, leafOf(name)) {
				names = append(names, leafOf(name))
			}
		}
	}
	return names
}

var secretName = regexp.MustCompile(`(?i)token|password|secret|^user|^auth`)

// otherNames maps what other tools call a thing to our key.
var otherNames = map[string]string{
	"include": "sources", "input": "sources", "inputs": "sources", "src": "sources", "files": "sources",
	"ignore": "exclude", "format": "outputs", "formats": "outputs", "outdir": "out", "out_dir": "out", "output_dir": "out",
	"rotation": "rotate", "position": "translate", "translation": "translate", "bands": "sh_bands", "sh_degree": "sh_bands",
	"filter_harmonics": "sh_bands", "filter_box": "crop_box", "filter_sphere": "crop_sphere", "decimate": "max_splats",
	"filter_floaters": "remove_floaters", "filter_cluster": "keep_cluster", "seed_pos": "voxel.seed",
	"collision_mesh": "voxel.mesh", "external_fill": "voxel.exterior_fill", "chunk_count": "lod.chunk_splats",
}

// whenNames maps what when can test to the end of the two keys that test it.
var whenNames = map[string]string{
	"splats": "splats", "count": "splats", "splat_count": "splats",
	"size": "size", "file_size": "size", "bytes": "size",
	"bands": "bands", "sh_bands": "bands", "sh_degree": "bands",
}

// suggest says what an unknown key may have been meant as.
func (w *walker) suggest(name string) string {
	table, leaf := tableOf(name), leafOf(name)
	inRule := w.lookup("outputs") != nil
	siblings := namesIn(w.keys, table)
	if !inRule && table == "" {
		siblings = append(siblings, "rule")
	}
	if secretName.MatchString(leaf) {
		if table == "server" {
			return "put the server's token in the environment: SPLATBUILD_TOKEN"
		}
		return credentialsHint
	}
	if name == "output" && !inRule {
		return "did you mean out?"
	}
	if table == "when" && w.lookup("sources") != nil {
		if tested, ok := whenNames[leaf]; ok {
			return fmt.Sprintf("did you mean when.min_%s or when.max_%[1]s?", tested)
		}
		if limit, rest, _ := strings.Cut(leaf, "_"); (limit == "min" || limit == "max") && whenNames[rest] != "" {
			return fmt.Sprintf("did you mean when.%s_%s?", limit, whenNames[rest])
		}
	}
	if other, ok := otherNames[strings.ReplaceAll(leaf, "-", "_")]; ok {
		if w.lookup(other) != nil {
			return "did you mean " + other + "?"
		}
		leaf = leafOf(other)
	}
	// A right name in the wrong table is likelier than a misspelling.
	var homes []string
	for _, k := range w.keys {
		if leafOf(k.name) == leaf {
			homes = append(homes, k.name)
		}
	}
	switch {
	case table != "" && slices.Contains(namesIn(w.keys, ""), leaf):
		return fmt.Sprintf("%s does not belong in %s: move it out of that table, above its header", leaf, table)
	case homes != nil:
		return "did you mean " + either(homes) + "?"
	case !inRule && below(ruleKeys, leaf) != nil:
		return fmt.Sprintf("%s belongs to a rule: write [rule.%[1]s], or %[1]s = { … }, below a [[rule]] line", leaf)
	case !inRule && slices.Contains(namesIn(ruleKeys, ""), leaf):
		return fmt.Sprintf("%s belongs to a rule: put %s = … below a [[rule]] line", leaf, leaf)
	case inRule && w.lookup("sources") == nil && slices.Contains(namesIn(slices.Concat(configKeys, selectorKeys), ""), strings.Split(name, ".")[0]):
		return "this key has a meaning only in " + FileName
	case inRule && slices.Contains(namesIn(configKeys, ""), leaf):
		return leaf + " belongs to the whole project: put it at the top of the file, above the first [[rule]]"
	}
	if near := nearest(leaf, siblings); near != "" {
		return "did you mean " + strings.TrimPrefix(table+"."+near, ".") + "?"
	}
	var all []string
	for _, k := range w.keys {
		all = append(all, k.name)
	}
	if near := nearest(name, all); near != "" {
		return "did you mean " + near + "?"
	}
	if siblings == nil {
		siblings = namesIn(w.keys, "")
	}
	return "use " + either(siblings)
}
