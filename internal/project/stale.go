package project

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/ledger"
)

// verdict is how a published output compares with what is wanted.
type verdict struct {
	reason string         // why it is stale; "" if it is fresh
	old    *ledger.Output // a copy with present stamps; nil if there is none
	edited string         // a file that someone else changed
}

// judge compares one output of a hashed plan with the books and the disk.
func judge(books *ledger.Ledger, p *plan, o *planned) verdict {
	recorded := books.Record(p.name).Output(o.Format, o.target.Variant)
	if recorded == nil {
		return verdict{reason: "it is new"}
	}
	old := *recorded
	old.Files = slices.Clone(old.Files)
	v := verdict{old: &old}
	if recipe := p.recipe(o); recipe.Key() != old.Key {
		v.reason = "the source or its settings changed"
		if before := books.Recipe(p.name, recorded); before != "" {
			v.reason = describe(p, o, recipe.Since(before))
		}
	} else if old.Path() != o.target.Path {
		v.reason = "its path changed from " + old.Path()
	}
	for i := range old.Files {
		switch file := &old.Files[i]; books.Examine(file) {
		case ledger.Missing:
			v.reason = cmp.Or(v.reason, file.Path+" is missing")
		case ledger.Edited:
			if books.Unfinished(file.Path) {
				v.reason = cmp.Or(v.reason, "an earlier build was interrupted")
			} else {
				v.reason, v.edited = cmp.Or(v.reason, file.Path+" was edited"), file.Path
			}
		}
	}
	return v
}

// describe names the very files and settings that changed.
func describe(p *plan, o *planned, changes []graph.Change) string {
	const most = 4
	inputs := map[string]string{sourceLabel: p.name}
	for i, name := range o.Companions() {
		inputs[o.CompanionLabel(i)] = name
	}
	var parts []string
	for _, change := range changes {
		label, file, isPart := strings.Cut(change.Label, " file ")
		switch name, isInput := inputs[label]; {
		case isInput && isPart:
			parts = append(parts, fmt.Sprintf("%s of %s changed", file, name))
		case isInput && change.Old != "":
			parts = append(parts, name+" changed")
		case isInput:
			parts = append(parts, fmt.Sprintf("%s is now %s", label, name))
		case change.New == "":
			parts = append(parts, label+" is no longer set")
		case change.Old == "":
			parts = append(parts, fmt.Sprintf("%s is now %s", label, change.New))
		default:
			parts = append(parts, fmt.Sprintf("%s changed from %s to %s", label, change.Old, change.New))
		}
	}
	if len(parts) > most {
		parts = append(parts[:most], fmt.Sprintf("and %d more", len(parts)-most))
	}
	return strings.Join(parts, "; ")
}
