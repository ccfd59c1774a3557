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
	bounds      splat.Box // of level 0
}

// readInput stores every stream. info has their total count.
func readInput(ctx context.Context, store *partition.Store, source splat.Stream, info splat.Info, o *Options) (*input, error) {
	defer trace.Stage(ctx, "partition", 0)()
	in, done := &input{info: info}, 0
	read := func(stream splat.Stream, radius float64) (*intake, error) {
		total := float64(max(1, info.Count))
		from := float64(done) / total
		done += stream.Info().Count
		t := &intake{stream: stream, store: store, bands: info.Bands, radius: radius, bounds: splat.EmptyBox()}
		return t, t.run(trace.Part(ctx, from, float64(done)/total))
	}
	for level, stream := range append([]splat.Stream{source}, o.LevelSources...) {
		t, err := read(stream, o.EnvironmentRadius)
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
		t, err := read(o.Environment, 0)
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

// intake stores one stream. Workers take turns to read a batch, and sort and
// store theirs while the next is read.
type intake struct {
	stream splat.Stream
	store  *partition.Store
	bands  int
	radius float64

	reading sync.Mutex
	count   int
	ended   bool

	adding    sync.Mutex
	near, far partition.Set
	bounds    splat.Box // of near
}

func (t *intake) run(ctx context.Context) error {
	info := t.stream.Info()
	size := min(max(minBatch, min(maxBatch, info.Count/wantedBatches)), info.Count+1)
	return together(ctx, parallel.Pieces(info.Count+1, size), func(ctx context.Context) error {
		room := splat.New(size, info.Bands)
		var buffer partition.Buffer
		for {
			batch, err := t.next(ctx, room)
			if err != nil || batch.Len() == 0 {
				return err
			}
			if err := t.add(batch.WithBands(t.bands), &buffer); err != nil {
				return err
			}
		}
	})
}

// next returns the part of room that it filled: nothing at the end. It stops at
// half, or a filtered stream would be asked for ever fewer splats at a time.
func (t *intake) next(ctx context.Context, room *splat.Scene) (*splat.Scene, error) {
	t.reading.Lock()
	defer t.reading.Unlock()
	filled := 0
	for !t.ended && 2*filled < room.Len() {
		t.ended = true // unless Read returns, and without an error
		n, err := t.stream.Read(ctx, room.Slice(filled, room.Len()))
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		t.ended = err != nil
		filled += n
	}
	t.count += filled
	trace.Progress(ctx, "partition", min(1, float64(t.count)/float64(t.stream.Info().Count+1)))
	return room.Slice(0, filled), ctx.Err()
}

func (t *intake) add(batch *splat.Scene, buffer *partition.Buffer) error {
	far, err := t.store.Add(takeBeyond(batch, t.radius), buffer)
	if err != nil {
		return err
	}
	near, err := t.store.Add(batch, buffer)
	if err != nil {
		return err
	}
	bounds := batch.Bounds()
	t.adding.Lock()
	defer t.adding.Unlock()
	t.near, t.far, t.bounds = append(t.near, near...), append(t.far, far...), t.bounds.Union(bounds)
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
