package terminal

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/splatbuild/splatbuild/internal/event"
)

const (
	warningLevel = "warning"
	errorLevel   = "error"
)

// problem is a warning or an error, with its place if it has one.
type problem struct {
	level, file, message string
	line, column         int
	text, suggestion     string
}

func newProblem(level, file string, line int, message string) problem {
	return problem{level: level, file: file, line: line, message: message}
}

func (p problem) format(s style) string {
	var b strings.Builder
	place := "splatbuild"
	if p.file != "" {
		place = printable(shortPath(p.file))
	}
	if p.line > 0 {
		place += ":" + strconv.Itoa(p.line)
	}
	colour := red
	if p.level == warningLevel {
		colour = yellow
	}
	fmt.Fprintf(&b, "%s: %s: %s", s.paint(bold, place), s.paint(colour, p.level), printable(p.message))
	if p.text != "" {
		margin := fmt.Sprintf("  %d | ", p.line)
		fmt.Fprintf(&b, "\n%s%s", s.paint(faint, margin), printable(strings.ReplaceAll(p.text, "\t", " ")))
		if p.column > 0 {
			fmt.Fprintf(&b, "\n%*s", len(margin)+p.column, "^")
		}
	}
	if p.suggestion != "" {
		b.WriteString("\n  " + printable(p.suggestion))
	}
	return b.String()
}

// placed splits a message that starts with "file:line: ".
var placed = regexp.MustCompile(`^(.+?):(\d+): (.*)$`)

// warning gives a warning its place: its source, or else the line of the configuration that it starts with.
func (p *Printer) warning(e event.Warning) problem {
	if parts := placed.FindStringSubmatch(e.Message); e.Source == "" && parts != nil && filepath.Dir(parts[1]) == p.Dir {
		line, _ := strconv.Atoi(parts[2])
		return newProblem(warningLevel, parts[1], line, parts[3])
	}
	return newProblem(warningLevel, p.sourcePath(e.Source), 0, e.Message)
}

func (p *Printer) sourcePath(source string) string {
	if source == "" || filepath.IsAbs(source) {
		return source
	}
	return filepath.Join(p.Dir, filepath.FromSlash(source))
}

// shortPath returns a path from the current folder, which is what an editor resolves it against.
func shortPath(path string) string {
	if here, err := os.Getwd(); err == nil && filepath.IsAbs(path) {
		if relative, err := filepath.Rel(here, path); err == nil && len(relative) < len(path) {
			return relative
		}
	}
	return path
}

// printable keeps a name or a message from acting on the terminal, or on a CI
// runner that takes a line starting with "::" as a command.
func printable(text string) string {
	if !strings.ContainsFunc(text, unicode.IsControl) && !strings.Contains(text, "::") {
		return text
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		var b strings.Builder
		if strings.HasPrefix(strings.TrimSpace(line), "::") {
			b.WriteByte('\\')
		}
		for _, r := range line {
			if unicode.IsControl(r) && r != '\t' {
				b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
			} else {
				b.WriteRune(r)
			}
		}
		lines[i] = b.String()
	}
	return strings.Join(lines, "\n")
}

// style says whether a stream takes colours.
type style bool

// SGR codes.
const (
	bold   = "1"
	faint  = "2"
	red    = "31"
	green  = "32"
	yellow = "33"
)

func styleFor(file *os.File) style {
	return style(isTerminal(file) && os.Getenv("NO_COLOR") == "" && enableEscapes(file))
}

func (s style) paint(code, text string) string {
	if !s {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}
