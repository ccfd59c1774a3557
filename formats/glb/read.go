package glb

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	// maxJSON bounds the JSON chunk, which takes many times its size to parse.
	maxJSON = 16 << 20
	// maxReuse bounds the numbers decoded for each byte of the file, since
	// any number of primitives may point at the same data.
	maxReuse = 8
)

// Read returns the triangles of all meshes in a GLB file, which may be
// untrusted. As in viewers that load collision, node transforms are ignored
// and primitives that are not indexed triangles are skipped. The error for a
// file that is cut short wraps io.ErrUnexpectedEOF.
func Read(data []byte) (*Mesh, error) {
	text, body, err := split(data)
	if err != nil {
		return nil, err
	}
	r := reader{body: body, budget: maxReuse * len(data)}
	if err := json.Unmarshal(text, &r.document); err != nil {
		return nil, fmt.Errorf("the GLB's JSON is damaged: %w", err)
	}
	if len(r.Required) > 0 {
		return nil, fmt.Errorf("the GLB needs the extension %q: export it without extensions", r.Required[0])
	}
	m := &Mesh{}
	for i, source := range r.Meshes {
		for _, p := range source.Primitives {
			if err := r.add(m, p); err != nil {
				return nil, fmt.Errorf("mesh %d: %w", i, err)
			}
		}
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	return m, nil
}

// split returns the JSON chunk and the binary one.
func split(data []byte) (text, body []byte, err error) {
	if n := min(len(data), len(magic)); string(data[:n]) != magic[:n] {
		return nil, nil, errors.New(`not a GLB file: it does not begin with "glTF"`)
	}
	if len(data) < fileHeaderSize {
		return nil, nil, fmt.Errorf("the GLB ends inside its header: %w", io.ErrUnexpectedEOF)
	}
	if version := binary.LittleEndian.Uint32(data[4:]); version != 2 {
		return nil, nil, fmt.Errorf("the GLB has version %d: only version 2 can be read", version)
	}
	if size := int(binary.LittleEndian.Uint32(data[8:])); size > len(data) {
		return nil, nil, fmt.Errorf("the GLB declares %d bytes and has %d: %w", size, len(data), io.ErrUnexpectedEOF)
	} else if size < len(data) {
		return nil, nil, fmt.Errorf("the GLB declares %d bytes and has %d", size, len(data))
	}
	rest := data[fileHeaderSize:]
	var chunks [2][]byte
	for i, kind := range []string{chunkJSON, chunkBinary} {
		if len(rest) < chunkHeaderSize || string(rest[4:chunkHeaderSize]) != kind {
			return nil, nil, fmt.Errorf("the GLB lacks its %q chunk", kind)
		}
		size := int(binary.LittleEndian.Uint32(rest))
		if rest = rest[chunkHeaderSize:]; size > len(rest) {
			return nil, nil, fmt.Errorf("the GLB's %q chunk declares %d bytes and has %d", kind, size, len(rest))
		}
		chunks[i], rest = rest[:size], rest[size:]
	}
	if len(chunks[0]) > maxJSON {
		return nil, nil, fmt.Errorf("the GLB has %d bytes of JSON, over the limit of %d", len(chunks[0]), maxJSON)
	}
	return chunks[0], chunks[1], nil
}

type reader struct {
	document
	body   []byte
	budget int // numbers that may still be decoded
}

func (r *reader) add(m *Mesh, p primitive) error {
	position, ok := p.Attributes["POSITION"]
	if !ok || p.Indices == nil || p.Mode != nil && *p.Mode != modeTriangles {
		return nil
	}
	base := len(m.Positions) / 3
	err := r.each(position, "VEC3", []int{typeFloat32}, func(value []byte) {
		m.Positions = append(m.Positions, math.Float32frombits(binary.LittleEndian.Uint32(value)))
	})
	if err != nil {
		return fmt.Errorf("positions: %w", err)
	}
	vertices, highest := len(m.Positions)/3-base, -1
	err = r.each(*p.Indices, "SCALAR", []int{typeUint8, typeUint16, typeUint32}, func(value []byte) {
		var wide [4]byte
		copy(wide[:], value)
		index := int(binary.LittleEndian.Uint32(wide[:]))
		highest = max(highest, index)
		m.Indices = append(m.Indices, uint32(base+index))
	})
	switch {
	case err != nil:
		return fmt.Errorf("indices: %w", err)
	case highest >= vertices:
		return fmt.Errorf("a triangle uses vertex %d of %d", highest, vertices)
	case len(m.Indices)%3 != 0:
		return errors.New("the number of indices is not a multiple of 3")
	}
	return nil
}

var (
	componentSizes = map[int]int{typeUint8: 1, typeUint16: 2, typeUint32: 4, typeFloat32: 4}
	components     = map[string]int{"SCALAR": 1, "VEC3": 3}
)

// each calls visit with the bytes of every number in an accessor.
func (r *reader) each(index uint32, kind string, types []int, visit func(value []byte)) error {
	if int(index) >= len(r.Accessors) {
		return fmt.Errorf("there is no accessor %d", index)
	}
	a := r.Accessors[index]
	if a.Type != kind || !slices.Contains(types, a.ComponentType) {
		return fmt.Errorf("accessor %d is %q of component type %d, not %q of one of %v", index, a.Type, a.ComponentType, kind, types)
	}
	if a.Sparse != nil || a.BufferView == nil || int(*a.BufferView) >= len(r.BufferViews) {
		return fmt.Errorf("accessor %d is sparse or has no buffer view", index)
	}
	view := r.BufferViews[*a.BufferView]
	if view.Buffer != 0 || len(r.Buffers) == 0 || r.Buffers[0].URI != "" {
		return fmt.Errorf("accessor %d has its data outside the file", index)
	}
	size := componentSizes[a.ComponentType]
	element := size * components[kind]
	stride, count := max(element, int(view.ByteStride)), int(a.Count)
	if count == 0 || int(view.ByteOffset)+int(view.ByteLength) > len(r.body) ||
		int(a.ByteOffset)+(count-1)*stride+element > int(view.ByteLength) {
		return fmt.Errorf("accessor %d is empty or reaches past the end of its data", index)
	}
	if r.budget -= count * components[kind]; r.budget < 0 {
		return fmt.Errorf("the primitives decode to more than %d numbers for each byte of the file", maxReuse)
	}
	data := r.body[int(view.ByteOffset)+int(a.ByteOffset):]
	for i := range count {
		for at := i * stride; at < i*stride+element; at += size {
			visit(data[at : at+size])
		}
	}
	return nil
}
