package lod

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/partition"
	"github.com/splatbuild/splatbuild/internal/simplify"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// part is a block at one level.
type part struct {
	scene *splat.Scene
	runs  []int // the length of each leaf's run
}

// builder writes the chunks of a plan.
type builder struct {
	*plan
	store *partition.Store

	outline  map[int]batchSets // nil if the store holds every splat
	fetching sync.Mutex

	mu       sync.Mutex // guards what follows, and chunks that are being filled
	out      formats.Sink
	written  map[string]bool // folders
	built    int
	progress func(splats int)
}

func (b *builder) run(ctx context.Context, out formats.Sink) error {
	defer trace.Stage(ctx, "chunks", 0)()
	b.out = out
	total, done := 0, 0
	for _, c := range b.chunks {
		total += c.splats
	}
	b.progress = func(splats int) {
		done += splats
		trace.Progress(ctx, "chunks", float64(done)/float64(total))
	}
	quiet := trace.Quiet(ctx)
	if b.Chunks != nil {
		if err := parallel.Each(quiet, len(b.chunks), func(i int) error { return b.restore(quiet, b.chunks[i]) }); err != nil {
			return err
		}
	}
	if b.outline != nil {
		unneeded := func(block *block) bool { return !b.needs(quiet, block) }
		if err := b.fetch(quiet, slices.DeleteFunc(slices.Clone(b.blocks), unneeded)...); err != nil {
			return err
		}
	}
	largest := 0
	for _, block := range b.root.blocks() {
		largest = max(largest, block.count(0))
	}
	// Taking blocks in order keeps few shared chunks waiting for parts.
	var next atomic.Int64
	return together(quiet, len(b.blocks), func(ctx context.Context) error {
		room := workspace{merger: simplify.Merger{Capacity: largest}}
		for i := int(next.Add(1)) - 1; i < len(b.blocks); i = int(next.Add(1)) - 1 {
			if err := b.buildBlock(ctx, b.blocks[i], &room); err != nil {
				return err
			}
		}
		return nil
	})
}

// restore writes a chunk if the cache has it.
func (b *builder) restore(ctx context.Context, c *chunk) error {
	entry, ok := b.Chunks.Get(ctx, c.key)
	if !ok {
		return nil
	}
	files, notes, ok := openChunkEntry(entry, c.leaves, c.splats)
	if !ok {
		return nil
	}
	return b.write(c, files, notes)
}

// buildBlock makes the block's part of every chunk that is not written yet.
func (b *builder) buildBlock(ctx context.Context, block *block, room *workspace) error {
	down := descent{builder: b, block: block, workspace: room}
	for level, c := range block.chunks {
		if c.folder != "" {
			continue
		}
		keep := b.keepsPart(c)
		var p *part
		if keep {
			p = b.recall(ctx, block, level)
		}
		if p == nil {
			var err error
			if p, err = down.to(ctx, level); err != nil {
				return err
			}
			if keep {
				b.Work.Put(ctx, b.partKey(block, level), p.entry())
			}
		}
		if err := b.deliver(ctx, c, block, p); err != nil {
			return err
		}
	}
	return nil
}

// keepsPart reports whether a chunk's parts go to the Work cache.
func (b *builder) keepsPart(c *chunk) bool {
	_, steps := b.origin(c.level)
	return b.Work != nil && steps > 0 && len(c.blocks) > 1
}

// workspace is the memory that a worker keeps from block to block.
type workspace struct {
	buffer partition.Buffer
	loaded *splat.Scene
	merger simplify.Merger
}

// descent takes a block through its levels, each coarser than the one before.
type descent struct {
	*builder
	*workspace
	block   *block
	level   int
	part    *part // at level; nil at first
	merging bool  // the merger holds part
}

func (d *descent) to(ctx context.Context, level int) (_ *part, err error) {
	if given, _ := d.origin(level); d.part == nil || d.level < given {
		if d.part, err = d.load(ctx, given); err != nil {
			return nil, err
		}
		d.level = given
	}
	for ; d.level < level; d.level++ {
		if !d.merging {
			if err := d.merger.Start(ctx, d.part.scene, d.part.runs); err != nil {
				return nil, err
			}
			d.merging = true
		}
		if err := d.merger.Reduce(ctx, d.count(d.block, d.level+1)); err != nil {
			return nil, err
		}
		d.part = &part{d.merger.Scene, d.merger.Runs}
	}
	return d.part, nil
}

// load reads the block at a given level.
func (d *descent) load(ctx context.Context, level int) (*part, error) {
	if err := d.fetch(ctx, d.block); err != nil { // in case a part has left the cache meanwhile
		return nil, err
	}
	count := d.block.count(level)
	if d.loaded == nil || d.loaded.Len() < count {
		d.loaded = d.store.NewScene(max(count, d.merger.Capacity))
	}
	p, at := &part{scene: d.loaded.Slice(0, count)}, 0
	for _, leaf := range d.block.leaves {
		n := leaf.region[level].Len()
		if err := cmp.Or(ctx.Err(), d.store.Load(leaf.region[level], p.scene.Slice(at, at+n), &d.buffer)); err != nil {
			return nil, err
		}
		p.runs, at = append(p.runs, n), at+n
	}
	return p, nil
}

// recall returns a part from an earlier build, or nil.
func (b *builder) recall(ctx context.Context, block *block, level int) *part {
	entry, ok := b.Work.Get(ctx, b.partKey(block, level))
	if !ok {
		return nil
	}
	return openPartEntry(entry, len(block.leaves), b.store.NewScene(b.count(block, level)))
}

// deliver puts a block's part in its chunk, and encodes the chunk if that
// completes it. It does not keep p.
func (b *builder) deliver(ctx context.Context, c *chunk, from *block, p *part) error {
	if len(c.blocks) == 1 {
		return b.encode(ctx, c, p)
	}
	splats, leaves := b.size(c.blocks[:slices.Index(c.blocks, from)], c.level)
	b.mu.Lock()
	if c.whole == nil {
		c.whole = &part{b.store.NewScene(c.splats), make([]int, c.leaves)}
	}
	whole := c.whole
	whole.scene.Copy(splats, p.scene)
	copy(whole.runs[leaves:], p.runs)
	c.delivered++
	complete := c.delivered == len(c.blocks)
	b.mu.Unlock()
	if !complete {
		return nil
	}
	c.whole = nil
	return b.encode(ctx, c, whole)
}

func (b *builder) encode(ctx context.Context, c *chunk, whole *part) error {
	encoded, err := sog.Encode(ctx, whole.scene, sog.Options{Palette: c.palette, KeepOrder: true})
	if err != nil {
		return err
	}
	runs, err := measureRuns(whole, encoded.Files[len(encoded.Files)-1].Data)
	if err != nil {
		return err
	}
	n := notes{Name: contentName(encoded.Files), Runs: runs, Warnings: encoded.Warnings}
	if b.Chunks != nil {
		entry, err := chunkEntry(encoded.Files, n)
		if err != nil {
			return err
		}
		b.Chunks.Put(ctx, c.key, entry)
	}
	b.mu.Lock()
	b.built++
	b.mu.Unlock()
	return b.write(c, encoded.Files, n)
}

// write gives a chunk's files to the sink, in a folder named after their content.
func (b *builder) write(c *chunk, files []formats.File, n notes) error {
	c.folder, c.notes = fmt.Sprintf("%s_%s", c.prefix, n.Name), n
	b.mu.Lock()
	defer b.mu.Unlock()
	b.progress(c.splats)
	if b.written[c.folder] { // chunks made of copies of one splat
		return nil
	}
	b.written[c.folder] = true
	for _, file := range files {
		if err := b.out(formats.File{Name: c.folder + "/" + file.Name, Data: file.Data}); err != nil {
			return err
		}
	}
	return nil
}
