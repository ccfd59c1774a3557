package lod

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/splat"
)

// This file lays out what the caches keep. An entry that does not fit the plan is a miss.

const (
	notesName = "notes.json"
	partName  = "part.bin"
	nameBytes = 8 // of the hash in a folder's name
)

// imageName keeps the files of an entry, which may come from another machine, inside their folder.
var imageName = regexp.MustCompile(`^\w+\.webp$`)

var hashName = regexp.MustCompile(`^[0-9a-f]{16}$`)

// notes is what the index needs to know of a chunk.
type notes struct {
	Name     string        `json:"name"` // contentName of its files
	Runs     []measuredRun `json:"runs"` // one for each leaf
	Warnings []string      `json:"warnings,omitempty"`
}

type measuredRun struct {
	Count int       `json:"count"`
	Bound splat.Box `json:"bound"`
}

func chunkEntry(files []formats.File, n notes) ([]formats.File, error) {
	data, err := json.Marshal(n)
	return append(slices.Clip(files), formats.File{Name: notesName, Data: data}), err
}

// openChunkEntry returns a chunk's files, meta.json last, and its notes.
func openChunkEntry(entry []formats.File, leaves, splats int) (files []formats.File, n notes, ok bool) {
	var meta []formats.File
	for _, file := range entry {
		switch {
		case file.Name == sog.MetaName:
			meta = append(meta, file)
		case imageName.MatchString(file.Name):
			files = append(files, file)
		case file.Name != notesName || json.Unmarshal(file.Data, &n) != nil:
			return nil, n, false
		}
	}
	lengths := make([]int, len(n.Runs))
	for i, run := range n.Runs {
		lengths[i] = run.Count
	}
	return append(files, meta...), n, len(meta) == 1 && hashName.MatchString(n.Name) && len(lengths) == leaves && addUpTo(lengths, splats)
}

func addUpTo(lengths []int, total int) bool {
	for _, length := range lengths {
		if length < 1 || length > total {
			return false
		}
		total -= length
	}
	return total == 0
}

// contentName is a short hash of files, in whichever order.
func contentName(files []formats.File) string {
	hash := sha256.New()
	for _, file := range slices.SortedFunc(slices.Values(files), func(a, b formats.File) int { return strings.Compare(a.Name, b.Name) }) {
		fmt.Fprintf(hash, "%s %d\n", file.Name, len(file.Data))
		hash.Write(file.Data)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:nameBytes])
}

func arraysOf(s *splat.Scene) [][]float32 {
	return [][]float32{s.Position, s.Scale, s.Rotation, s.Alpha, s.Color, s.SH}
}

func partSize(leaves int, s *splat.Scene) int {
	values := leaves
	for _, array := range arraysOf(s) {
		values += len(array)
	}
	return 4 * values
}

// entry is one file: the lengths of the runs, then the scene's arrays.
func (p *part) entry() []formats.File {
	data := make([]byte, 0, partSize(len(p.runs), p.scene))
	for _, length := range p.runs {
		data = binary.LittleEndian.AppendUint32(data, uint32(length))
	}
	for _, array := range arraysOf(p.scene) {
		data = append(data, alloc.Bytes(array)...)
	}
	return []formats.File{{Name: partName, Data: data}}
}

// openPartEntry fills scene, which has the part's length. It returns nil for a miss.
func openPartEntry(entry []formats.File, leaves int, scene *splat.Scene) *part {
	if len(entry) != 1 || len(entry[0].Data) != partSize(leaves, scene) {
		return nil
	}
	p, data := &part{scene: scene, runs: make([]int, leaves)}, entry[0].Data
	for i := range p.runs {
		p.runs[i], data = int(binary.LittleEndian.Uint32(data)), data[4:]
	}
	for _, array := range arraysOf(scene) {
		data = data[copy(alloc.Bytes(array), data):]
	}
	if !addUpTo(p.runs, scene.Len()) {
		return nil
	}
	return p
}
