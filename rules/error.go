package rules

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Error is a mistake in a configuration, with its place and a way to mend it.
type Error struct {
	File         string
	Line, Column int    // from 1, the column in characters; 0 if there is no position
	Text         string // the line itself, with any credentials masked
	Message      string
	Suggestion   string
}

// Error returns "file:line: message", then the line and the suggestion on lines of their own.
func (e *Error) Error() string {
	var b strings.Builder
	if e.File != "" {
		fmt.Fprintf(&b, "%s:%d: ", e.File, e.Line)
	}
	b.WriteString(e.Message)
	if e.Text != "" {
		line := []rune(strings.ReplaceAll(e.Text, "\t", " "))
		column := min(max(e.Column-1, 0), len(line))
		from := max(0, column-maxShown)
		line = line[from:min(len(line), column+2*maxShown)]
		fmt.Fprintf(&b, "\n%5d | %s\n      | %*s", e.Line, string(line), column-from+1, "^")
	}
	if e.Suggestion != "" {
		b.WriteString("\n  hint: " + e.Suggestion)
	}
	return b.String()
}

// maxShown is the most characters of a value that a message repeats.
const maxShown = 60

// mistake is an Error that does not know its file yet.
type mistake struct {
	offset              int // in the decoded text
	message, suggestion string
}

// document is a configuration's decoded text.
type document struct {
	path, text string
}

func (d document) line(offset int) int { return 1 + strings.Count(d.text[:offset], "\n") }

// secret finds what may be a credential: a URL with a user or a query, or the value of a telling key.
var secret = regexp.MustCompile(`(?i)(://|remote\W*=\s*["']).*[@?].*|((?:token|password|secret|user|username|auth|authorization|_key)["']?\s*=\s*).*`)

// mask hides what must not reach a log. It goes by the text and not by the key
// at fault, because the mistake may be elsewhere on the same line.
func mask(s string) string { return secret.ReplaceAllString(s, "${1}${2}***") }

func (d document) explain(m *mistake) *Error {
	offset := min(m.offset, len(d.text))
	start := strings.LastIndexByte(d.text[:offset], '\n') + 1
	text, _, _ := strings.Cut(d.text[start:], "\n")
	return &Error{
		File:       d.path,
		Line:       d.line(offset),
		Column:     1 + utf8.RuneCountInString(d.text[start:offset]),
		Text:       printable(mask(text)),
		Message:    printable(m.message),
		Suggestion: printable(m.suggestion),
	}
}

// printable keeps a file's control characters away from the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return utf8.RuneError
		}
		return r
	}, s)
}

// nearest returns the candidate that word is most likely a misspelling of, or "".
func nearest(word string, candidates []string) string {
	plain := func(s string) string {
		return strings.NewReplacer("_", "", "-", "", " ", "").Replace(strings.ToLower(s))
	}
	word = plain(word)
	if len(word) > maxShown {
		return ""
	}
	best, least := "", 2+len(word)/5
	for _, candidate := range candidates {
		if d := editDistance(word, plain(candidate)); d < least {
			best, least = candidate, d
		}
	}
	return best
}

// editDistance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func editDistance(a, b string) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				cost[i][j] = 1 + min(cost[i-1][j], cost[i][j-1], cost[i-2][j-2])
			default:
				cost[i][j] = 1 + min(cost[i-1][j], cost[i][j-1], cost[i-1][j-1])
			}
		}
	}
	return cost[len(a)][len(b)]
}

// either lists words as "a, b or c".
func either(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
