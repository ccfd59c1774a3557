package project

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/watcher"
)

// The kinds of Preview.
const (
	PreviewThumbnail = "thumbnail"
	// PreviewSource is the source, placed and cropped as an output is.
	PreviewSource = "source"
	// PreviewOutput is an output's last good build, from the cameras of
	// PreviewSource. For voxels, it is their mesh over the source.
	PreviewOutput = "output"
)

// ErrNoPreview is wrapped by the error for a preview of something that is not there.
var ErrNoPreview = errors.New("nothing to draw")

// Preview names a picture.
type Preview struct {
	Kind   string
	Source string
	Output string // the path of one of the source's outputs; "" is the first
	View   int    // counted from 0; a thumbnail has only one
}

// Preview returns a picture as an image file. One that is not in the cache is
// drawn when no output is being built, however long that takes.
func (d *Daemon) Preview(ctx context.Context, want Preview) ([]byte, error) {
	views := map[string]int{PreviewThumbnail: 1, PreviewSource: previewViews, PreviewOutput: previewViews}[want.Kind]
	if views == 0 {
		return nil, requestError(fmt.Sprintf("unknown kind %q; use %s, %s or %s", want.Kind, PreviewThumbnail, PreviewSource, PreviewOutput))
	} else if want.View < 0 || want.View >= views {
		return nil, requestError(fmt.Sprintf("there is no view %d; the last is %d", want.View, views-1))
	}
	p := d.current()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.ctx, cancel)()
	s, err := p.subjectOf(ctx, want)
	if err != nil {
		return nil, err
	}
	studio := studio{Project: p, view: want.View, drawn: func() { d.rest.Reset(memoryRest) }}
	if want.Kind == PreviewOutput {
		shot, err := studio.shootOutput(ctx, s)
		return shot.image, err
	}
	shot, err := studio.shootSource(ctx, s, want.Kind == PreviewThumbnail)
	return shot.image, err
}

// subjectOf looks up what a preview is of.
func (p *Project) subjectOf(ctx context.Context, want Preview) (*subject, error) {
	p.mu.Lock()
	r := p.runs[want.Source]
	p.mu.Unlock()
	if r == nil {
		return nil, fmt.Errorf("%w: there is no source %q", ErrNoPreview, want.Source)
	}
	i := slices.IndexFunc(r.plan.outputs, func(o planned) bool { return want.Output == "" || o.target.Path == want.Output })
	if i < 0 && r.plan.err != nil {
		return nil, r.plan.err
	} else if i < 0 {
		return nil, fmt.Errorf("%w: %s has no output %q", ErrNoPreview, want.Source, want.Output)
	}
	o, record := &r.plan.outputs[i], p.books.Record(want.Source)
	s := &subject{config: r.config, output: o.Output, built: record.Output(o.Format, o.target.Variant)}
	s.unreadable = graph.Guard(func() error {
		stamp, err := watcher.Stat(pathOf(s.config, want.Source))
		if err != nil {
			return err
		}
		input, err := p.planner.Load().probe(want.Source, stamp, record)
		if err != nil {
			return err
		}
		hashed, err := (&plan{inputs: []ledger.Input{input}}).hashInputs(ctx, s.config)
		if err == nil {
			s.input = &hashed.inputs[0]
		}
		return err
	})
	return s, nil
}

// studio gets pictures from the cache, or has them drawn.
type studio struct {
	*Project
	view  int
	drawn func() // the memory can be given back
}

// shot is one view out of an action that drew several, and the action's note.
type shot struct{ image, note []byte }

// shoot returns the result of an action that takes about so much memory.
func (s studio) shoot(ctx context.Context, action graph.Action, memory int64) (result shot, err error) {
	lookUp := action
	lookUp.Run = func(context.Context, *graph.Files) ([]byte, error) { return nil, ErrNoPreview }
	if result, err = s.do(ctx, lookUp); !errors.Is(err, ErrNoPreview) {
		return result, err
	}
	if limit := memoryLimit(s.config()); memory > limit {
		return result, fmt.Errorf("drawing this scene takes about %s, over the memory_limit of %s; raise that to see it",
			humanize.Bytes(uint64(memory)), humanize.Bytes(uint64(limit)))
	}
	defer s.drawn()
	for {
		// No source has a NUL in its name.
		name, done := "\x00preview "+rand.Text(), make(chan struct{})
		s.scheduler().Submit(ctx, graph.Job{Name: name, Priority: graph.Background, Memory: memory, Run: func(ctx context.Context) {
			defer close(done)
			if result, err = s.do(ctx, action); err != nil && ctx.Err() != nil {
				err = ctx.Err()
			}
		}})
		select {
		case <-done:
		case <-ctx.Done():
			s.scheduler().Cancel(name)
			<-done
		}
		if !errors.Is(err, context.Canceled) || ctx.Err() != nil {
			return result, err
		}
		// It gave way to a build, and goes back into the queue.
	}
}

// do uses the cache as another process would. Holding the project would
// lock the output folder, and put off the idle event.
func (s studio) do(ctx context.Context, action graph.Action) (result shot, err error) {
	if err := ctx.Err(); err != nil {
		return result, err
	}
	config := s.config()
	cache := cachedb.New(config.Cache.Dir, cachedb.Options{MaxSize: config.Cache.MaxSize})
	if err := cache.Acquire(ctx); err != nil {
		return result, err
	}
	defer cache.Release()
	read := func(entry cachedb.Entry) bool {
		err = cachedb.ErrDamaged
		if s.view < len(entry.Files) {
			result.note = entry.Note
			result.image, err = cache.ReadFile(entry.Files[s.view])
		}
		if err != nil {
			cache.Check(entry)
		}
		return err == nil
	}
	action.Reach, action.Accept = cachedb.Local, read
	entry, cached, failure := (&graph.Runner{Cache: cache}).Do(ctx, action)
	if failure != nil {
		return shot{}, failure
	} else if !cached {
		read(entry)
	}
	return result, err
}
