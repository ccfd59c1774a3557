package glb_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func Example() {
	triangle := &glb.Mesh{Positions: []float32{0, 0, 0, 1, 0, 0, 0, 1, 0}, Indices: []uint32{0, 1, 2}}
	var file bytes.Buffer
	if err := glb.Write(&file, triangle); err != nil {
		log.Fatal(err)
	}
	mesh, err := glb.Read(file.Bytes())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mesh.Triangles(), mesh.Positions[3:6])
	// Output: 1 [1 0 0]
}

var tetrahedron = &glb.Mesh{
	Positions: []float32{-0.1, 0, 0, 1, 0, 0, 0, 1.7, 0, 0, 0, 1},
	Indices:   []uint32{0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3},
}

func write(t testing.TB, m *glb.Mesh) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := glb.Write(&file, m); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// pack makes a GLB of its two chunks.
func pack(text string, body []byte) []byte {
	word := binary.LittleEndian.AppendUint32
	file := word(word([]byte("glTF"), 2), uint32(28+len(text)+len(body)))
	file = append(word(file, uint32(len(text))), "JSON"+text...)
	return append(append(word(file, uint32(len(body))), "BIN\x00"...), body...)
}

// edited returns the tetrahedron's file with a change to its JSON.
func edited(t testing.TB, old, replacement string) []byte {
	t.Helper()
	file := write(t, tetrahedron)
	end := 20 + binary.LittleEndian.Uint32(file[12:])
	if !bytes.Contains(file[:end], []byte(old)) {
		t.Fatalf("no %s in %s", old, file[20:end])
	}
	return pack(strings.Replace(string(file[20:end]), old, replacement, 1), file[end+8:])
}

func TestGoldenBytes(t *testing.T) {
	const version, want = 1, "d8456f24a1a0636ca4539e654c33b59fba6e157bf6d9f24cdaabe460579d310d"
	if got := fmt.Sprintf("%x", sha256.Sum256(write(t, tetrahedron))); glb.Version != version || got != want {
		t.Errorf("version %d has the hash %s: if the bytes changed, raise Version", glb.Version, got)
	}
}

func TestWriteRefusesBrokenMeshes(t *testing.T) {
	for want, m := range map[string]*glb.Mesh{
		"no triangles":   {},
		"multiples of 3": {Positions: make([]float32, 9), Indices: []uint32{0, 1}},
		"vertex 3 of 3":  {Positions: make([]float32, 9), Indices: []uint32{0, 1, 3}},
		"NaN":            {Positions: []float32{0, float32(math.NaN()), 0}, Indices: []uint32{0, 0, 0}},
	} {
		if err := glb.Write(io.Discard, m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestReadSplatTransformFile(t *testing.T) {
	m, err := glb.Read(testkit.ReadFile(t, testkit.Shared(t, "data/reference/biker.collision.glb")))
	if err != nil || m.Triangles() != 3732 {
		t.Fatalf("error %v, or not 3,732 triangles", err)
	}
}

func TestReadStridesShortIndicesAndSeveralPrimitives(t *testing.T) {
	body, _ := binary.Append(nil, binary.LittleEndian, []float32{9, 0, 0, 0, 9, 1, 0, 0, 9, 0, 1, 0})
	body = append(body, 0, 0, 1, 0, 2, 0, 2, 1, 0)
	m, err := glb.Read(pack(`{"buffers":[{"byteLength":57}],
		"bufferViews":[{"byteLength":48,"byteStride":16},{"byteOffset":48,"byteLength":9}],
		"accessors":[{"bufferView":0,"byteOffset":4,"componentType":5126,"count":3,"type":"VEC3"},
			{"bufferView":1,"componentType":5123,"count":3,"type":"SCALAR"},
			{"bufferView":1,"byteOffset":6,"componentType":5121,"count":3,"type":"SCALAR"}],
		"meshes":[{"primitives":[{"attributes":{"POSITION":0},"indices":1},{"attributes":{"POSITION":0},"indices":1,"mode":1},
			{"attributes":{"POSITION":0}},{"attributes":{"POSITION":0},"indices":2}]}]}`, body))
	want := &glb.Mesh{Positions: slices.Repeat([]float32{0, 0, 0, 1, 0, 0, 0, 1, 0}, 2), Indices: []uint32{0, 1, 2, 5, 4, 3}}
	if err != nil || !reflect.DeepEqual(m, want) {
		t.Errorf("mesh %v, error %v", m, err)
	}
}

func damaged(t testing.TB) map[string][]byte {
	return map[string][]byte{
		"not a GLB":        []byte("<html>not found</html>"),
		"declares":         append(write(t, tetrahedron), 0),
		"JSON is damaged":  edited(t, `"count":4`, `"count":-4`),
		"past the end":     edited(t, `"count":4`, `"count":4000000000`),
		"vertex 3 of 3":    edited(t, `"count":4`, `"count":3`),
		"multiple of 3":    edited(t, `"count":12`, `"count":11`),
		"no accessor 7":    edited(t, `"indices":1`, `"indices":7`),
		"component type":   edited(t, `5126`, `5123`),
		"no buffer view":   edited(t, `"bufferView":0`, `"bufferView":9`),
		"outside the file": edited(t, `"buffers":[{`, `"buffers":[{"uri":"other.bin",`),
		"extension":        edited(t, `"scene":0`, `"extensionsRequired":["KHR_draco_mesh_compression"]`),
		"for each byte": pack(`{"buffers":[{}],"bufferViews":[{"byteLength":12000}],
			"accessors":[{"bufferView":0,"componentType":5126,"count":1000,"type":"VEC3"},{"bufferView":0,"componentType":5121,"count":12000,"type":"SCALAR"}],
			"meshes":[{"primitives":[`+strings.Repeat(`{"attributes":{"POSITION":0},"indices":1},`, 50)+`{}]}]}`, make([]byte, 12000)),
	}
}

func TestReadNamesTheDamage(t *testing.T) {
	for want, file := range damaged(t) {
		if _, err := glb.Read(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	file := write(t, tetrahedron)
	for n := range file {
		if _, err := glb.Read(file[:n]); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("cut to %d bytes: error = %v", n, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(write(f, tetrahedron))
	for _, file := range damaged(f) {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		m, err := glb.Read(file)
		if err != nil {
			return
		}
		if again, err := glb.Read(write(t, m)); err != nil || !reflect.DeepEqual(m, again) {
			t.Errorf("the mesh does not survive being written: %v", err)
		}
	})
}
