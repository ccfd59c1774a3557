package project

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

// plan is what the rules want from one source, and what its files looked like then.
type plan struct {
	name       string
	stamp      watcher.Stamp
	record     *ledger.Record // the books at that time; may be nil
	inputs     []ledger.Input // the source, then the companions of its outputs
	unreadable []ledger.Input // the source or companions, if they may still be arriving
	targets    []rules.Target
	outputs    []planned // in the order to build them
	// err says why nothing can be built. If resolved is false, it is not even known what is wanted.
	err      error
	resolved bool
	fresh    bool // every output is up to date, by stamps alone

	checksums map[cachedb.Digest]checksum // of the files that were hashed for this plan
}

// planned is one wanted output.
type planned struct {
	pipeline.Output
	*settingsText
	target event.Target
	stem   string
	line   int   // of the last rule that applied
	err    error // why it cannot be built
}

// settingsText is the part of an output's recipes that the rules decide.
type settingsText struct{ encode, mesh, psnr, budget graph.Recipe }

type planner struct {
	config *rules.Config
	texts  sync.Map // most sources share their settings: textKey → *settingsText
}

type textKey struct{ rules, format string }

func newPlanner(config *rules.Config) *planner { return &planner{config: config} }

// nameOf returns a path's name in the configuration's terms.
func nameOf(config *rules.Config, path string) string {
	name, inside := strings.CutPrefix(path, config.Dir+string(filepath.Separator))
	if !inside {
		if relative, err := filepath.Rel(config.Dir, path); err == nil {
			name = relative
		}
	}
	return filepath.ToSlash(name)
}

func pathOf(config *rules.Config, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(config.Dir, filepath.FromSlash(name))
}

func rootsOf(config *rules.Config) (roots []string) {
	for _, root := range config.Roots() {
		roots = append(roots, pathOf(config, root))
	}
	return roots
}

// planAll scans for sources and plans each. With an error, the plans may be incomplete.
func (pl *planner) planAll(books *ledger.Ledger) ([]*plan, error) {
	config := pl.config
	entries, err := watcher.Scan(rootsOf(config),
		func(dir string) bool { return config.Enters(nameOf(config, dir)) },
		func(file string) bool { return config.Matches(nameOf(config, file)) })
	records := books.Records()
	plans := make([]*plan, len(entries))
	parallel.For(len(entries), 32, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			name := nameOf(config, entries[i].Path)
			p := &plan{name: name, stamp: entries[i].Stamp, record: records[name]}
			// A header is untrusted input, read outside any action.
			p.err = graph.Guard(func() error { return pl.resolve(p) })
			p.fresh = p.err == nil && p.upToDate(books)
			plans[i] = p
		}
	})
	return plans, err
}

func (pl *planner) resolve(p *plan) error {
	source, probeErr := pl.probe(p.name, p.stamp, p.record)
	if probeErr != nil && pl.config.NeedsFacts(p.name) {
		p.unreadable = []ledger.Input{source}
		return probeErr
	}
	var err error
	p.targets, err = pl.config.Resolve(p.name, rules.Facts{Splats: source.Splats, Bytes: source.Bytes(), Bands: source.Bands})
	if err != nil {
		return err
	}
	p.resolved, p.inputs = true, []ledger.Input{source}
	for i := range p.targets {
		target := &p.targets[i]
		for _, format := range pipeline.Formats {
			if slices.Contains(target.Settings.Outputs, format) {
				p.outputs = append(p.outputs, pl.planOutput(p, target, format))
			}
		}
	}
	if len(p.outputs) == 0 {
		return nil // whatever is wrong with the file does not matter
	}
	return probeErr
}

func (pl *planner) planOutput(p *plan, target *rules.Target, format string) planned {
	output := pipeline.Output{Format: format, Settings: &target.Settings}
	o := planned{
		Output: output, settingsText: pl.text(target, output), stem: target.Stem,
		line:   pl.config.Rules[target.Rules[len(target.Rules)-1]].Line,
		target: event.Target{Source: p.name, Format: format, Variant: target.Variant, Path: output.Path(target.Stem, output.Entry())},
	}
	for i, name := range o.Companions() {
		if p.input(name) != nil {
			continue
		}
		var input ledger.Input
		stamp, err := watcher.Stat(pathOf(pl.config, name))
		if err == nil {
			if input, err = pl.probe(name, stamp, p.record); err != nil {
				p.unreadable = append(p.unreadable, input)
			}
		}
		if err != nil {
			o.err = fmt.Errorf("%s, named by %s: %w", name, o.CompanionLabel(i), err)
			break
		}
		p.inputs = append(p.inputs, input)
	}
	return o
}

func (pl *planner) text(target *rules.Target, o pipeline.Output) *settingsText {
	key := textKey{fmt.Sprint(target.Rules), o.Format}
	text, ok := pl.texts.Load(key)
	if !ok {
		text = &settingsText{recipeOf(o.Ingredients()), recipeOf(o.MeshIngredients()), recipeOf(o.PSNRIngredients()), recipeOf(o.BudgetIngredients())}
		pl.texts.Store(key, text)
	}
	return text.(*settingsText)
}

func recipeOf(ingredients []pipeline.Ingredient) (recipe graph.Recipe) {
	for _, ingredient := range ingredients {
		recipe = recipe.With(ingredient.Label, ingredient.Value)
	}
	return recipe
}

func (p *plan) input(name string) *ledger.Input {
	return (&ledger.Record{Inputs: p.inputs}).Input(name)
}

// unsettled returns a copy of the plan whose inputs must be hashed again.
func (p *plan) unsettled() *plan {
	again := *p
	again.inputs = slices.Clone(p.inputs)
	for i := range again.inputs {
		again.inputs[i].Settled = false
	}
	return &again
}

// encodeRecipe is the recipe of an output's main step. The inputs must be hashed.
func (p *plan) encodeRecipe(o *planned) graph.Recipe {
	recipe := withInput(o.encode, sourceLabel, &p.inputs[0])
	for i, name := range o.Companions() {
		recipe = withInput(recipe, o.CompanionLabel(i), p.input(name))
	}
	return recipe
}

// recipe is everything that a published output depends on.
func (p *plan) recipe(o *planned) graph.Recipe {
	return p.encodeRecipe(o) + o.mesh + o.psnr + o.budget
}

func (p *plan) upToDate(books *ledger.Ledger) bool {
	if len(p.outputs) > 0 && slices.ContainsFunc(p.inputs, func(in ledger.Input) bool { return !in.Settled }) {
		return false
	}
	for i := range p.outputs {
		o := &p.outputs[i]
		old := p.record.Output(o.Format, o.target.Variant)
		if o.err != nil || old == nil || old.Steps == nil || old.Path() != o.target.Path || old.Key != p.recipe(o).Key() || !books.Untouched(old) {
			return false
		}
	}
	return true
}

// wants reports whether a recorded output is still asked for, or may be.
func (p *plan) wants(old *ledger.Output) bool {
	return !p.resolved || slices.ContainsFunc(p.outputs, func(o planned) bool {
		return o.Format == old.Format && o.target.Variant == old.Variant
	})
}

// outputTargets names the wanted outputs. If the plan cannot tell, those of the last good build stand in.
func (p *plan) outputTargets() (targets []event.Target) {
	for _, o := range p.outputs {
		targets = append(targets, o.target)
	}
	for i := 0; !p.resolved && p.record != nil && i < len(p.record.Outputs); i++ {
		targets = append(targets, p.record.Outputs[i].Target(p.name))
	}
	return targets
}

// same reports whether two plans would do the same work on the same files.
func (p *plan) same(other *plan) bool {
	sameInput := func(a, b ledger.Input) bool {
		return a.Name == b.Name && slices.EqualFunc(a.Files, b.Files, func(a, b ledger.InputFile) bool { return a.Stamp == b.Stamp })
	}
	sameOutput := func(a, b planned) bool {
		return a.target == b.target && *a.settingsText == *b.settingsText && sameError(a.err, b.err)
	}
	return p.stamp == other.stamp && sameError(p.err, other.err) &&
		slices.EqualFunc(p.inputs, other.inputs, sameInput) && slices.EqualFunc(p.outputs, other.outputs, sameOutput)
}

func sameError(a, b error) bool {
	return a == nil && b == nil || a != nil && b != nil && a.Error() == b.Error()
}

// markConflicts fails the outputs that claim one path, in any letter case, and returns an error for each pair.
func markConflicts(config *rules.Config, plans []*plan) (conflicts []event.Event) {
	type claim struct {
		plan   *plan
		output *planned
	}
	claims := make(map[string]claim, len(plans))
	for _, p := range plans {
		for i := range p.outputs {
			o := &p.outputs[i]
			path := strings.ToLower(o.target.Path)
			first, taken := claims[path]
			if !taken {
				claims[path] = claim{p, o}
				continue
			}
			message := fmt.Sprintf("%s and %s both claim the output %s", first.plan.name, p.name, o.target.Path)
			if first.output.target.Path != o.target.Path {
				message += " (as " + first.output.target.Path + "; letter case does not tell files apart on macOS and Windows)"
			}
			const remedy = "rename or exclude one of them"
			conflicts = append(conflicts, event.Error{File: config.Path, Line: o.line, Message: message, Suggestion: remedy})
			o.err = fmt.Errorf("%s; %s", message, remedy)
			first.output.err, first.plan.fresh, p.fresh = o.err, false, false
		}
	}
	return conflicts
}
