package rules

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
	"golang.org/x/text/encoding/unicode"
)

const (
	maxFileSize = 8 << 20
	maxDepth    = 32 // of brackets and dotted keys; the TOML parser recurses
)

// decode returns data as UTF-8 with \n line ends and no byte-order mark.
// Windows PowerShell writes UTF-16, and Notepad may.
func decode(data []byte) string {
	if len(data) >= 2 {
		order, wide := unicode.LittleEndian, true
		switch {
		case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
			order = unicode.BigEndian
		case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		default:
			wide = false
		}
		if wide {
			if narrow, err := unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(data); err == nil {
				data = narrow
			}
		}
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(bytes.TrimLeft(data, "\ufeff")))
}

// parse returns the document's values, as the TOML library gives them.
func (d document) parse() (map[string]any, *mistake) {
	for i, r := range d.text {
		if r == utf8.RuneError && !strings.HasPrefix(d.text[i:], "\ufffd") {
			return nil, &mistake{i, fmt.Sprintf("byte 0x%02X is not UTF-8", d.text[i]), "save the file as UTF-8"}
		}
	}
	if depthOf(d.text) > maxDepth {
		return nil, &mistake{0, fmt.Sprintf("brackets or dotted keys nest more than %d deep", maxDepth), "check that this is the right file, and that its brackets are closed"}
	}
	var values map[string]any
	_, err := toml.Decode(d.text, &values)
	if err == nil {
		return values, nil
	}
	syntax := toml.ParseError{Message: err.Error()}
	errors.As(err, &syntax)
	offset := min(max(syntax.Position.Start, 0), len(strings.TrimRight(d.text, "\n")))
	line, _, _ := strings.Cut(d.text[strings.LastIndexByte(d.text[:offset], '\n')+1:], "\n")
	if mask(line) != line { // the library's message may quote the value
		syntax.Message = "this line is not valid TOML"
	}
	return nil, &mistake{offset, syntax.Message, syntaxHint(syntax.Message, line)}
}

// syntaxHint guesses what the writer of a line that is not TOML meant.
func syntaxHint(message, line string) string {
	has := func(pattern string) bool { return regexp.MustCompile(pattern).MatchString(line) }
	switch {
	case strings.Contains(line, `\`):
		return "write paths with forward slashes, on Windows too"
	case strings.ContainsAny(line, "“”‘’„"):
		return `use straight quotes (")`
	case strings.ContainsAny(line, "\u00a0\u202f\u3000\u200b\ufeff"):
		return "the line holds a non-breaking or invisible space: type it again"
	case strings.ContainsAny(line, "−–"):
		return "write minus as a plain hyphen (-)"
	case strings.Contains(message, "already") && strings.Contains(line, "[rule]"):
		return "start every rule with [[rule]], in double brackets"
	case strings.Contains(message, "already"):
		return "set each key once; a new rule starts with [[rule]]"
	case strings.HasPrefix(line, "<<<<<<<"):
		return "finish the merge: the file holds conflict markers"
	case strings.HasPrefix(strings.TrimSpace(line), "//"), strings.HasPrefix(strings.TrimSpace(line), ";"):
		return "comments start with #"
	case has(`=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b`):
		return "write true or false"
	case has(`=\s*-?[\d.]+\s*,\s*-?\d`):
		return "write numbers as 0.5 or 250_000, and lists in brackets: [0, 90, 0]"
	case has(`[=,[]\s*-?\.\d`):
		return "write a digit before the point: 0.5"
	case has(`=\s*\[?\s*([\pL*./~]|[\d.]+ ?[kKMGT])`) && !strings.ContainsAny(line, `"'`):
		return `put text in quotes: key = "value"`
	}
	return `each line is key = value or a [header]; check the quotes, commas and brackets here and on the line above`
}
