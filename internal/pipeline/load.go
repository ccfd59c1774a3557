package pipeline

import (
	"context"
	"fmt"
	"io/fs"
	"reflect"

	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// Opener returns the folder that holds a named scene, and the scene's name in it.
type Opener func(name string) (fs.FS, string)

// Loader parses a source once for all its outputs. It is not for concurrent use.
type Loader struct {
	open   Opener
	name   string
	bands  int  // the most that any output needs
	shared bool // the outputs differ in their scene settings, so the parsed scene must stay as it is

	parsed   memo[source.Options]
	prepared memo[rules.Scene]
}

// memo is the latest scene made, with what it was made by.
type memo[K any] struct {
	key      *K
	scene    *splat.Scene
	warnings []string
	err      error
}

func (m *memo[K]) get(key K, load func() (*splat.Scene, []string, error)) (*splat.Scene, []string, error) {
	if m.key == nil || !reflect.DeepEqual(*m.key, key) {
		*m = memo[K]{} // the old scene may go before the new one comes
		m.scene, m.warnings, m.err = load()
		m.key = &key
	}
	return m.scene, m.warnings[:len(m.warnings):len(m.warnings)], m.err
}

// NewLoader returns a loader of the named source for the outputs that may be asked of it.
func NewLoader(open Opener, name string, outputs []Output) *Loader {
	l := &Loader{open: open, name: name}
	for _, o := range outputs {
		for _, settings := range o.scenes() {
			l.shared = l.shared || !reflect.DeepEqual(settings, outputs[0].Settings.Scene)
			if !o.colourBlind() {
				l.bands = max(l.bands, settings.SHBands)
			}
		}
	}
	return l
}

// scenes lists the forms of the source that the output needs.
func (o Output) scenes() []rules.Scene {
	if o.Scored() {
		return []rules.Scene{o.Settings.Scene, unreduced(o.Settings.Scene)}
	}
	return []rules.Scene{o.Settings.Scene}
}

// colourBlind reports whether the output is the same whatever the SH.
func (o Output) colourBlind() bool { return o.Format == Voxel && o.Settings.Scene.MaxSplats == 0 }

func readOptions(settings rules.Scene, bands int) source.Options {
	return source.Options{Origin: settings.Origin, Frame: settings.SourceFrame, MaxBands: bands, MaxInvalid: settings.MaxInvalid}
}

// Scene returns the source with every scene setting applied. The caller must not change it.
func (l *Loader) Scene(ctx context.Context, settings rules.Scene) (*splat.Scene, []string, error) {
	return l.prepared.get(settings, func() (*splat.Scene, []string, error) {
		options := readOptions(settings, l.bands)
		scene, warnings, err := l.parsed.get(options, func() (*splat.Scene, []string, error) {
			fsys, name := l.open(l.name)
			return Read(trace.Part(ctx, 0, 0.6), fsys, name, options)
		})
		if err != nil {
			return nil, nil, err
		}
		if !l.shared {
			l.parsed = memo[source.Options]{}
		}
		scene, err = prepare(trace.Part(ctx, 0.6, 1), scene, settings, l.shared)
		return scene, warnings, err
	})
}

// Read reads a whole scene in any format.
func Read(ctx context.Context, fsys fs.FS, name string, options source.Options) (*splat.Scene, []string, error) {
	defer trace.Stage(ctx, "read", 0)()
	in, err := source.Open(ctx, fsys, name, options)
	if err != nil {
		return nil, nil, err
	}
	defer in.Close()
	scene, err := splat.ReadAll(ctx, in)
	return scene, in.Warnings(), err
}

// input is a stream of splats, and what went wrong on the way once it has ended.
type input struct {
	splat.Stream
	warnings func() []string
	close    func()
}

func (in input) Close() error {
	in.close()
	return nil
}

// stream returns the source with every scene setting applied. Where it can, it
// passes the file through without holding the scene in memory.
func (l *Loader) stream(ctx context.Context, o Output) (input, error) {
	settings := o.Settings.Scene
	if l.shared || l.prepared.key != nil || !o.streams() {
		scene, warnings, err := l.Scene(ctx, settings)
		if err != nil {
			return input{}, err
		}
		return input{scene.Stream(), func() []string { return warnings }, func() {}}, nil
	}
	return l.place(ctx, l.name, settings, false)
}

func (o Output) streams() bool {
	s := o.Settings.Scene
	return o.Format == LOD && !o.Scored() && s.RemoveFloaters == nil && s.KeepCluster == nil && s.MaxSplats == 0
}

// place streams a file through the settings that concern one splat at a time.
// The errors and warnings of a companion say which file they are about.
func (l *Loader) place(ctx context.Context, name string, settings rules.Scene, companion bool) (input, error) {
	label := func(err error) error { return err }
	if companion {
		label = func(err error) error { return fmt.Errorf("%s: %w", name, err) }
	}
	fsys, inner := l.open(name)
	in, err := source.Open(ctx, fsys, inner, readOptions(settings, settings.SHBands))
	if err != nil {
		return input{}, label(err)
	}
	stream := &placedStream{Stream: in, placement: newPlacement(settings), label: label}
	return input{stream, in.Warnings, func() { _ = in.Close() }}, nil
}

// Memory estimates the peak memory of building outputs from a source.
func Memory(splats, bands int, outputs []Output) int64 {
	const (
		base         = 32 << 20
		streamed     = 1200 << 20 // where the LOD writer turns to temporary files
		workPerSplat = 150
	)
	l := NewLoader(nil, "", outputs)
	scene := int64(splats) * 4 * int64(14+3*splat.Coefficients(min(bands, l.bands)))
	work := int64(splats) * workPerSplat
	allStream := !l.shared
	for _, o := range outputs {
		allStream = allStream && o.streams()
		if o.Format == LOD {
			work = max(work, min(3*scene, streamed))
		}
	}
	switch {
	case allStream:
		return base + min(3*scene, streamed)
	case l.shared:
		return base + 3*scene + work
	}
	return base + scene + work
}
