// Package glb writes and reads collision meshes as binary glTF 2.0.
//
// A file is written in the plainest form, which every loader takes: one node
// without a transform, one indexed triangle primitive, float32 positions and
// uint32 indices, and no normals or material.
package glb

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/alloc"
)

// Version changes whenever Write gives other bytes for the same mesh.
const Version = 1

// Mesh is a set of triangles, counter-clockwise as seen from outside.
type Mesh struct {
	Positions []float32 // x, y, z for each vertex
	Indices   []uint32  // three vertices for each triangle
}

// Triangles is the number of triangles.
func (m *Mesh) Triangles() int { return len(m.Indices) / 3 }

// The container.
const (
	magic           = "glTF"
	chunkJSON       = "JSON"
	chunkBinary     = "BIN\x00"
	fileHeaderSize  = 12
	chunkHeaderSize = 8
)

// The constants that glTF takes from OpenGL.
const (
	modeTriangles = 4
	typeUint8     = 5121
	typeUint16    = 5123
	typeUint32    = 5125
	typeFloat32   = 5126
	targetVertex  = 34962
	targetIndex   = 34963
)

type document struct {
	Asset struct {
		Version   string `json:"version"`
		Generator string `json:"generator"`
	} `json:"asset"`
	Required    []string     `json:"extensionsRequired,omitempty"`
	Scene       int          `json:"scene"`
	Scenes      []scene      `json:"scenes"`
	Nodes       []node       `json:"nodes"`
	Meshes      []mesh       `json:"meshes"`
	Accessors   []accessor   `json:"accessors"`
	BufferViews []bufferView `json:"bufferViews"`
	Buffers     []buffer     `json:"buffers"`
}

type scene struct {
	Nodes []int `json:"nodes"`
}

type node struct {
	Mesh int `json:"mesh"`
}

type mesh struct {
	Primitives []primitive `json:"primitives"`
}

type primitive struct {
	Attributes map[string]uint32 `json:"attributes"`
	Indices    *uint32           `json:"indices"`
	Mode       *int              `json:"mode,omitempty"`
}

type accessor struct {
	BufferView    *uint32   `json:"bufferView"`
	ByteOffset    uint32    `json:"byteOffset,omitempty"`
	ComponentType int       `json:"componentType"`
	Count         uint32    `json:"count"`
	Type          string    `json:"type"`
	Min           []float64 `json:"min,omitempty"`
	Max           []float64 `json:"max,omitempty"`
	Sparse        *struct{} `json:"sparse,omitempty"`
}

type bufferView struct {
	Buffer     uint32 `json:"buffer"`
	ByteOffset uint32 `json:"byteOffset"`
	ByteLength uint32 `json:"byteLength"`
	ByteStride uint8  `json:"byteStride,omitempty"`
	Target     int    `json:"target"`
}

type buffer struct {
	ByteLength uint32 `json:"byteLength"`
	URI        string `json:"uri,omitempty"`
}

// Write writes m as a GLB file. glTF cannot hold a mesh without triangles, so
// that is an error.
func Write(w io.Writer, m *Mesh) error {
	if err := m.check(); err != nil {
		return err
	}
	positions, indices := alloc.Bytes(m.Positions), alloc.Bytes(m.Indices)
	text, err := json.Marshal(m.document())
	if err != nil {
		return err
	}
	text = append(text, bytes.Repeat([]byte(" "), -len(text)&3)...)
	size := fileHeaderSize + 2*chunkHeaderSize + len(text) + len(positions) + len(indices)
	if uint64(size) > math.MaxUint32 {
		return fmt.Errorf("the mesh needs %d bytes and a GLB file holds 4 GiB: use fewer triangles", size)
	}
	word := binary.LittleEndian.AppendUint32
	head := word(word([]byte(magic), 2), uint32(size))
	head = append(append(word(head, uint32(len(text))), chunkJSON...), text...)
	head = append(word(head, uint32(len(positions)+len(indices))), chunkBinary...)
	for _, part := range [][]byte{head, positions, indices} {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

func (m *Mesh) check() error {
	if len(m.Indices) == 0 {
		return errors.New("the mesh has no triangles")
	}
	if len(m.Positions)%3 != 0 || len(m.Indices)%3 != 0 {
		return fmt.Errorf("the mesh has %d coordinates and %d indices: both must be multiples of 3", len(m.Positions), len(m.Indices))
	}
	for i, v := range m.Positions {
		if v-v != 0 {
			return fmt.Errorf("vertex %d has the coordinate %v", i/3, v)
		}
	}
	vertices := len(m.Positions) / 3
	for i, index := range m.Indices {
		if int(index) >= vertices {
			return fmt.Errorf("triangle %d uses vertex %d of %d", i/3, index, vertices)
		}
	}
	return nil
}

func (m *Mesh) document() document {
	low, high := [3]float32(m.Positions), [3]float32(m.Positions)
	for rest := m.Positions; len(rest) > 0; rest = rest[3:] {
		for axis, v := range rest[:3] {
			if v < low[axis] {
				low[axis] = v
			} else if v > high[axis] {
				high[axis] = v
			}
		}
	}
	// Validators compare the bounds as doubles, so they are written exactly.
	exact := func(v [3]float32) []float64 { return []float64{float64(v[0]), float64(v[1]), float64(v[2])} }
	positionBytes, indexBytes := uint32(4*len(m.Positions)), uint32(4*len(m.Indices))
	first, second := uint32(0), uint32(1)
	d := document{
		Scenes: []scene{{Nodes: []int{0}}},
		Nodes:  []node{{Mesh: 0}},
		Meshes: []mesh{{Primitives: []primitive{{Attributes: map[string]uint32{"POSITION": first}, Indices: &second}}}},
		Accessors: []accessor{
			{BufferView: &first, ComponentType: typeFloat32, Count: uint32(len(m.Positions) / 3), Type: "VEC3", Min: exact(low), Max: exact(high)},
			{BufferView: &second, ComponentType: typeUint32, Count: uint32(len(m.Indices)), Type: "SCALAR"},
		},
		BufferViews: []bufferView{
			{ByteLength: positionBytes, Target: targetVertex},
			{ByteOffset: positionBytes, ByteLength: indexBytes, Target: targetIndex},
		},
		Buffers: []buffer{{ByteLength: positionBytes + indexBytes}},
	}
	d.Asset.Version, d.Asset.Generator = "2.0", formats.Generator
	return d
}
