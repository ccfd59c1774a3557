package ply

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unsafe"

	"github.com/splatbuild/splatbuild/internal/intake"
)

type textLine struct {
	end        int // in the block's text
	number     int
	terminated bool
}

var errFewValues = errors.New("it has fewer values than the header declares")

// parseText fills the block's rows from its lines.
func (b *block) parseText(e *element) error {
	// The string does not outlive this call: errors hold quoted copies.
	text, start := unsafe.String(unsafe.SliceData(b.text), len(b.text)), 0
	for i, line := range b.lines {
		err := parseRow(e, text[start:line.end], b.rows[i*e.stride:])
		if err != nil && !line.terminated {
			return intake.Short("the file is cut short in line %d: copy or export it again", line.number)
		}
		if err != nil {
			return fmt.Errorf("line %d is not a %s row: %w", line.number, quote(e.name), err)
		}
		start = line.end
	}
	return nil
}

func parseRow(e *element, line string, row []byte) error {
	var word string
	for _, p := range e.properties {
		if word, line = nextWord(line); word == "" {
			return errFewValues
		}
		if p.length != nil {
			length, err := strconv.Atoi(word)
			if err != nil || length < 0 {
				return fmt.Errorf("%s is not the length of a list", quote(word))
			}
			for range length {
				if word, line = nextWord(line); word == "" {
					return errFewValues
				}
			}
		} else if p.used && !p.scalar.parse(word, row[p.offset:]) {
			return badValue(p, word)
		}
	}
	if word, _ = nextWord(line); word != "" {
		return errors.New("it has more values than the header declares")
	}
	return nil
}

func badValue(p *property, word string) error {
	advice := "write it as a plain number of the declared type"
	if strings.Contains(word, ",") {
		advice = "write numbers with a decimal point, and only spaces between them"
	}
	return fmt.Errorf("%s is %s: %s", quote(p.name), quote(word), advice)
}

func nextWord(line string) (word, rest string) {
	start := 0
	for start < len(line) && line[start] <= ' ' {
		start++
	}
	end := start
	for end < len(line) && line[end] > ' ' {
		end++
	}
	return line[start:end], line[end:]
}

// parse stores the number in word at the start of b, and reports whether it is one of this type.
func (t scalar) parse(word string, b []byte) bool {
	if t == float32Type {
		value, ok := parseFloat(word, 32)
		le.PutUint32(b, math.Float32bits(float32(value)))
		return ok
	}
	value, ok := parseFloat(word, 64)
	if t == float64Type {
		le.PutUint64(b, math.Float64bits(value))
		return ok
	}
	if !ok || value != math.Floor(value) || math.Abs(value) > 1<<53 {
		return false
	}
	for i := range t.size {
		b[i] = byte(int64(value) >> (8 * i))
	}
	return t.load(b) == value
}

// parseFloat also knows how C libraries print NaN and infinity, such as -nan(ind) and 1.#INF.
func parseFloat(word string, bits int) (float64, bool) {
	value, err := strconv.ParseFloat(word, bits)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return value, true
	}
	switch name := strings.ToLower(strings.TrimLeft(word, "+-")); {
	case strings.HasPrefix(name, "1.#inf") && word[0] == '-':
		return math.Inf(-1), true
	case strings.HasPrefix(name, "1.#inf"):
		return math.Inf(1), true
	case name == "nan", strings.HasPrefix(name, "nan("), strings.HasPrefix(name, "1.#"):
		return math.NaN(), true
	}
	return 0, false
}
