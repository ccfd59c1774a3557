package terminal

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/mattn/go-runewidth"

	"github.com/splatbuild/splatbuild/internal/event"
)

// mostRows is the table length beyond which outputs that were up to date are only counted.
const mostRows = 40

const failedState = "failed"

// row is one output in the closing table.
type row struct {
	path, state        string
	bytes, sourceBytes int64
	seconds            float64
	untouched          bool
}

var header = [...]string{"Output", "Size", "Of source", "Time", "State"}

func (p *Printer) tabulate(e event.Event) {
	if p.Live {
		return
	}
	switch e := e.(type) {
	case event.Output:
		p.setRow(e.Target, row{e.Path, e.State, e.Bytes, e.SourceBytes, e.Seconds, untouched(e)})
	case event.Failed:
		for _, target := range e.Outputs {
			p.setRow(target, row{path: target.Path, state: failedState})
		}
	}
}

// setRow keeps the last word on an output. A daemon reports twice on a source that is saved during a build.
func (p *Printer) setRow(target event.Target, r row) {
	if i, known := p.rowOf[target]; known {
		p.rows[i] = r
		return
	}
	if p.rowOf == nil {
		p.rowOf = map[event.Target]int{}
	}
	p.rowOf[target], p.rows = len(p.rows), append(p.rows, r)
}

func untouched(e event.Output) bool { return e.State == event.Cached && e.Reason == "" }

func (r row) cells() [len(header)]string {
	cells := [...]string{printable(r.path), "-", "-", "-", r.state}
	if r.state != failedState {
		cells[1], cells[2] = size(r.bytes), fmt.Sprintf("%.1f %%", 100*float64(r.bytes)/float64(max(1, r.sourceBytes)))
		if !r.untouched {
			cells[3] = seconds(r.seconds)
		}
	}
	return cells
}

// brief leaves the untouched outputs out of a long table, and says how many those were.
func brief(rows []row) (kept []row, note string) {
	if len(rows) <= mostRows {
		return rows, ""
	}
	kept = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.untouched })
	if len(kept) < len(rows) {
		note = count(len(rows)-len(kept), "output") + " already up to date"
	}
	return kept, note
}

func (p *Printer) writeTable(summary event.Summary) {
	rows, note := p.sortedRows(), ""
	if !p.Verbose {
		rows, note = brief(rows)
	}
	lines := [][len(header)]string{header}
	for _, r := range rows {
		lines = append(lines, r.cells())
	}
	var widths [len(header)]int
	for _, cells := range lines {
		for i, cell := range cells {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	colours := map[string]string{event.Built: green, failedState: red}
	for i := 0; len(rows) > 0 && i < len(lines); i++ {
		c := lines[i]
		line := fmt.Sprintf("%s  %*s  %*s  %*s  ", runewidth.FillRight(c[0], widths[0]), widths[1], c[1], widths[2], c[2], widths[3], c[3])
		if i == 0 {
			line = p.outStyle.paint(bold, line+c[4])
		} else {
			line += p.outStyle.paint(cmp.Or(colours[c[4]], faint), c[4])
		}
		fmt.Fprintln(p.out, line)
	}
	if note != "" {
		fmt.Fprintln(p.out, p.outStyle.paint(faint, note+"; -v lists them"))
	}
	fmt.Fprintln(p.out, totals(summary))
	_ = p.out.Flush()
}

func totals(s event.Summary) string {
	parts := []string{fmt.Sprintf("%d built, %d cached, %d failed", s.Built, s.Cached, s.Failed)}
	if s.Removed > 0 {
		parts = append(parts, fmt.Sprintf("%d removed", s.Removed))
	}
	if s.Stale > 0 {
		parts = append(parts, fmt.Sprintf("%d stale", s.Stale))
	}
	return strings.Join(parts, ", ") + " in " + seconds(s.Seconds)
}

func size(bytes int64) string { return humanize.Bytes(uint64(bytes)) }

func seconds(s float64) string {
	if s < 0.9995 {
		return fmt.Sprintf("%.0f ms", s*1000)
	}
	return fmt.Sprintf("%.1f s", s)
}

func count(n int, noun string) string { return english.Plural(n, noun, "") }
