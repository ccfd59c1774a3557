// Package graph runs cached build steps and schedules the jobs that contain them.
//
// A Recipe lists what a step depends on and gives its cache key. A step that
// uses another's result names that result's content in its recipe, not how it
// was made, so an unchanged result cuts the rebuild off there.
package graph

import (
	"slices"
	"strconv"
	"strings"

	"github.com/splatbuild/splatbuild/cachedb"
)

// Recipe is everything that a result depends on, as lines of "label = value".
// The same text makes the key and explains a rebuild, so the two cannot drift apart.
type Recipe string

// With returns the recipe with one more ingredient. Labels are the program's own; values may be anything.
func (r Recipe) With(label, value string) Recipe {
	if strings.ContainsAny(value, "\n`") {
		value = "`" + strconv.Quote(value)
	}
	return r + Recipe(label+" = "+value+"\n")
}

// WithFiles adds the content of an earlier step's files.
func (r Recipe) WithFiles(label string, files []cachedb.File) Recipe {
	var listing strings.Builder
	for _, file := range files {
		listing.WriteString(file.Digest.String() + strconv.Quote(file.Name))
	}
	return r.With(label, cachedb.KeyOf(listing.String()).String())
}

// Key returns the recipe's cache key.
func (r Recipe) Key() cachedb.Key { return cachedb.KeyOf(string(r)) }

// Change is an ingredient that differs between two recipes. A missing value is "".
type Change struct{ Label, Old, New string }

// Since lists how the recipe differs from an older one.
func (r Recipe) Since(old Recipe) []Change {
	var changes []Change
	for line := range strings.Lines(string(r)) {
		label, value := splitLine(line)
		changes = append(changes, Change{Label: label, New: value})
	}
	for line := range strings.Lines(string(old)) {
		label, value := splitLine(line)
		if i := slices.IndexFunc(changes, func(c Change) bool { return c.Label == label }); i >= 0 {
			changes[i].Old = value
		} else {
			changes = append(changes, Change{Label: label, Old: value})
		}
	}
	return slices.DeleteFunc(changes, func(c Change) bool { return c.Old == c.New })
}

func splitLine(line string) (label, value string) {
	label, value, _ = strings.Cut(strings.TrimSuffix(line, "\n"), " = ")
	return label, value
}
