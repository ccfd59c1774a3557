package lod

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/partition"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// A stream is stored in about wantedBatches batches, since a leaf may have a
// span in every one, but a batch must fit in memory.
const (
	wantedBatches = 256
	minBatch      = 1 << 15
	maxBatch      = 1 << 19
)

// input is the stored splats of all streams.
type input struct {
	info        splat.Info
	levels      []partition.Set // the source, then the level sources
	environment partition.Set
	bounds      splat.Box         // of level 0
	outline     map[int]batchSets // of the source, if it is only outlined
}

// readInput stores every stream. info has their total count.
func readInput(ctx context.Context, store *partition.Store, source splat.Stream, info splat.Info, o *Options) (*input, error) {
	defer trace.Stage(ctx, "partition", 0)()
	in, done := &input{info: info}, 0
	if o.Reopen != nil && store.Spills() {
		if err := store.StartOutlines(o.memory, o.TempDir); err != nil {
			return nil, err
		}
		in.outline = map[int]batchSets{}
	}
	read := func(stream splat.Stream, radius float64, outline map[int]batchSets) (*intake, error) {
		total := float64(max(1, info.Count))
		from := float64(done) / total
		done += stream.Info().Count
		t := &intake{store: store, bands: info.Bands, radius: radius, bounds: splat.EmptyBox(), outline: outline}
		return t, (&batcher{stream: stream}).each(trace.Part(ctx, from, float64(done)/total), t.add)
	}
	outline := in.outline
	for level, stream := range append([]splat.Stream{source}, o.LevelSources...) {
		t, err := read(stream, o.EnvironmentRadius, outline)
		outline = nil // level sources are read once
		switch {
		case err != nil:
		case len(t.near) == 0 && len(t.far) > 0:
			err = fmt.Errorf("every splat is beyond the environment's radius of %v: raise it, or move the scene to the origin", o.EnvironmentRadius)
		case len(t.near) == 0:
			err = errors.New("there are no splats to build from")
		}
		if err != nil && level > 0 {
			return nil, fmt.Errorf("level %d: %w", level, err)
		} else if err != nil {
			return nil, err
		}
		in.levels = append(in.levels, t.near)
		if level == 0 {
			in.environment, in.bounds = t.far, t.bounds
		}
	}
	if o.Environment != nil {
		t, err := read(o.Environment, 0, nil)
		if err != nil {
			return nil, fmt.Errorf("environment: %w", err)
		}
		in.environment = append(in.environment, t.near...)
	}
	if n := in.environment.Len(); n > maxChunkSplats {
		return nil, fmt.Errorf("the environment has %d splats and can hold %d: raise its radius, or simplify its file", n, maxChunkSplats)
	}
	return in, nil
}

// batcher cuts a stream into batches. Workers take turns to read one, and deal
// with theirs while the next is read.
type batcher struct {
	stream splat.Stream
	limit  int // the most batches; 0 for all

	reading         sync.Mutex
	splats, batches int
	ended           bool
}

// each calls do, from several goroutines, with every batch and its number.
func (b *batcher) each(ctx context.Context, do func(number int, batch *splat.Scene, buffer *partition.Buffer) error) error {
	info := b.stream.Info()
	size := min(max(minBatch, min(maxBatch, info.Count/wantedBatches)), info.Count+1)
	return together(ctx, parallel.Pieces(info.Count+1, size), func(ctx context.Context) error {
		room := splat.New(size, info.Bands)
		var buffer partition.Buffer
		for {
			number, batch, err := b.next(ctx, room)
			if err != nil || batch.Len() == 0 {
				return err
			}
			if err := do(number, batch, &buffer); err != nil {
				return err
			}
		}
	})
}

// next returns the part of room that it filled: nothing at the end. It stops at
// half, or a filtered stream would be asked for ever fewer splats at a time.
func (b *batcher) next(ctx context.Context, room *splat.Scene) (number int, batch *splat.Scene, err error) {
	b.reading.Lock()
	defer b.reading.Unlock()
	filled := 0
	for !b.ended && 2*filled < room.Len() {
		b.ended = true // unless Read returns, and without an error
		n, err := b.stream.Read(ctx, room.Slice(filled, room.Len()))
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, nil, err
		}
		b.ended = err != nil
		filled += n
	}
	if number = b.batches; filled > 0 {
		b.splats, b.batches = b.splats+filled, b.batches+1
		b.ended = b.ended || b.batches == b.limit
	}
	trace.Progress(ctx, "partition", min(1, float64(b.splats)/float64(b.stream.Info().Count+1)))
	return number, room.Slice(0, filled), ctx.Err()
}

// intake stores one stream.
type intake struct {
	store  *partition.Store
	bands  int
	radius float64

	adding    sync.Mutex
	near, far partition.Set
	bounds    splat.Box         // of near
	outline   map[int]batchSets // by the batch's number; if not nil, the splats are only outlined
}

func (t *intake) add(number int, batch *splat.Scene, buffer *partition.Buffer) error {
	add := t.store.Add
	if t.outline != nil {
		add = t.store.Outline
	}
	batch = batch.WithBands(t.bands)
	far, err := add(takeBeyond(batch, t.radius), buffer)
	if err != nil {
		return err
	}
	near, err := add(batch, buffer)
	if err != nil {
		return err
	}
	bounds := batch.Bounds()
	t.adding.Lock()
	defer t.adding.Unlock()
	t.near, t.far, t.bounds = append(t.near, near...), append(t.far, far...), t.bounds.Union(bounds)
	if t.outline != nil {
		t.outline[number] = batchSets{near, far}
	}
	return nil
}

// takeBeyond removes from s, and returns, the splats further than radius from
// the origin. A radius of 0 takes none.
func takeBeyond(s *splat.Scene, radius float64) *splat.Scene {
	if radius == 0 {
		return &splat.Scene{}
	}
	var beyond []uint32
	keep := make([]bool, s.Len())
	for i := range keep {
		x, y, z := float64(s.Position[3*i]), float64(s.Position[3*i+1]), float64(s.Position[3*i+2])
		if keep[i] = float64(x*x)+float64(y*y)+float64(z*z) <= radius*radius; !keep[i] {
			beyond = append(beyond, uint32(i))
		}
	}
	taken := s.Gather(beyond)
	s.Keep(keep)
	return taken
}

// maxWorkers bounds the batches or blocks in memory, however many cores there
// are. The loops inside a worker use the other cores.
const maxWorkers = 3

// together runs up to n copies of work side by side. The first to fail cancels the others.
func together(ctx context.Context, n int, work func(context.Context) error) error {
	inner, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		once  sync.Once
		first error
	)
	err := parallel.Each(ctx, min(n, maxWorkers, parallel.Workers()), func(int) error {
		if err := work(inner); err != nil {
			once.Do(func() { first = err })
			cancel()
		}
		return nil
	})
	return cmp.Or(first, err)
}
