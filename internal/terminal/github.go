package terminal

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/splatbuild/splatbuild/internal/event"
)

// github talks to a GitHub Actions runner. It is nil anywhere else.
type github struct{ workspace, summaryFile string }

func newGitHub() *github {
	if os.Getenv("GITHUB_ACTIONS") != "true" {
		return nil
	}
	return &github{os.Getenv("GITHUB_WORKSPACE"), os.Getenv("GITHUB_STEP_SUMMARY")}
}

var (
	escapeData     = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	escapeProperty = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
)

// annotation returns the workflow command that pins a problem to its file.
func (g *github) annotation(p problem) string {
	properties := "title=splatbuild"
	if p.file != "" {
		path, _ := filepath.Abs(p.file)
		if relative, err := filepath.Rel(g.workspace, path); err == nil {
			path = relative
		} else {
			path = shortPath(path)
		}
		properties += ",file=" + escapeProperty.Replace(filepath.ToSlash(path))
	}
	if p.line > 0 {
		properties += fmt.Sprintf(",line=%d", p.line)
	}
	return fmt.Sprintf("::%s %s", p.level, printable(properties+"::"+escapeData.Replace(strings.TrimSpace(p.message+"\n"+p.suggestion))))
}

// summarize adds the closing table to the job's summary page.
func (g *github) summarize(rows []row, summary event.Summary) {
	if g == nil || g.summaryFile == "" {
		return
	}
	var b strings.Builder
	fmt.Fprintf(&b, "### splatbuild\n\n%s\n\n", totals(summary))
	rows, note := brief(rows)
	if len(rows) > 0 {
		fmt.Fprintf(&b, "| %s |\n|---|--:|--:|--:|---|\n", strings.Join(header[:], " | "))
	}
	for _, r := range rows {
		cells := r.cells()
		cells[0] = markdownText(r.path)
		fmt.Fprintf(&b, "| %s |\n", strings.Join(cells[:], " | "))
	}
	fmt.Fprintf(&b, "\n%s\n", note)

	file, err := os.OpenFile(g.summaryFile, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err == nil {
		_, err = file.WriteString(b.String())
		file.Close()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "splatbuild: warning: cannot write the job summary:", err)
	}
}

// markdownText writes every character that could be markup as an entity.
func markdownText(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" ./-", r) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "&#%d;", r)
		}
	}
	return b.String()
}
