package project

import (
	"context"
	"maps"
	"slices"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/rules"
)

// Explanation says what the rules make of one source, and what a build would do.
type Explanation struct {
	Source   string            `json:"source"`
	Error    string            `json:"error,omitempty"`
	Targets  []ExplainedTarget `json:"targets"`
	Outputs  []ExplainedOutput `json:"outputs"`
	Warnings []string          `json:"warnings,omitempty"`
}

// ExplainedTarget is the plain set of outputs, or a variant.
type ExplainedTarget struct {
	Variant  string    `json:"variant,omitempty"`
	Rules    []int     `json:"rules"` // their lines
	Settings []Setting `json:"settings"`
}

// Setting is a value in TOML, and the line that set it; 0 for a default.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
	Line  int    `json:"line"`
}

// ExplainedOutput is an output that is wanted, or one that a build would remove.
type ExplainedOutput struct {
	event.Target
	Fresh  bool   `json:"fresh"`
	Reason string `json:"reason"`
}

// Explain examines the requested sources and writes nothing. Project-wide
// warnings and errors go to emit, as does a manifest that is stale.
func Explain(ctx context.Context, config *rules.Config, request Request, emit func(event.Event)) ([]Explanation, error) {
	p := open(config, emit, true)
	if err := p.cache.Acquire(ctx); err != nil {
		return nil, err
	}
	defer p.cache.Release()
	if err := p.books.Load(); err != nil {
		return nil, err
	}
	found, err := survey(p.planner.Load(), p.books, request)
	if err != nil {
		return nil, err
	}
	for _, notice := range found.notices {
		emit(notice)
	}

	explanations := make([]Explanation, len(found.chosen))
	err = parallel.Each(ctx, len(found.chosen), func(i int) error {
		explanations[i] = p.explain(ctx, found.chosen[i])
		return nil
	})
	for _, name := range slices.Sorted(maps.Keys(found.obsolete)) {
		if found.obsolete[name] == nil {
			e := Explanation{Source: name, Targets: []ExplainedTarget{}, Outputs: []ExplainedOutput{}}
			for _, o := range p.books.Record(name).Outputs {
				e.Outputs = append(e.Outputs, ExplainedOutput{Target: o.Target(name), Reason: "its source or rule is gone, so it will be removed"})
			}
			explanations = append(explanations, e)
		}
	}
	if !p.books.ManifestCurrent() {
		emit(event.Stale{Target: event.Target{Format: "manifest", Path: ledger.ManifestName}, Reason: "it is missing or out of date"})
	}
	return explanations, err
}

func (p *Project) explain(ctx context.Context, plan *plan) Explanation {
	config := p.config()
	e := Explanation{Source: plan.name, Targets: []ExplainedTarget{}, Outputs: []ExplainedOutput{}}
	for _, target := range plan.targets {
		t := ExplainedTarget{Variant: target.Variant}
		for _, i := range target.Rules {
			t.Rules = append(t.Rules, config.Rules[i].Line)
		}
		for _, value := range config.Explain(target) {
			t.Settings = append(t.Settings, Setting(value))
		}
		e.Targets = append(e.Targets, t)
	}

	hashed, err := plan, plan.err
	if err == nil && len(plan.outputs) > 0 {
		hashed, err = plan.hashInputs(ctx, config)
	}
	if err != nil {
		e.Error = pipeline.Describe(err)
	}
	for i := range plan.outputs {
		o := &plan.outputs[i]
		explained := ExplainedOutput{Target: o.target}
		switch {
		case err != nil:
			explained.Reason = "its source cannot be read"
		case o.err != nil:
			explained.Reason = pipeline.Describe(o.err)
		default:
			v := judge(p.books, hashed, o)
			if explained.Reason = v.reason; v.reason == "" {
				explained.Fresh, explained.Reason = true, "the source, the settings and the files are as they were built"
				e.Warnings = append(e.Warnings, v.old.Facts.Warnings...)
			} else if p.cache.Has(hashed.encodeRecipe(o).Key()) {
				explained.Reason += " (the cache can serve it)"
			}
		}
		e.Outputs = append(e.Outputs, explained)
	}
	slices.Sort(e.Warnings)
	e.Warnings = slices.Compact(e.Warnings)
	for i := 0; plan.record != nil && i < len(plan.record.Outputs); i++ {
		if o := &plan.record.Outputs[i]; !plan.wants(o) {
			e.Outputs = append(e.Outputs, ExplainedOutput{Target: o.Target(plan.name), Reason: "no rule asks for it, so it will be removed"})
		}
	}
	return e
}
