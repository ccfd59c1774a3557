package lod

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// Limits on a lod-meta.json.
const (
	maxIndexBytes   = 64 << 20
	maxIndexObjects = 1 << 21
	maxChunks       = 1 << 17
	maxDepth        = 1024
)

// Reader reads a streamed SOG, one chunk at a time.
type Reader struct {
	fsys        fs.FS
	index       index
	chunks      []*chunkFile // as in the index's filenames
	environment *chunkFile   // or nil
	leaves      []*node
	files       []string
}

// chunkFile is a SOG that the index names.
type chunkFile struct {
	name string // as the index spells it
	path string // in the file system
	info splat.Info
	runs []leafRun // by offset
}

type leafRun struct {
	run
	level int
	leaf  *node
}

// Open reads the index called metaName and the meta.json of each chunk. It
// refuses what cannot be read; Check finds the lesser faults.
func Open(fsys fs.FS, metaName string) (*Reader, error) {
	r := &Reader{fsys: fsys}
	if err := r.readIndex(metaName); err != nil {
		return nil, err
	}
	known := map[string]splat.Info{}
	open := func(name string) (*chunkFile, error) {
		inner := path.Clean(name)
		if !fs.ValidPath(inner) || inner == "." || strings.ContainsAny(name, `\:`) {
			return nil, fmt.Errorf("the chunk %q is not inside the index's folder: only such paths are read", name)
		}
		c := &chunkFile{name: name, path: path.Join(path.Dir(metaName), inner)}
		if _, ok := known[c.path]; !ok {
			info, files, err := sog.ReadInfo(fsys, c.path)
			if err != nil {
				return nil, fmt.Errorf("chunk %q: %w", name, err)
			}
			known[c.path] = info
			r.files = append(append(r.files, c.path), files...)
		}
		c.info = known[c.path]
		return c, nil
	}
	for _, name := range r.index.Filenames {
		c, err := open(name)
		if err != nil {
			return nil, err
		}
		r.chunks = append(r.chunks, c)
	}
	if name := r.index.Environment; name != "" {
		var err error
		if r.environment, err = open(name); err != nil {
			return nil, err
		}
	}
	slices.Sort(r.files)
	r.files = slices.Compact(r.files)
	if err := r.walk(r.index.Tree, 0); err != nil {
		return nil, err
	}
	for _, c := range r.chunks {
		slices.SortStableFunc(c.runs, func(a, b leafRun) int { return cmp.Compare(a.Offset, b.Offset) })
		for i := 1; i < len(c.runs); i++ {
			if before := c.runs[i-1]; before.Offset+before.Count > c.runs[i].Offset {
				return nil, damaged("two runs overlap at splat %d of chunk %q", c.runs[i].Offset, c.name)
			}
		}
	}
	return r, nil
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("damaged streamed SOG: %s; export it again", fmt.Sprintf(format, args...))
}

func (r *Reader) readIndex(name string) error {
	file, err := r.fsys.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxIndexBytes+1))
	if err != nil {
		return err
	}
	if len(data) > maxIndexBytes || bytes.Count(data, []byte("{")) > maxIndexObjects {
		return fmt.Errorf("the index is over the limit of %d MiB or %d JSON objects: export it with larger chunks", maxIndexBytes>>20, maxIndexObjects)
	}
	x := &r.index
	switch err := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff")))).Decode(x); {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the index is cut short: %w", io.ErrUnexpectedEOF)
	case x.Version > formatVersion:
		return fmt.Errorf("streamed SOG version %d is newer than version %d, which is read: export it as that", x.Version, formatVersion)
	case err != nil:
		return damaged("%v", err)
	case x.Hierarchical:
		return errors.New("a hierarchical tree is internal to the PlayCanvas engine: export an ordinary streamed SOG")
	case x.Levels < 1 || x.Levels > MaxLevels:
		return damaged("lodLevels is %d, not from 1 to %d", x.Levels, MaxLevels)
	case len(x.Filenames) > maxChunks:
		return fmt.Errorf("the index names %d chunks, over the limit of %d: export it with larger chunks", len(x.Filenames), maxChunks)
	}
	return nil
}

// walk checks the shape of the tree, and hands each run to its chunk.
func (r *Reader) walk(n *node, depth int) error {
	switch {
	case depth > maxDepth:
		return damaged("the tree is deeper than the limit of %d", maxDepth)
	case n == nil:
		return damaged("the tree or one of its nodes is missing")
	case n.Bound == nil || len(n.Bound.Min) != 3 || len(n.Bound.Max) != 3:
		return damaged("a node has no bound of three numbers a corner")
	case n.Children != nil && (len(n.Children) != 2 || n.Runs != nil):
		return damaged("a node must have either two children or lods")
	case n.Children != nil:
		if err := r.walk(n.Children[0], depth+1); err != nil {
			return err
		}
		return r.walk(n.Children[1], depth+1)
	}
	r.leaves = append(r.leaves, n)
	found := 0
	for level := range r.index.Levels {
		run, ok := n.Runs[strconv.Itoa(level)]
		if !ok {
			continue
		}
		found++
		if run.File < 0 || run.File >= len(r.chunks) {
			return damaged("a run is in file %d, and there are %d", run.File, len(r.chunks))
		}
		c := r.chunks[run.File]
		if run.Offset < 0 || run.Count < 0 || run.Offset > c.info.Count || run.Count > c.info.Count-run.Offset {
			return damaged("a run of %d splats from %d does not fit chunk %q, which has %d", run.Count, run.Offset, c.name, c.info.Count)
		}
		if run.Count > 0 {
			c.runs = append(c.runs, leafRun{run, level, n})
		}
	}
	if found < len(n.Runs) {
		return damaged("a leaf has a level that is not from 0 to %d", r.index.Levels-1)
	}
	return nil
}

// Levels is the number of levels. Level 0 is the finest.
func (r *Reader) Levels() int { return r.index.Levels }

// Counts returns the number of splats at each level.
func (r *Reader) Counts() []int {
	counts := make([]int, r.index.Levels)
	for _, c := range r.chunks {
		for _, run := range c.runs {
			counts[run.level] += run.Count
		}
	}
	return counts
}

// Chunks is the number of chunks, the environment aside.
func (r *Reader) Chunks() int { return len(r.chunks) }

// Leaves is the number of leaves in the tree.
func (r *Reader) Leaves() int { return len(r.leaves) }

// Files returns the names, in the file system, of every file but the index, sorted.
func (r *Reader) Files() []string { return slices.Clone(r.files) }

// EnvironmentInfo describes the environment without decoding it. It is zero if there is none.
func (r *Reader) EnvironmentInfo() splat.Info {
	if r.environment == nil {
		return splat.Info{}
	}
	return r.environment.info
}

// Environment returns the splats that are always drawn, or nil if there are none.
func (r *Reader) Environment(ctx context.Context) (*splat.Scene, error) {
	if r.environment == nil {
		return nil, nil
	}
	return r.read(ctx, r.environment)
}

func (r *Reader) read(ctx context.Context, c *chunkFile) (*splat.Scene, error) {
	scene, err := sog.Read(trace.Quiet(ctx), r.fsys, c.path)
	if err != nil {
		return nil, fmt.Errorf("chunk %q: %w", c.name, err)
	}
	if scene.Len() != c.info.Count {
		return nil, fmt.Errorf("chunk %q changed while it was read: try again", c.name)
	}
	return scene, nil
}

// Level returns the splats of one level, without the environment. The stream
// has the most SH bands that any of its chunks has.
func (r *Reader) Level(level int) (splat.Stream, error) {
	if level < 0 || level >= r.index.Levels {
		return nil, fmt.Errorf("there is no level %d: the levels are 0 to %d", level, r.index.Levels-1)
	}
	s := &levelStream{reader: r}
	for _, c := range r.chunks {
		for _, run := range c.runs {
			if run.level == level {
				s.runs = append(s.runs, run.run)
				s.info.Count += run.Count
				s.info.Bands = max(s.info.Bands, c.info.Bands)
				// splat-transform tags only the chunks.
				s.info.Model = cmp.Or(s.info.Model, c.info.Model)
			}
		}
	}
	for _, model := range []splat.Model{splat.Antialiased, splat.Flat} {
		if r.index.Model == model.String() {
			s.info.Model = model
		}
	}
	return s, nil
}

type levelStream struct {
	reader *Reader
	info   splat.Info
	runs   []run        // what is left, chunk by chunk
	scene  *splat.Scene // the chunk of runs[0], once it is read
}

func (s *levelStream) Info() splat.Info { return s.info }

func (s *levelStream) Read(ctx context.Context, into *splat.Scene) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if len(s.runs) == 0 {
		return 0, io.EOF
	}
	next := &s.runs[0]
	if s.scene == nil {
		scene, err := s.reader.read(ctx, s.reader.chunks[next.File])
		if err != nil {
			return 0, err
		}
		s.scene = scene.WithBands(s.info.Bands)
	}
	n := min(into.Len(), next.Count)
	into.Copy(0, s.scene.Slice(next.Offset, next.Offset+n))
	if next.Offset, next.Count = next.Offset+n, next.Count-n; next.Count == 0 {
		if s.runs = s.runs[1:]; len(s.runs) == 0 || s.runs[0].File != next.File {
			s.scene = nil
		}
	}
	return n, nil
}
