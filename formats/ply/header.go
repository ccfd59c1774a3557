package ply

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	maxHeaderSize = 4 << 20
	maxElements   = 1024
	maxProperties = 16384 // in one element
)

// The encodings of a PLY body.
const (
	ascii        = "ascii"
	littleEndian = "binary_little_endian"
	bigEndian    = "binary_big_endian"
)

// Header is what a PLY file says of itself. The file need not hold splats.
type Header struct {
	Encoding   string // "ascii", "binary_little_endian" or "binary_big_endian"
	Vertices   int
	RowSize    int  // bytes of one vertex, lists aside; 0 in an ASCII file
	Compressed bool // in PlayCanvas's compressed layout
	Quantized  []QuantizedField
	Constants  []ConstantField

	elements []*element
	model    splat.Model
}

type element struct {
	name       string
	count      int
	properties []*property
	byName     map[string]*property // by lower-case name, lists aside
	stride     int                  // of a row as blocks hold it
	hasLists   bool
}

type property struct {
	name     string
	scalar   scalar
	length   *scalar // for a list, the type of its length
	offset   int     // in a row as blocks hold it
	used     bool    // some column reads it
	repeated bool    // another property has its name
}

// ReadHeader reads the header of any PLY file. It may read past the header's end.
func ReadHeader(r io.Reader) (*Header, error) { return readHeader(newInput(r)) }

func readHeader(in *input) (*Header, error) {
	h := &Header{}
	for first := true; ; first = false {
		line, err := in.appendLine(nil, maxHeaderSize-int(in.offset))
		words := strings.Fields(string(line))
		if first && len(words) > 0 && !strings.HasPrefix("ply", strings.ToLower(words[0])) {
			return nil, errors.New(`not a PLY file: it does not begin with "ply"`)
		}
		last := len(words) > 0 && strings.EqualFold(words[0], "end_header")
		switch {
		case errors.Is(err, errLongLine):
			return nil, fmt.Errorf("the PLY header is over the limit of %d bytes, or has no end_header line", maxHeaderSize)
		case errors.Is(err, io.EOF), err == nil && !last && !in.terminated:
			return nil, intake.Short("the file ends inside its PLY header: copy or export it again")
		case err != nil:
			return nil, err
		case last:
			in.crlf = bytes.HasSuffix(line, []byte("\r"))
			return h, h.finish()
		case first:
			continue
		}
		if err := h.parseLine(words); err != nil {
			return nil, fmt.Errorf("line %d of the PLY header, %s: %w", in.line, quote(strings.Join(words, " ")), err)
		}
	}
}

// quote makes text from a file safe and short enough for a message.
func quote(text string) string {
	const most = 72
	if len(text) > most {
		return strconv.Quote(text[:most]) + "..."
	}
	return strconv.Quote(text)
}

func (h *Header) parseLine(words []string) error {
	switch keyword, rest := strings.ToLower(words[0]), words[1:]; keyword {
	case "format":
		return h.parseFormat(rest)
	case "element":
		return h.parseElement(rest)
	case "property":
		if len(h.elements) == 0 {
			return errors.New("a property must follow an element")
		}
		return h.elements[len(h.elements)-1].parseProperty(rest)
	case "comment":
		return h.parseComment(rest)
	case constantMarker, quantizedMarker: // some writers leave out "comment"
		return h.parseComment(words)
	case "obj_info":
		return nil
	}
	return errors.New("expected format, element, property, comment or end_header")
}

func (h *Header) parseFormat(words []string) error {
	if len(words) > 0 {
		switch encoding := strings.ToLower(words[0]); encoding {
		case ascii, littleEndian, bigEndian:
			h.Encoding = encoding
			return nil
		}
	}
	return fmt.Errorf("the format must be %s, %s or %s", ascii, littleEndian, bigEndian)
}

func (h *Header) parseElement(words []string) error {
	if len(words) != 2 {
		return errors.New("an element needs a name and a count")
	}
	// A count too large to parse comes back as the largest int, which checkSize refuses.
	count, err := strconv.Atoi(words[1])
	if count < 0 || err != nil && count != math.MaxInt {
		return errors.New("the count must be a whole number, 0 or more")
	}
	if len(h.elements) == maxElements {
		return fmt.Errorf("over the limit of %d elements", maxElements)
	}
	h.elements = append(h.elements, &element{name: strings.ToLower(words[0]), count: count, byName: map[string]*property{}})
	return nil
}

func (e *element) parseProperty(words []string) error {
	if len(e.properties) == maxProperties {
		return fmt.Errorf("over the limit of %d properties in an element", maxProperties)
	}
	p := &property{}
	if len(words) >= 4 && strings.EqualFold(words[0], "list") {
		length, ok := scalars[strings.ToLower(words[1])]
		if !ok || length.kind == floating {
			return errors.New("the length of a list must have an integer type")
		}
		p.length, e.hasLists, words = &length, true, words[2:]
	}
	if len(words) < 2 {
		return errors.New("a property needs a type and a name")
	}
	var ok bool
	if p.scalar, ok = scalars[strings.ToLower(words[0])]; !ok {
		return fmt.Errorf("unknown type %s", quote(words[0]))
	}
	p.name = strings.ToLower(strings.Join(words[1:], " "))
	e.properties = append(e.properties, p)
	if earlier := e.byName[p.name]; earlier != nil {
		earlier.repeated = true
	} else if p.length == nil {
		e.byName[p.name] = p
	}
	return nil
}

func (h *Header) parseComment(words []string) error {
	switch {
	case len(words) == 0:
		return nil
	case words[0] == quantizedMarker:
		return h.parseQuantized(words[1:])
	case words[0] == constantMarker:
		return h.parseConstant(words[1:])
	}
	// Brush and Postshot record how the scene was trained. The last such comment counts.
	switch strings.ToLower(strings.Join(words, "")) {
	case "splatrendermode:default", "antialiased0":
		h.model = splat.Plain
	case "splatrendermode:mip", "antialiased1":
		h.model = splat.Antialiased
	case "splatrendermode:2dgs":
		h.model = splat.Flat
	}
	return nil
}

// finish lays out the rows and checks what needs the whole header.
func (h *Header) finish() error {
	if h.Encoding == "" {
		return errors.New("the PLY header has no format line")
	}
	for _, e := range h.elements {
		for _, p := range e.properties {
			if p.length != nil {
				continue
			}
			if h.Encoding == ascii && p.scalar == (scalar{floating, 2}) {
				p.scalar = float32Type
			}
			p.offset = e.stride
			e.stride += p.scalar.size
		}
	}
	vertex := h.vertex()
	h.Vertices = vertex.count
	h.Compressed = vertex.byName["packed_position"] != nil
	if h.Encoding != ascii {
		h.RowSize = vertex.stride
	}
	for i := range h.Quantized {
		if err := h.Quantized[i].bind(vertex); err != nil {
			return fmt.Errorf("quantized field %s: %w", h.Quantized[i].Name, err)
		}
	}
	return nil
}

// element returns the first element of that name, or nil.
func (h *Header) element(name string) *element {
	for _, e := range h.elements {
		if e.name == name {
			return e
		}
	}
	return nil
}

// vertex returns the vertex element, or an empty one.
func (h *Header) vertex() *element {
	if e := h.element("vertex"); e != nil {
		return e
	}
	return &element{}
}

// leastRowSize is the fewest bytes that a row of e can take in the file.
func (h *Header) leastRowSize(e *element) int {
	if h.Encoding == ascii {
		return 2 * len(e.properties) // a digit and a space
	}
	size := e.stride
	for _, p := range e.properties {
		if p.length != nil {
			size += p.length.size
		}
	}
	return size
}

// checkSize refuses a file of the given size that cannot hold what its header
// declares, so that no count is trusted further than the bytes behind it.
func (h *Header) checkSize(in *input, size int64) error {
	need, most := float64(in.offset), 0 // a float cannot overflow
	for _, e := range h.elements {
		need += float64(float64(e.count) * float64(h.leastRowSize(e)))
		most = max(most, e.count)
	}
	if h.Encoding == ascii {
		need-- // the last line need not end
	}
	switch {
	case most > intake.MaxSplats:
		return fmt.Errorf("the header declares %d rows, over the limit of %d; they need at least %.0f bytes and the file has %d: split the scene, or export it again if it is damaged",
			most, intake.MaxSplats, need, size)
	case need > float64(size):
		return intake.Short("the file is cut short: its %d vertices need at least %.0f bytes and it has %d: copy or export it again", h.Vertices, need, size)
	case need < float64(size) && h.Encoding != ascii && in.looksTranslated():
		return errors.New("the binary data was damaged by a text-mode copy that turned every LF into CRLF: copy or export it again in binary mode (for Git, put `*.ply binary` in .gitattributes)")
	}
	return nil
}
