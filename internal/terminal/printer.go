// Package terminal shows events to people, to programs that asked for JSON, and to GitHub Actions.
package terminal

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/splatbuild/splatbuild/internal/event"
)

// Options says how much to show, and how.
type Options struct {
	JSON, Quiet, Verbose bool
	// Live is for a daemon: every event shows at once, and there is no closing table.
	Live bool
	// Dir is the folder that the names of sources are relative to; "" is the current one.
	Dir string
}

// Printer shows events. Results go to standard output; progress, warnings and
// errors to standard error. It is safe for concurrent use.
type Printer struct {
	Options
	out    *bufio.Writer
	errOut io.Writer
	// outStyle and errStyle are for the two streams.
	outStyle, errStyle style
	bars               *bars // nil unless standard error is a terminal
	github             *github

	mu      sync.Mutex
	rows    []row
	rowOf   map[event.Target]int
	pending *time.Timer // flushes out
	busy    bool        // something was shown since the last idle
	fresh   int         // outputs found up to date since then
}

// New returns a printer on the process's streams.
func New(options Options) *Printer {
	p := &Printer{Options: options, out: bufio.NewWriterSize(os.Stdout, 64<<10), errOut: os.Stderr, github: newGitHub()}
	p.outStyle, p.errStyle = styleFor(os.Stdout), styleFor(os.Stderr)
	if isTerminal(os.Stderr) && !options.JSON && !options.Quiet {
		p.bars = &bars{out: os.Stderr}
	}
	return p
}

func isTerminal(file *os.File) bool {
	return term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// Emit shows one event.
func (p *Printer) Emit(e event.Event) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.JSON {
		p.writeLine(event.JSON(e))
	}
	p.showProblem(e)
	p.tabulate(e)
	if !p.JSON && !p.Quiet {
		p.showProgress(e)
	}
	if summary, ok := e.(event.Summary); ok {
		p.bars.close()
		if !p.JSON && !p.Quiet {
			p.writeTable(summary)
		}
		p.github.summarize(p.sortedRows(), summary)
	}
}

// Result shows what a command found: value as JSON with the given type, or else what text writes.
func (p *Printer) Result(kind string, value any, text func(io.Writer)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.JSON {
		p.writeLine(event.Tagged(kind, value))
	} else {
		text(p.out)
	}
	_ = p.out.Flush() // nobody is left to tell
}

// Done is Result for the one line that says what a command did, which -q leaves out.
func (p *Printer) Done(kind string, value any, format string, args ...any) {
	p.Result(kind, value, func(w io.Writer) {
		if !p.Quiet {
			fmt.Fprintln(w, printable(fmt.Sprintf(format, args...)))
		}
	})
}

// Close shows whatever is held back.
func (p *Printer) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.bars.close()
	_ = p.out.Flush()
}

// writeLine gathers the lines of a burst into few writes.
func (p *Printer) writeLine(line []byte) {
	if len(line) >= p.out.Available() {
		_ = p.out.Flush() // no write ends in the middle of a line
	}
	_, _ = p.out.Write(append(line, '\n'))
	if p.pending == nil {
		p.pending = time.AfterFunc(time.Millisecond, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.pending = nil
			_ = p.out.Flush()
		})
	}
}

// say writes a line on standard error, above the bars.
func (p *Printer) say(line string) {
	p.busy = true
	if !p.bars.print(line) {
		fmt.Fprintln(p.errOut, line)
	}
}

// showProblem writes warnings and errors in the form that editors link: "file:line: message".
func (p *Printer) showProblem(e event.Event) {
	var problem problem
	switch e := e.(type) {
	case event.Warning:
		if p.Quiet {
			return
		}
		problem = p.warning(e)
	case event.Failed:
		problem = newProblem(errorLevel, p.sourcePath(e.Source), 0, e.Message)
	case event.Stale:
		problem = newProblem(errorLevel, p.sourcePath(e.Source), 0, e.Path+" is stale: "+e.Reason)
	case event.Error:
		problem = newProblem(errorLevel, e.File, e.Line, e.Message)
		problem.column, problem.text, problem.suggestion = e.Column, e.Text, e.Suggestion
	default:
		return
	}
	if !p.JSON || problem.level == errorLevel {
		p.say(problem.format(p.errStyle))
	}
	if p.github != nil {
		p.say(p.github.annotation(problem))
	}
}

func (p *Printer) showProgress(e event.Event) {
	switch e := e.(type) {
	case event.Ready:
		p.say("splatbuild is watching; dashboard at " + p.errStyle.paint(bold, e.URL))
	case event.Config:
		p.say("reloaded " + printable(shortPath(e.File)))
	case event.Start:
		if p.Verbose || p.bars == nil && !p.Live {
			p.say(printable(strings.TrimSuffix(fmt.Sprintf("updating %s: %s", e.Path, e.Reason), ": ")))
		}
		p.bars.end(e.Source) // a cancelled build leaves its bar
	case event.Progress:
		p.bars.advance(e)
	case event.Output:
		p.bars.end(e.Source)
		p.showOutput(e)
	case event.Failed:
		p.bars.end(e.Source)
	case event.Waiting:
		p.bars.end(e.Source)
		p.say(printable(shortPath(p.sourcePath(e.Source)) + ": " + e.Message))
	case event.Changed:
		for _, asset := range e.Removed {
			p.say("removed " + printable(asset.Path))
		}
	case event.Idle:
		p.bars.close()
		if p.fresh > 0 {
			p.say(p.errStyle.paint(faint, count(p.fresh, "output")+" up to date"))
		}
		if p.busy {
			p.say(p.errStyle.paint(faint, "waiting for changes"))
		}
		p.busy, p.fresh = false, 0
	}
}

func (p *Printer) showOutput(e event.Output) {
	if untouched(e) {
		p.fresh++
		return
	}
	if p.Live || p.Verbose {
		line := fmt.Sprintf("%s %s  %s in %s", p.errStyle.paint(green, e.State), printable(e.Path), size(e.Bytes), seconds(e.Seconds))
		if p.Live {
			line += p.errStyle.paint(faint, "  ("+printable(e.Reason)+")")
		}
		p.say(line)
	}
	if e.Spawn != nil {
		p.say(fmt.Sprintf("%s: spawn point at [%.2f, %.2f, %.2f]", printable(e.Path), e.Spawn[0], e.Spawn[1], e.Spawn[2]))
	}
	if p.Verbose && len(e.Stages) > 0 {
		var stages []string
		for _, stage := range e.Stages {
			stages = append(stages, stage.Name+" "+seconds(stage.Seconds))
		}
		p.say(p.errStyle.paint(faint, "  "+strings.Join(stages, ", ")))
	}
}

func (p *Printer) sortedRows() []row {
	return slices.SortedStableFunc(slices.Values(p.rows), func(a, b row) int { return strings.Compare(a.path, b.path) })
}
