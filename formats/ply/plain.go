package ply

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// columns finds the columns of an element by name, and notes those that it cannot.
type columns struct {
	byName   map[string]column
	missing  []string
	repeated []string
}

// newColumns indexes the properties of e. CloudCompare puts "scalar_" before
// the names that it does not know.
func newColumns(e *element) *columns {
	c := &columns{byName: map[string]column{}}
	for _, p := range e.properties {
		if name, prefixed := strings.CutPrefix(p.name, "scalar_"); p.length == nil && (!prefixed || e.byName[name] == nil) {
			c.byName[name] = column{property: e.byName[p.name]}
		}
	}
	return c
}

// addFields adds the QAT-PLY columns. A property of the same name wins.
func (c *columns) addFields(h *Header) {
	add := func(name string, col column) {
		if name = strings.ToLower(name); !c.has(name) {
			c.byName[name] = col
		}
	}
	for _, f := range h.Quantized {
		for channel, col := range f.columns {
			add(f.Name+"_"+strconv.Itoa(channel), col)
		}
		if f.Channels == 1 {
			add(f.Name, f.columns[0])
		}
	}
	for _, f := range h.Constants {
		add(f.Name, column{kind: constant, value: f.Value})
	}
}

func (c *columns) has(name string) bool {
	_, ok := c.byName[name]
	return ok
}

func (c *columns) attribute(names ...string) attribute {
	var found []column
	for _, name := range names {
		col, ok := c.byName[name]
		if !ok {
			c.missing = append(c.missing, name)
			continue
		}
		if col.kind == stored && col.property.repeated {
			c.repeated = append(c.repeated, name)
		}
		found = append(found, col)
	}
	return newAttribute(found)
}

// numbered returns prefix0 to prefix(n-1).
func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = prefix + strconv.Itoa(i)
	}
	return names
}

// sh returns the f_rest columns and the number of bands that they make, which may be over splat.MaxBands.
func (c *columns) sh() (attribute, int, error) {
	count := 0
	for name := range c.byName {
		if index, ok := strings.CutPrefix(name, "f_rest_"); ok && index != "" && strings.Trim(index, "0123456789") == "" {
			count++
		}
	}
	bands := 0
	for 3*splat.Coefficients(bands) < count {
		bands++
	}
	if 3*splat.Coefficients(bands) != count {
		return attribute{}, 0, fmt.Errorf("it has %d f_rest properties, which is no whole number of SH bands: export it with 0, 9, 24 or 45", count)
	}
	return c.attribute(numbered("f_rest_", count)...), bands, nil
}

// err reports the columns that were asked for and cannot be used.
func (c *columns) err() error {
	const most = 12
	switch {
	case len(c.missing) > most:
		c.missing = append(c.missing[:most], "...")
		fallthrough
	case len(c.missing) > 0:
		return fmt.Errorf("it lacks the splat properties %s: export it again with all its properties", strings.Join(c.missing, ", "))
	case len(c.repeated) > 0:
		return fmt.Errorf("it declares property %s twice: export it again, or rename one", c.repeated[0])
	}
	return nil
}

// plain decodes a file that has one column for every number of a splat.
type plain struct {
	stride                                      int
	origin                                      [3]float64
	position, scale, rotation, alpha, color, sh attribute
	linearAlpha                                 bool
	white                                       float32     // full intensity if the colours are RGB, else 0
	glaring                                     atomic.Bool // a colour was over maxGlare times that
}

// maxGlare is beyond what training gives, and below most colours that go up to 255.
const maxGlare = 16

func (r *Reader) bindPlain(o Options) error {
	vertex := r.header.vertex()
	c := newColumns(vertex)
	c.addFields(r.header)
	if err := refuseOtherKinds(r.header, c); err != nil {
		return err
	}
	if !c.has("scale_2") {
		c.byName["scale_2"] = column{kind: constant, value: splat.MinLogScale}
		r.model = splat.Flat
	}
	p := &plain{stride: vertex.stride, origin: o.Origin, linearAlpha: c.has("opacity_linear")}
	p.position = c.attribute("x", "y", "z")
	p.scale = c.attribute(numbered("scale_", 3)...)
	p.rotation = c.attribute(numbered("rot_", 4)...)
	if p.linearAlpha {
		p.alpha = c.attribute("opacity_linear")
	} else {
		p.alpha = c.attribute("opacity")
	}
	if red := c.byName["red"].property; red != nil && !c.has("f_dc_0") {
		p.color, p.white = c.attribute("red", "green", "blue"), 1
		if red.scalar.kind == unsigned && red.scalar.size == 2 {
			p.white = math.MaxUint16
		} else if red.scalar.kind != floating {
			p.white = math.MaxUint8
		}
	} else {
		p.color = c.attribute(numbered("f_dc_", 3)...)
	}
	var err error
	if p.sh, r.bands, err = c.sh(); err != nil {
		return err
	}
	if vertex.stride == 0 && vertex.count > 0 {
		return errors.New("its vertices have no properties: export it again")
	}
	r.decoder, r.streamed = p, vertex
	if err := c.err(); err != nil {
		return err
	}
	if p.white == 0 {
		return refuseUnsigned(p.scale, p.rotation, p.alpha, p.sh, p.color)
	}
	return refuseUnsigned(p.scale, p.rotation, p.alpha, p.sh)
}

// refuseUnsigned refuses unsigned integers where numbers have a sign or a
// fraction. They are codes for some range, and the file does not say which.
func refuseUnsigned(attributes ...attribute) error {
	for _, a := range attributes {
		for _, c := range a.columns {
			if c.kind == stored && c.property.scalar.kind == unsigned {
				return fmt.Errorf("its %s is an unsigned integer, quantised in a way that the header does not give: export it with floats", c.property.name)
			}
		}
	}
	return nil
}

func (p *plain) decode(rows []byte, _ int, into *splat.Scene, sh []float32) {
	if p.origin == [3]float64{} {
		p.position.decode(rows, p.stride, into.Position)
	} else {
		for i := range into.Position {
			into.Position[i] = float32(p.position.columns[i%3].at(rows[i/3*p.stride:]) - p.origin[i%3])
		}
	}
	p.sh.decode(rows, p.stride, sh)
	p.scale.decode(rows, p.stride, into.Scale)
	p.rotation.decode(rows, p.stride, into.Rotation)
	p.alpha.decode(rows, p.stride, into.Alpha)
	p.color.decode(rows, p.stride, into.Color)
	if !p.linearAlpha {
		for i, logit := range into.Alpha {
			into.Alpha[i] = portable.Sigmoid(logit)
		}
	}
	if p.white != 0 {
		for i, v := range into.Color {
			into.Color[i] = (v/p.white - 0.5) / splat.C0
			if v > maxGlare*p.white && !p.glaring.Load() {
				p.glaring.Store(true)
			}
		}
	}
}

// refuseOtherKinds says what a PLY file is if it is no attempt at a splat scene.
func refuseOtherKinds(h *Header, c *columns) error {
	const remedy = "use the PLY that a Gaussian splat trainer exports"
	faces := h.element("face")
	if faces == nil {
		faces = h.element("tristrips")
	}
	switch {
	case (c.has("f_anchor_feat_0") || c.has("f_offset_0")) && !c.has("f_dc_0"):
		return errors.New("it holds Scaffold-GS anchors, which give splats only through the trained network that is stored apart from them: export plain Gaussians from the trainer")
	case c.has("scale_0") || c.has("rot_0") || c.has("f_dc_0"):
		return nil
	case h.Vertices == 0:
		return errors.New("it has no vertices: " + remedy)
	case faces != nil && faces.count > 0:
		return fmt.Errorf("it is a polygon mesh of %d vertices and %d faces, not Gaussian splats: %s", h.Vertices, faces.count, remedy)
	case c.has("nx") && c.has("red") && len(c.byName) == 9:
		return fmt.Errorf("it is a point cloud of %d points, laid out like the input.ply that a trainer starts from, not Gaussian splats: use the trained result, such as point_cloud/iteration_30000/point_cloud.ply", h.Vertices)
	}
	return fmt.Errorf("it is a point cloud of %d points with no scales or rotations, not Gaussian splats: %s", h.Vertices, remedy)
}
