package rules

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/dustin/go-humanize"
)

// kind is a type of value: how to check it, print it and describe it.
type kind[V any] struct {
	wants  string // completes "must be …"
	schema schema
	// read checks what the TOML library gave.
	read func(value any) (V, *refusal)
	// write is the inverse of read.
	write func(V) any
}

// schema is a piece of JSON Schema.
type schema = map[string]any

// refusal says why a value is wrong. Its zero value says only that the value is not what the kind wants.
type refusal struct {
	reason, suggestion string
	element            int // of a list, from 1
}

// auto leaves a value to the program.
const auto = "auto"

// maxNumber keeps coordinates, and their squares, within float32.
const maxNumber = 1e15

func same[V any](v V) any { return v }

// show returns a value as TOML on one line, shortened for a message.
func show(value any) string {
	text := []rune(mask(tomlText(value)))
	if len(text) > maxShown {
		return string(text[:maxShown]) + "…"
	}
	return string(text)
}

func tomlText(value any) string {
	switch v := value.(type) {
	case map[string]any:
		return "a table"
	case []map[string]any:
		return "a list of tables"
	case []any:
		parts := make([]string, len(v))
		for i, element := range v {
			parts[i] = tomlText(element)
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case float64:
		if v == math.Trunc(v) && math.Abs(v) <= maxNumber {
			return strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	text, err := toml.Marshal(map[string]any{"v": value})
	if err != nil {
		return fmt.Sprint(value)
	}
	return strings.TrimSpace(strings.TrimPrefix(string(text), "v = "))
}

var boolean = kind[bool]{
	wants:  "true or false",
	schema: schema{"type": "boolean"},
	read: func(value any) (bool, *refusal) {
		if b, ok := value.(bool); ok {
			return b, nil
		}
		return false, &refusal{}
	},
	write: same[bool],
}

// numeric accepts the integers and floats that pass a test, which nan must not.
func numeric(wants string, s schema, ok func(float64) bool) kind[float64] {
	return kind[float64]{wants: wants, schema: s, write: same[float64], read: func(value any) (float64, *refusal) {
		f := math.NaN()
		switch v := value.(type) {
		case int64:
			f = float64(v)
		case float64:
			f = v
		}
		if !ok(f) {
			if !math.IsInf(f, 0) && math.Abs(f) > maxNumber && ok(math.Copysign(maxNumber, f)) {
				return 0, &refusal{reason: fmt.Sprintf("cannot be further from 0 than %g", maxNumber)}
			}
			return 0, &refusal{}
		}
		if f == 0 { // −0 would make another cache key
			return 0, nil
		}
		return f, nil
	}}
}

var (
	coordinate = numeric("a number", schema{"type": "number"},
		func(f float64) bool { return math.Abs(f) <= maxNumber })
	positive = numeric("a number above 0", schema{"type": "number", "exclusiveMinimum": 0},
		func(f float64) bool { return f > 0 && f <= maxNumber })
	share = numeric("a number from 0 to 1", schema{"type": "number", "minimum": 0, "maximum": 1},
		func(f float64) bool { return f >= 0 && f <= 1 })
	threshold = numeric("a number above 0 and at most 1", schema{"type": "number", "exclusiveMinimum": 0, "maximum": 1},
		func(f float64) bool { return f > 0 && f <= 1 })
	fraction = numeric("a number above 0 and below 1", schema{"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1},
		func(f float64) bool { return f > 0 && f < 1 })
)

// convert makes a kind that reads as k does, but is stored as another type.
func convert[A, B any](k kind[A], to func(A) B, from func(B) A) kind[B] {
	return kind[B]{wants: k.wants, schema: k.schema,
		read: func(value any) (b B, r *refusal) {
			a, r := k.read(value)
			if r != nil {
				return b, r
			}
			return to(a), nil
		},
		write: func(b B) any { return k.write(from(b)) },
	}
}

// checked adds a test to a kind.
func checked[V any](k kind[V], check func(V) *refusal) kind[V] {
	read := k.read
	k.read = func(value any) (V, *refusal) {
		v, r := read(value)
		if r != nil {
			return v, r
		}
		return v, check(v)
	}
	return k
}

// whole accepts the whole numbers from lo to hi, however they are written: 2e6 is one.
func whole(lo, hi int) kind[int] {
	wants := fmt.Sprintf("a whole number from %d to %d", lo, hi)
	k := numeric(wants, schema{"type": "integer", "minimum": lo, "maximum": hi},
		func(f float64) bool { return f >= float64(lo) && f <= float64(hi) && f == math.Trunc(f) })
	return convert(k, func(f float64) int { return int(f) }, func(i int) float64 { return float64(i) })
}

func pointer[V any](k kind[V]) kind[*V] {
	return convert(k, func(v V) *V { return &v }, func(p *V) V { return *p })
}

// or lets a word, false or "auto", stand for the zero value, so that a later rule can undo an earlier one.
func or[V comparable](word any, k kind[V]) kind[V] {
	var zero V
	return kind[V]{
		wants:  k.wants + ", or " + tomlText(word),
		schema: schema{"anyOf": []schema{k.schema, {"const": word}}},
		read: func(value any) (V, *refusal) {
			if value == word {
				return zero, nil
			}
			return k.read(value)
		},
		write: func(v V) any {
			if v == zero {
				return word
			}
			return k.write(v)
		},
	}
}

// text accepts any string but the empty one.
func text(wants string) kind[string] {
	return kind[string]{wants: wants, schema: schema{"type": "string", "minLength": 1}, write: same[string],
		read: func(value any) (string, *refusal) {
			if s, _ := value.(string); s != "" {
				return s, nil
			}
			return "", &refusal{}
		}}
}

func oneOf[S ~string](words ...string) kind[S] {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = strconv.Quote(word)
	}
	k := checked(text(either(quoted)), func(s string) *refusal {
		if slices.Contains(words, s) {
			return nil
		}
		if word := nearest(s, words); word != "" {
			return &refusal{suggestion: fmt.Sprintf("did you mean %q?", word)}
		}
		return &refusal{}
	})
	k.schema = schema{"enum": words}
	return convert(k, func(s string) S { return S(s) }, func(s S) string { return string(s) })
}

// list accepts a list of k, or one k alone.
func list[V any](wants string, k kind[V]) kind[[]V] {
	return kind[[]V]{
		wants:  wants,
		schema: schema{"anyOf": []schema{{"type": "array", "items": k.schema}, k.schema}},
		read: func(value any) (all []V, _ *refusal) {
			elements, ok := value.([]any)
			if !ok {
				elements = []any{value}
			}
			for i, element := range elements {
				v, r := k.read(element)
				if r != nil {
					r.element = i + 1
					return nil, r
				}
				all = append(all, v)
			}
			return all, nil
		},
		write: func(all []V) any {
			elements := make([]any, len(all))
			for i, v := range all {
				elements[i] = k.write(v)
			}
			return elements
		},
	}
}

// numbers accepts a list of exactly n numbers.
func numbers(wants string, n int, k kind[float64]) kind[[]float64] {
	all := checked(list(wants, k), func(v []float64) *refusal {
		if len(v) != n {
			return &refusal{}
		}
		return nil
	})
	all.schema = schema{"type": "array", "items": k.schema, "minItems": n, "maxItems": n}
	return all
}

var vector = convert(numbers("three numbers, [x, y, z]", 3, coordinate),
	func(v []float64) [3]float64 { return [3]float64(v) }, func(v [3]float64) []float64 { return v[:] })

// sizeSyntax is stricter than the library, which reads "1,5GB" as 15 GB.
const sizeSyntax = `^[0-9]+(\.[0-9]+)? ?([kKmMgGtT][iI]?)?[bB]?$`

var sizePattern = regexp.MustCompile(sizeSyntax)

var size = kind[int64]{
	wants:  `a size such as "500MB" or "2GiB", or a number of bytes`,
	schema: schema{"type": []string{"string", "integer"}, "pattern": sizeSyntax, "minimum": 1},
	read: func(value any) (int64, *refusal) {
		if s, ok := value.(string); ok && sizePattern.MatchString(s) {
			if n, err := humanize.ParseBytes(s); err == nil {
				value = float64(n)
			}
		}
		n, r := positive.read(value)
		if r != nil || n != math.Trunc(n) {
			return 0, &refusal{}
		}
		return int64(n), nil
	},
	write: func(n int64) any {
		for _, unit := range []struct {
			name  string
			bytes int64
		}{{"GB", 1e9}, {"GiB", 1 << 30}, {"MB", 1e6}, {"MiB", 1 << 20}, {"kB", 1e3}, {"KiB", 1 << 10}} {
			if n%unit.bytes == 0 {
				return fmt.Sprint(n/unit.bytes, unit.name)
			}
		}
		return n
	},
}
