package terminal

import (
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize/english"

	"github.com/splatbuild/splatbuild/internal/project"
)

// Explain shows one source's explanation. Settings at their defaults show only with -v.
func (p *Printer) Explain(e project.Explanation, configPath string) {
	p.Result("explanation", e, func(w io.Writer) {
		fmt.Fprintln(w, p.outStyle.paint(bold, printable(e.Source)))
		if e.Error != "" {
			fmt.Fprintf(w, "  %s: %s\n", p.outStyle.paint(red, errorLevel), printable(e.Error))
		} else if len(e.Targets)+len(e.Outputs) == 0 {
			fmt.Fprintln(w, "  its pattern matches, but no rule that applies asks for an output; see the rules' `when` and `outputs`")
		}
		for _, target := range e.Targets {
			p.explainTarget(w, target, filepath.Base(configPath))
		}
		for _, o := range e.Outputs {
			state := p.outStyle.paint(yellow, "stale")
			if o.Fresh {
				state = p.outStyle.paint(green, "fresh")
			}
			fmt.Fprintf(w, "  %s %s\n", state, printable(o.Path+": "+o.Reason))
		}
		for _, warning := range e.Warnings {
			fmt.Fprintf(w, "  %s: %s\n", p.outStyle.paint(yellow, warningLevel), printable(warning))
		}
	})
}

func (p *Printer) explainTarget(w io.Writer, target project.ExplainedTarget, config string) {
	var lines []string
	for _, line := range target.Rules {
		lines = append(lines, strconv.Itoa(line))
	}
	variant := ""
	if target.Variant != "" {
		variant = "variant " + target.Variant + ": "
	}
	fmt.Fprintf(w, "  %s%s at %s %s\n", variant, english.PluralWord(len(lines), "rule", ""), english.PluralWord(len(lines), "line", ""), strings.Join(lines, ", "))
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, setting := range target.Settings {
		origin := fmt.Sprintf("%s:%d", config, setting.Line)
		if setting.Line == 0 {
			origin = "default"
		}
		if setting.Line > 0 || p.Verbose {
			fmt.Fprintf(columns, "    %s = %s\t%s\n", setting.Key, printable(setting.Value), p.outStyle.paint(faint, "# "+origin))
		}
	}
	_ = columns.Flush()
}
