package rules

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"
)

// maxAlternatives is the most patterns that the braces of one may stand for.
const maxAlternatives = 1024

// pattern is one entry of sources.
type pattern struct {
	root string   // its fixed folder, as a source name
	base []string // the same, absolute and in segments
	rest glob
}

// glob is a pattern without braces, in segments. Matching a segment at a time
// tells whether a folder is worth entering, and keeps wildcards out of hidden folders.
type glob []segment

type segment struct {
	text   string
	folded string // with its extension in lower case
	wild   bool
}

// segments cuts an absolute path. Names are compared in NFC, since macOS may store "é" as two characters.
func segments(absolute string) []string {
	return strings.FieldsFunc(norm.NFC.String(filepath.ToSlash(filepath.Clean(absolute))), func(r rune) bool { return r == '/' })
}

// within reports whether name is dir or lies below it, as the system's usual file system sees it.
func within(name, dir []string) bool {
	if len(name) < len(dir) {
		return false
	}
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		return slices.EqualFunc(name[:len(dir)], dir, strings.EqualFold)
	}
	return hasPrefix(name, dir)
}

func hasPrefix(name, prefix []string) bool {
	return len(name) >= len(prefix) && slices.Equal(name[:len(prefix)], prefix)
}

var absolutePath = regexp.MustCompile(`^(/|~/|[A-Za-z]:[/\\]|\\\\)`)

// relativePath refuses a path that would not mean the same on every machine.
func relativePath(s string) *refusal {
	switch {
	case strings.Contains(s, "://"):
		return &refusal{reason: "has a URL in place of a path", suggestion: "name something on this machine, relative to " + FileName}
	case absolutePath.MatchString(s):
		return &refusal{reason: "has the absolute path " + show(s), suggestion: "write it relative to " + FileName + "; it may start with ../"}
	case strings.Contains(s, `\`):
		return &refusal{reason: "has a backslash", suggestion: "write paths with forward slashes, on Windows too: " + show(strings.ReplaceAll(s, `\`, "/"))}
	}
	return nil
}

// splitPattern checks a pattern, and returns its fixed folder and the alternatives for the rest.
func splitPattern(text string) (fixed string, rest []string, r *refusal) {
	if r := relativePath(text); r != nil {
		return "", nil, r
	}
	if strings.HasPrefix(text, "!") {
		return "", nil, &refusal{reason: "has a pattern that starts with !", suggestion: "list what to leave out under exclude, without the !"}
	}
	if !doublestar.ValidatePattern(text) {
		return "", nil, &refusal{reason: "has a bracket or brace without its partner in " + show(text), suggestion: "close it, or write [[] for a [ that is part of a name"}
	}
	fixed, tail := doublestar.SplitPattern(text)
	if rest = expandBraces(tail); rest == nil {
		return "", nil, &refusal{reason: fmt.Sprintf("has braces that stand for more than %d patterns", maxAlternatives), suggestion: "use * in their place"}
	}
	for _, alternative := range rest {
		if slices.Contains(strings.Split(alternative, "/"), "..") {
			return "", nil, &refusal{reason: "has .. after its fixed folder in " + show(text), suggestion: `.. may stand only at the start: "../scans/*.ply"`}
		}
	}
	return path.Clean(fixed), rest, nil
}

// expandBraces returns the patterns that a valid one stands for, or nil if they are too many.
func expandBraces(text string) (done []string) {
	todo := []string{text}
	for steps := 0; len(todo) > 0; steps++ {
		if len(done)+len(todo) > maxAlternatives || steps > 4*maxAlternatives {
			return nil
		}
		next := todo[0]
		todo = todo[1:]
		marks := firstBraces(next)
		if marks == nil {
			done = append(done, next)
		}
		for i := 1; i < len(marks); i++ {
			todo = append(todo, next[:marks[0]]+next[marks[i-1]+1:marks[i]]+next[marks[len(marks)-1]+1:])
		}
	}
	return done
}

// firstBraces returns the offsets of the first "{", its commas and its "}".
func firstBraces(text string) (marks []int) {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '[':
			i += max(strings.IndexByte(text[i:], ']'), 0)
		case c == '{':
			if depth++; depth == 1 {
				marks = append(marks, i)
			}
		case c == ',' && depth == 1:
			marks = append(marks, i)
		case c == '}' && depth > 0:
			if depth--; depth == 0 {
				return append(marks, i)
			}
		}
	}
	return nil
}

func newGlob(text string) (g glob) {
	for part := range strings.SplitSeq(norm.NFC.String(text), "/") {
		if part == "" || part == "." || part == "**" && len(g) > 0 && g[len(g)-1].text == "**" {
			continue
		}
		g = append(g, segment{part, foldExtension(part), strings.ContainsAny(part, "*?[")})
	}
	return g
}

// compile prepares the patterns of a rule.
func (c *Config) compile(r *Rule, at *place) *mistake {
	for i, text := range r.Sources {
		offset := at.at("sources").index(i).offset
		if last := text[strings.LastIndexByte(text, '/')+1:]; last == "" || last == "." || last == ".." {
			return &mistake{offset, "sources names the folder " + show(text) + ", not files", "write " + show(path.Join(text, "**/*.ply"))}
		}
		fixed, rest, refused := splitPattern(text)
		if refused != nil {
			return &mistake{offset, "sources " + refused.reason, refused.suggestion}
		}
		folder := filepath.Join(c.Dir, fixed)
		if shortest, err := filepath.Rel(c.Dir, folder); err == nil {
			fixed = filepath.ToSlash(shortest)
		}
		base := segments(folder)
		if c.isWritten(base) {
			return &mistake{offset, show(text) + " lies in out or the cache, where no file is a source", "keep sources and outputs in different folders"}
		}
		for _, alternative := range rest {
			r.sources = append(r.sources, pattern{fixed, base, newGlob(alternative)})
		}
	}
	for i, text := range r.Exclude {
		fixed, rest, refused := splitPattern(text)
		if refused != nil {
			return &mistake{at.at("exclude").index(i).offset, "exclude " + refused.reason, refused.suggestion}
		}
		for _, alternative := range rest { // a folder stands for everything in it
			r.exclude = append(r.exclude, newGlob(fixed+"/"+alternative+"/**"))
		}
	}
	return nil
}

// goal is what a glob is asked about a name.
type goal int

const (
	isSource   goal = iota // is it a file that the glob matches?
	leadsOn                // is it a folder that may hold one?
	isExcluded             // as isSource, but wildcards match hidden names, and a last ** also matches nothing
)

func hidden(name string) bool { return strings.HasPrefix(name, ".") || name == "node_modules" }

// match runs the glob over the name's segments, keeping every position in the
// glob that they can reach; so many ** cost no more than one.
func (g glob) match(name []string, want goal) bool {
	var room [2][16]bool
	reached, next := room[0][:], room[1][:]
	if len(g) >= len(reached) {
		reached, next = make([]bool, len(g)+1), make([]bool, len(g)+1)
	}
	reached[0] = true
	for n, part := range name {
		clear(next)
		open := want == isExcluded || !hidden(part)
		isFile := n == len(name)-1 && want != leadsOn
		alive := false
		for i, s := range g {
			switch {
			case !reached[i]:
			case s.text == "**":
				reached[i+1] = true
				if open {
					next[i], next[i+1], alive = true, true, true
				}
			case (open || hidden(s.text)) && s.match(part, isFile):
				next[i+1], alive = true, true
			}
		}
		if !alive {
			return false
		}
		reached, next = next, reached
	}
	if want == leadsOn {
		return slices.Contains(reached[:len(g)], true)
	}
	return reached[len(g)] || want == isExcluded && reached[len(g)-1]
}

// match also accepts the segment's very text, so that "scan [2].ply" finds the file of that name.
func (s segment) match(name string, isFile bool) bool {
	if s.text == name || s.wild && doublestar.MatchUnvalidated(s.text, name) {
		return true
	}
	if !isFile {
		return false
	}
	folded := foldExtension(name)
	if folded == name && s.folded == s.text {
		return false
	}
	return s.folded == folded || s.wild && doublestar.MatchUnvalidated(s.folded, folded)
}

var extensions = []string{".compressed.ply", ".qat.ply", ".ply", ".spz", ".sog", ".splat"}

// cutExtension takes a splat format's extension, in any case, off a name.
func cutExtension(name string) (stem string, found bool) {
	for _, extension := range extensions {
		if n := len(name) - len(extension); n > 0 && strings.EqualFold(name[n:], extension) {
			return name[:n], true
		}
	}
	return name, false
}

func foldExtension(name string) string {
	stem, found := cutExtension(name)
	if !found {
		stem = strings.TrimSuffix(name, path.Ext(name))
	}
	if lower := strings.ToLower(name[len(stem):]); lower != name[len(stem):] {
		return stem + lower
	}
	return name
}
