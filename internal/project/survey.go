package project

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/rules"
)

// Request chooses what to build. The zero value is everything that is stale.
type Request struct {
	// Sources are files or folders, absolute or relative to the configuration.
	Sources []string `json:"sources,omitempty"`
	Force   bool     `json:"force,omitempty"`
	// Shard is "I/N" for the I-th of N shares of the sources, counted from 1.
	Shard string `json:"shard,omitempty"`
	// Chosen, if set, is told which sources the request comes to, deleted ones included, each time Build works that out.
	Chosen func(sources []string) `json:"-"`
}

// ErrRequest is wrapped by the error for a request that makes no sense.
var ErrRequest = errors.New("bad request")

type requestError string

func (e requestError) Error() string      { return string(e) }
func (requestError) Is(target error) bool { return target == ErrRequest }

// surveyed is the state of a project's sources, as far as stamps and headers tell.
type surveyed struct {
	plans    map[string]*plan
	chosen   []*plan
	complete bool // no folder was unreadable, so a source without a plan is gone
	notices  []event.Event
	// obsolete holds the chosen sources with outputs that nothing asks for; the plan is nil if the source is gone.
	obsolete map[string]*plan
}

func survey(pl *planner, books *ledger.Ledger, request Request) (surveyed, error) {
	plans, scanErr := pl.planAll(books)
	s := surveyed{plans: make(map[string]*plan, len(plans)), complete: scanErr == nil, obsolete: map[string]*plan{}}
	names := make([]string, len(plans))
	for i, p := range plans {
		s.plans[p.name], names[i] = p, p.name
	}
	if scanErr != nil {
		s.notices = append(s.notices, event.Error{Message: pipeline.Describe(scanErr)})
	}
	for _, warning := range pl.config.Unmatched(names) {
		s.notices = append(s.notices, event.Warning{Message: warning})
	}
	s.notices = append(s.notices, markConflicts(pl.config, plans)...)
	protectSources(pl.config, plans)

	records := books.Records()
	named, err := namedBy(pl.config, request.Sources, names, records)
	if err != nil {
		return surveyed{}, err
	}
	s.chosen = slices.DeleteFunc(plans, func(p *plan) bool { return !named(p.name) })
	if request.Shard != "" {
		if s.chosen, err = shard(s.chosen, request.Shard); err != nil {
			return surveyed{}, err
		}
	}
	for name, record := range records {
		p := s.plans[name]
		unwanted := func(o ledger.Output) bool { return !p.wants(&o) }
		if named(name) && (p == nil && s.complete || p != nil && slices.ContainsFunc(record.Outputs, unwanted)) {
			s.obsolete[name] = p
		}
	}
	return s, nil
}

// namedBy returns the test of whether a source is among those asked for. Each
// of those must name something: a source, a folder with some, or one that was deleted.
func namedBy(config *rules.Config, asked, sources []string, records map[string]*ledger.Record) (func(string) bool, error) {
	if len(asked) == 0 {
		return func(string) bool { return true }, nil
	}
	known := slices.Clone(sources)
	for name := range records {
		known = append(known, name)
	}
	named := map[string]bool{}
	for _, given := range asked {
		name, found := givenName(config, given), false
		for _, source := range known {
			if source == name || name == "." || strings.HasPrefix(source, name+"/") {
				named[source], found = true, true
			}
		}
		switch {
		case found:
		case config.Matches(name):
			return nil, requestError(fmt.Sprintf("%s: there is no such source; check the name", name))
		default:
			return nil, requestError(fmt.Sprintf("%s: no rule in %s matches it; add it to a rule's sources, or use `splatbuild convert`", name, config.Path))
		}
	}
	return func(name string) bool { return named[name] }, nil
}

// givenName is the name of a path that a user gave, which may reach the project through a link.
func givenName(config *rules.Config, given string) string {
	path := filepath.Clean(pathOf(config, given))
	name := nameOf(config, path)
	if filepath.IsLocal(name) || config.Matches(name) {
		return name
	}
	for dir := path; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if sameFile(dir, config.Dir) {
			return nameOf(config, filepath.Join(config.Dir, path[len(dir):]))
		}
	}
	return name
}

// shard returns one machine's share. Every machine works it out alike from
// names and sizes. Each source has its own order of preference among the
// shares, by hash, and takes the first with room: so the shares are even, and
// one more source moves few others.
func shard(plans []*plan, spec string) ([]*plan, error) {
	const most = 1024
	first, second, _ := strings.Cut(spec, "/")
	index, err1 := strconv.Atoi(first)
	count, err2 := strconv.Atoi(second)
	if err1 != nil || err2 != nil || index < 1 || index > count || count > most {
		return nil, requestError(fmt.Sprintf("bad shard %q: give I/N with I from 1 to N, such as 2/4, and N at most %d", spec, most))
	}
	plans = slices.SortedFunc(slices.Values(plans), func(a, b *plan) int {
		return cmp.Or(cmp.Compare(b.weight(), a.weight()), strings.Compare(a.name, b.name))
	})
	var total int64
	for _, p := range plans {
		total += p.weight()
	}
	room := (total + total/20) / int64(count)

	loads := make([]int64, count)
	var mine []*plan
	for _, p := range plans {
		best, bestRank := slices.Index(loads, slices.Min(loads)), cachedb.Key{}
		for i, load := range loads {
			rank := cachedb.KeyOf(strconv.Itoa(i) + " " + p.name)
			if (load == 0 || load+p.weight() <= room) && bytes.Compare(rank[:], bestRank[:]) > 0 {
				best, bestRank = i, rank
			}
		}
		if loads[best] += p.weight(); best == index-1 {
			mine = append(mine, p)
		}
	}
	return mine, nil
}

// weight stands for the work that a source takes.
func (p *plan) weight() int64 {
	if len(p.outputs) == 0 {
		return 0
	}
	return 1 + p.inputs[0].Bytes()
}
