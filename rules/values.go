package rules

import (
	"fmt"
	"math"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/splatbuild/splatbuild/splat"
)

// The kinds that belong to particular keys.

var outputs = convert(
	list(`a list of "sog", "lod", "spz", "voxel" and "ply"`, oneOf[string]("sog", "lod", "spz", "voxel", "ply")),
	func(all []string) (once []string) {
		for _, name := range all {
			if !slices.Contains(once, name) {
				once = append(once, name)
			}
		}
		return once
	}, slices.Clone)

// frame suggests no near spelling: one letter apart is a mirror image.
var frame = func() kind[splat.Frame] {
	k := oneOf[splat.Frame](string(splat.FramePLY), string(splat.FrameRUB), string(splat.FrameWorld), string(splat.FrameLUF), string(splat.FrameRUF))
	read := k.read
	k.read = func(value any) (splat.Frame, *refusal) {
		f, r := read(value)
		if s, ok := value.(string); ok && r != nil {
			r.suggestion = `the letters name where x, y and z point: right or left, up or down, front or back; "rdf" is called "ply"`
			if lower, wrong := read(strings.ToLower(s)); wrong == nil {
				r.suggestion = fmt.Sprintf("did you mean %q?", lower)
			}
		}
		return f, r
	}
	return k
}()

// boxSide stores inf as the largest number, because JSON has no infinity.
var boxSide = convert(
	numeric("a number", schema{"type": "number"}, func(f float64) bool { return math.Abs(f) <= maxNumber || math.IsInf(f, 0) }),
	func(f float64) float64 { return max(-math.MaxFloat64, min(f, math.MaxFloat64)) },
	func(f float64) float64 {
		if math.Abs(f) == math.MaxFloat64 {
			return math.Copysign(math.Inf(1), f)
		}
		return f
	})

var box = convert(
	checked(numbers("six numbers, [min x, y, z, max x, y, z]", 6, boxSide), func(v []float64) *refusal {
		for axis := range 3 {
			if v[axis] > v[axis+3] {
				return &refusal{reason: fmt.Sprintf("has its least %c above its greatest", "xyz"[axis]), suggestion: "the order is [min x, min y, min z, max x, max y, max z]"}
			}
		}
		return nil
	}),
	func(v []float64) *[6]float64 { return (*[6]float64)(v) }, func(v *[6]float64) []float64 { return v[:] })

var sphere = convert(
	checked(numbers("four numbers, [x, y, z, radius]", 4, coordinate), func(v []float64) *refusal {
		if v[3] <= 0 {
			return &refusal{reason: "needs a radius above 0", suggestion: "the order is [x, y, z, radius]"}
		}
		return nil
	}),
	func(v []float64) *[4]float64 { return (*[4]float64)(v) }, func(v *[4]float64) []float64 { return v[:] })

var fill = or(auto, kind[*Fill]{
	wants:  "true, false, a size above 0",
	schema: schema{"anyOf": []schema{boolean.schema, positive.schema}},
	read: func(value any) (*Fill, *refusal) {
		if on, ok := value.(bool); ok {
			return &Fill{Off: !on}, nil
		}
		size, r := positive.read(value)
		return &Fill{Size: size}, r
	},
	write: func(f *Fill) any {
		if f.Size > 0 {
			return f.Size
		}
		return !f.Off
	},
})

// pathText refuses what a Windows path turns into between double quotes: "a\tiles\new" holds a tab and a line end.
func pathText(wants string) kind[string] {
	return checked(text(wants), func(s string) *refusal {
		if strings.ContainsFunc(s, unicode.IsControl) {
			return &refusal{reason: `holds a control character, as a backslash gives in \t or \n`, suggestion: "write paths with forward slashes, on Windows too"}
		}
		return nil
	})
}

var placeholder = regexp.MustCompile(`\{\w*\}`)

var companion = checked(pathText("a file name"), func(s string) *refusal {
	for _, found := range placeholder.FindAllString(s, -1) {
		if found != "{dir}" && found != "{name}" {
			return &refusal{reason: "has the unknown placeholder " + found, suggestion: "{dir} is the source's folder, and {name} its name without extension"}
		}
	}
	if strings.Contains(s, "*") {
		return &refusal{reason: "takes file names, not patterns", suggestion: `name each file; "{dir}/{name}_1.ply" is one beside the source`}
	}
	return nil
})

// environment is a file or a radius.
type environment struct {
	file   string
	radius float64
}

var fileOrRadius = kind[environment]{
	wants:  "a file name, a radius above 0",
	schema: schema{"anyOf": []schema{companion.schema, positive.schema}},
	read: func(value any) (e environment, r *refusal) {
		if _, ok := value.(string); ok {
			e.file, r = companion.read(value)
		} else {
			e.radius, r = positive.read(value)
		}
		return e, r
	},
	write: func(e environment) any {
		if e.file != "" {
			return e.file
		}
		return e.radius
	},
}

const variantSyntax = `^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`

var variantPattern = regexp.MustCompile(variantSyntax)

var variantName = func() kind[string] {
	k := checked(text("a plain word of letters, digits, - and _"), func(s string) *refusal {
		if !variantPattern.MatchString(s) {
			return &refusal{suggestion: `it becomes part of file names: "mobile" gives scene.mobile.sog`}
		}
		return nil
	})
	k.schema = schema{"type": "string", "pattern": variantSyntax}
	return k
}()

var command = kind[[]string]{
	wants:  "a list of a program and its arguments",
	schema: schema{"type": "array", "items": schema{"type": "string"}},
	read: func(value any) (args []string, _ *refusal) {
		elements, ok := value.([]any)
		if !ok {
			return nil, &refusal{suggestion: `no shell reads it, so give each argument apart: ["make", "reload"]`}
		}
		for i, element := range elements {
			arg, ok := element.(string)
			if !ok || i == 0 && arg == "" {
				return nil, &refusal{element: i + 1}
			}
			args = append(args, arg)
		}
		return args, nil
	},
}

const credentialsHint = "put credentials in the environment: SPLATBUILD_CACHE_TOKEN, or SPLATBUILD_CACHE_USER and SPLATBUILD_CACHE_PASSWORD"

// remoteURL always gives a reason of its own, since the usual message repeats the value.
var remoteURL = kind[string]{
	wants:  "an http or https URL",
	schema: schema{"type": "string", "pattern": "^https?://[^@?#]+$"},
	read: func(value any) (string, *refusal) {
		s, _ := value.(string)
		if strings.ContainsAny(s, "@?#") {
			return "", &refusal{reason: "must not hold a user, a password or a query", suggestion: credentialsHint}
		}
		if u, err := url.Parse(s); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
			return "", &refusal{reason: "must be an http or https URL"}
		} else if strings.HasSuffix(u.Host, ":") { // as a template with an unset variable leaves it
			return "", &refusal{reason: "has a colon but no port", suggestion: "add the port, or remove the colon"}
		}
		return s, nil
	},
}

var address = checked(text("an address, host:port"), func(s string) *refusal {
	_, port, _ := net.SplitHostPort(s) // the port is empty if it fails
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return &refusal{}
	}
	return nil
})

// origin stores what a browser sends in its Origin header.
var origin = convert(
	checked(text("an origin"), func(s string) *refusal {
		u, err := url.Parse(s)
		if err != nil || u.Hostname() == "" || strings.Contains(s, "*") || !strings.EqualFold(strings.TrimSuffix(s, "/"), u.Scheme+"://"+u.Host) {
			return &refusal{suggestion: `an origin is a scheme, a host and perhaps a port, with no path or wildcard: "https://editor.example.com"`}
		}
		return nil
	}),
	func(s string) string {
		s = strings.ToLower(strings.TrimSuffix(s, "/"))
		if strings.HasPrefix(s, "https:") {
			return strings.TrimSuffix(s, ":443")
		}
		return strings.TrimSuffix(s, ":80")
	}, strings.Clone)
