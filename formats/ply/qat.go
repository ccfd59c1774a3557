package ply

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	quantizedMarker = "quantized_field"
	constantMarker  = "constant_field"
	maxFields       = 1024 // quantised ones, and constants apart from those
)

// QuantizedField is a field of a QAT-PLY file, stored as small integers times
// a scale. Its channel c stands for the column Name_c.
type QuantizedField struct {
	Name      string
	Bits      int // 8 or 4
	Channels  int
	PerAnchor bool // each row has a scale; otherwise each channel has

	scales  []byte
	columns []column
}

// ConstantField is a column of a QAT-PLY file that has one value in every row.
type ConstantField struct {
	Name  string
	Value float32
}

var identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)

func isFieldName(name string) bool { return len(name) <= 63 && identifier.MatchString(name) }

func (h *Header) parseConstant(words []string) error {
	if len(words) != 2 || !isFieldName(words[0]) {
		return errors.New("a constant field needs a name and a value")
	}
	value, ok := parseFloat(words[1], 32)
	switch {
	case !ok:
		return errors.New("the value must be a number such as -0x1.4p+1 or -2.5")
	case len(h.Constants) == maxFields:
		return fmt.Errorf("over the limit of %d constant fields", maxFields)
	case slices.ContainsFunc(h.Constants, func(c ConstantField) bool { return strings.EqualFold(c.Name, words[0]) }):
		return errors.New("the field is declared twice")
	}
	h.Constants = append(h.Constants, ConstantField{Name: words[0], Value: float32(value)})
	return nil
}

func (h *Header) parseQuantized(words []string) error {
	switch {
	case len(words) < 2:
		return errors.New("a quantized field needs a name, a type and channels=N")
	case !isFieldName(words[0]):
		return errors.New("a field's name is 1 to 63 letters, digits and underscores, and does not begin with a digit")
	case words[1] != "int8" && words[1] != "int4":
		return fmt.Errorf("type %s is not in QAT-PLY version 1: export with int8 or int4", quote(words[1]))
	case len(h.Quantized) == maxFields:
		return fmt.Errorf("over the limit of %d quantized fields", maxFields)
	case slices.ContainsFunc(h.Quantized, func(f QuantizedField) bool { return strings.EqualFold(f.Name, words[0]) }):
		return errors.New("the field is declared twice")
	}
	tokens := map[string]string{} // unknown keys are for later versions
	for _, word := range words[2:] {
		key, value, ok := strings.Cut(word, "=")
		if !ok || key == "" {
			return fmt.Errorf("%s is not of the form key=value", quote(word))
		}
		if earlier, ok := tokens[key]; ok && earlier != value {
			return fmt.Errorf("%s has two values", quote(key))
		}
		tokens[key] = value
	}
	field := QuantizedField{Name: words[0], Bits: 8}
	if words[1] == "int4" {
		field.Bits = 4
	}
	if err := field.parseTokens(tokens); err != nil {
		return err
	}
	h.Quantized = append(h.Quantized, field)
	return nil
}

func (f *QuantizedField) parseTokens(tokens map[string]string) (err error) {
	perByte := 8 / f.Bits
	if f.Channels, err = strconv.Atoi(tokens["channels"]); err != nil || f.Channels < 1 || f.Channels > maxProperties*perByte {
		return fmt.Errorf("channels must be from 1 to %d", maxProperties*perByte)
	}
	if packing, given := tokens["packed_per_byte"]; (given || f.Bits == 4) && packing != strconv.Itoa(perByte) {
		return fmt.Errorf("int%d needs packed_per_byte=%d", f.Bits, perByte)
	}
	switch kind, given := tokens["scale_kind"]; {
	case !given:
		f.PerAnchor = f.Bits == 4
	case kind == "per_anchor":
		f.PerAnchor = true
	case kind != "per_channel":
		return errors.New("scale_kind must be per_channel or per_anchor")
	}
	encoded, given := tokens["scale_b64"]
	switch {
	case f.PerAnchor && given:
		return errors.New("a field with per-anchor scales must not have scale_b64")
	case f.PerAnchor:
		return nil
	case !given:
		return errors.New("a field with per-channel scales needs scale_b64")
	}
	if f.scales, err = base64.StdEncoding.DecodeString(encoded); err != nil {
		return errors.New("scale_b64 is not padded standard base64")
	}
	if len(f.scales) != 4*f.Channels {
		return fmt.Errorf("scale_b64 holds %d bytes, and %d channels need %d", len(f.scales), f.Channels, 4*f.Channels)
	}
	return nil
}

// bind finds the properties that hold the field.
func (f *QuantizedField) bind(vertex *element) error {
	name := strings.ToLower(f.Name)
	var rowScale *property
	if f.PerAnchor {
		if rowScale = vertex.byName[name+"_scale"]; rowScale == nil || rowScale.repeated || rowScale.scalar != float32Type {
			return fmt.Errorf("the vertices need one float property %s_scale", f.Name)
		}
	}
	for channel := range f.Channels {
		c, index := column{kind: quantized8, rowScale: rowScale}, channel
		if f.Bits == 4 {
			c.kind, c.shift, index = quantized4, channel%2*4, channel/2
		}
		c.property = vertex.byName[name+"_q_"+strconv.Itoa(index)]
		if c.property == nil || c.property.repeated || c.property.scalar.size != 1 {
			return fmt.Errorf("the vertices need one char property %s_q_%d", f.Name, index)
		}
		if !f.PerAnchor {
			c.value = float32At(f.scales, 4*channel)
		}
		f.columns = append(f.columns, c)
	}
	return nil
}

// ReadQuantized decodes every quantised field of a QAT-PLY file of the given
// size, whether or not the file holds splats. A field's values are in rows of
// its channels.
func ReadQuantized(ctx context.Context, r io.Reader, size int64) (map[string][]float32, error) {
	in := newInput(r)
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	if err := h.checkSize(in, size); err != nil {
		return nil, err
	}
	vertex := h.vertex()
	fields := map[string][]float32{}
	attributes := make([]attribute, len(h.Quantized))
	for i, f := range h.Quantized {
		attributes[i], fields[f.Name] = newAttribute(f.columns), make([]float32, 0, vertex.count*f.Channels)
	}
	for _, e := range h.elements {
		err := in.each(ctx, h.Encoding, e, func(rows []byte) {
			for i := 0; e == vertex && i < len(attributes); i++ {
				f := &h.Quantized[i]
				done := fields[f.Name]
				fields[f.Name] = done[:len(done)+len(rows)/e.stride*f.Channels]
				attributes[i].decode(rows, e.stride, fields[f.Name][len(done):])
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return fields, nil
}
