package rules

import (
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
)

// place is where a key or an array's element stands in the text. The TOML
// library keeps one position for each dotted name, so it cannot tell one
// [[rule]] from the next.
type place struct {
	offset int
	inside map[string]*place // by key, or by index
	tables int               // how many [[headers]] named it
}

// at returns the place of a key or index below p, or p itself if that is unknown.
func (p *place) at(name string) *place {
	if p == nil {
		return &place{}
	}
	if child, ok := p.inside[name]; ok {
		return child
	}
	return &place{offset: p.offset}
}

func (p *place) index(i int) *place { return p.at(strconv.Itoa(i)) }

func (p *place) add(name string, offset int) *place {
	if p.inside == nil {
		p.inside = map[string]*place{}
	}
	if p.inside[name] == nil {
		p.inside[name] = &place{offset: offset}
	}
	return p.inside[name]
}

// tokens cuts TOML into strings, bare words and single marks.
type tokens struct {
	text       string
	start, end int
}

// next returns the next token, or "" at the end. Line ends are tokens; comments are not.
func (t *tokens) next() string {
	rest := strings.TrimLeft(t.text[t.end:], " \t")
	if strings.HasPrefix(rest, "#") {
		comment, _, _ := strings.Cut(rest, "\n")
		rest = rest[len(comment):]
	}
	size := strings.IndexAny(rest, " \t\n#\"'[]{}=,.")
	switch {
	case size < 0:
		size = len(rest)
	case size == 0 && (rest[0] == '"' || rest[0] == '\''):
		size = stringLength(rest)
	case size == 0:
		size = 1
	}
	t.start = len(t.text) - len(rest)
	t.end = t.start + size
	return rest[:size]
}

// stringLength returns the length of the quoted string that s starts with.
func stringLength(s string) int {
	quote := s[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s, triple) {
		quote = triple
	}
	for i := len(quote); i < len(s); i++ {
		if s[i] == '\\' && quote[0] == '"' {
			i++
		} else if strings.HasPrefix(s[i:], quote) {
			if len(quote) == 3 { // the content may end with quotes too
				return len(s) - len(strings.TrimLeft(s[i:], s[:1]))
			}
			return i + 1
		}
	}
	return len(s)
}

// depthOf returns how deep brackets, and the parts of a dotted key, nest in any text.
func depthOf(text string) int {
	var open, dots, deepest int
	t := tokens{text: text}
	for token := t.next(); token != ""; token = t.next() {
		switch token {
		case "[", "{":
			open++
		case "]", "}":
			open = max(open-1, 0)
		case ".":
			dots++
		case ",", "\n":
			dots = 0
		}
		deepest = max(deepest, open+dots)
	}
	return deepest
}

// locate finds every key of a text that is valid TOML.
func locate(text string) *place {
	root := &place{}
	table := root
	t := &tokens{text: text}
	for token := t.next(); token != ""; token = t.next() {
		switch token {
		case "\n", "]":
		case "[":
			if token = t.next(); token != "[" {
				table = t.key(root, token)
				continue
			}
			start := t.start - 1
			list := t.key(root, t.next())
			table = list.add(strconv.Itoa(list.tables), start)
			list.tables++
		default:
			t.value(t.key(table, token), t.next())
		}
	}
	return root
}

// key reads a dotted key from its first token on, and the mark that ends it.
func (t *tokens) key(p *place, token string) *place {
	for {
		if p.tables > 0 {
			p = p.index(p.tables - 1)
		}
		p = p.add(unquote(token), t.start)
		if t.next() != "." {
			return p
		}
		token = t.next()
	}
}

// value reads a value from its first token on.
func (t *tokens) value(p *place, token string) {
	if token != "[" && token != "{" {
		for { // numbers and dates are several tokens
			ahead := *t
			if next := ahead.next(); next == "" || strings.Contains("\n,]}", next) {
				return
			}
			*t = ahead
		}
	}
	for next := t.next(); next != "" && next != "]" && next != "}"; next = t.next() {
		switch {
		case next == "\n" || next == ",":
		case token == "[":
			t.value(p.add(strconv.Itoa(len(p.inside)), t.start), next)
		default:
			t.value(t.key(p, next), t.next())
		}
	}
}

func unquote(token string) string {
	var parsed struct{ V string }
	if strings.ContainsAny(token, `"'`) && toml.Unmarshal([]byte("V="+token), &parsed) == nil {
		return parsed.V
	}
	return token
}
