package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/splatbuild/splatbuild/internal/simplify"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/internal/voxelize"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// prepare applies the scene settings in their fixed order. It works in place, unless the scene is borrowed.
func prepare(ctx context.Context, scene *splat.Scene, settings rules.Scene, borrowed bool) (*splat.Scene, error) {
	p := newPlacement(settings)
	if borrowed && (p.changes() || settings.RemoveFloaters != nil || settings.KeepCluster != nil) {
		own := splat.New(scene.Len(), scene.Bands)
		own.Model = scene.Model
		own.Copy(0, scene)
		scene = own
	}
	scene = scene.Slice(0, scene.Len())
	scene.Model = p.model(scene.Model)
	if p.changes() {
		end := trace.Stage(ctx, "transform", 0)
		p.apply(scene)
		end()
		if err := p.emptied(); err != nil {
			return nil, err
		}
	}

	if f := settings.RemoveFloaters; f != nil {
		if err := voxelize.RemoveFloaters(trace.Part(ctx, 0.1, 0.4), scene, voxelize.FloaterOptions(*f)); err != nil {
			return nil, err
		}
		if scene.Len() == 0 {
			return nil, errRemovedAll("remove_floaters")
		}
	}
	if c := settings.KeepCluster; c != nil {
		if err := voxelize.KeepCluster(trace.Part(ctx, 0.4, 0.6), scene, voxelize.ClusterOptions(*c)); err != nil {
			return nil, err
		}
		if scene.Len() == 0 {
			return nil, errRemovedAll("keep_cluster")
		}
	}

	if settings.SHBands < scene.Bands {
		scene = scene.WithBands(settings.SHBands)
	}
	if settings.MaxSplats > 0 && settings.MaxSplats < scene.Len() {
		return simplify.To(trace.Part(ctx, 0.6, 1), scene, settings.MaxSplats)
	}
	return scene, ctx.Err()
}

// unreduced returns the settings without those that trade quality for size.
func unreduced(settings rules.Scene) rules.Scene {
	settings.SHBands, settings.MaxSplats = splat.MaxBands, 0
	return settings
}

func errRemovedAll(key string) error {
	return fmt.Errorf("%s removes every splat; loosen it (`splatbuild inspect` shows the source's bounds in the world frame)", key)
}

// placement applies the settings that concern one splat at a time, to a whole scene or batch by batch.
type placement struct {
	transform *splat.Transform // nil if it changes nothing
	filters   []namedFilter
	antialias *bool
}

type namedFilter struct {
	splat.Filter
	key  string
	kept int
}

func newPlacement(s rules.Scene) *placement {
	p := &placement{antialias: s.Antialias}
	if t := (splat.Transform{Scale: s.Scale, Rotate: s.Rotate, Translate: s.Translate}); t != (splat.Transform{Scale: 1}) {
		p.transform = &t
	}
	add := func(key string, f splat.Filter) { p.filters = append(p.filters, namedFilter{Filter: f, key: key}) }
	if b := s.CropBox; b != nil {
		add("crop_box", splat.Filter{Box: &splat.Box{Min: [3]float64(b[:3]), Max: [3]float64(b[3:])}})
	}
	if c := s.CropSphere; c != nil {
		add("crop_sphere", splat.Filter{Sphere: &splat.Sphere{Center: [3]float64(c[:3]), Radius: c[3]}})
	}
	if s.MinOpacity > 0 {
		add("min_opacity", splat.Filter{MinOpacity: s.MinOpacity})
	}
	return p
}

func (p *placement) changes() bool { return p.transform != nil || len(p.filters) > 0 }

func (p *placement) apply(scene *splat.Scene) {
	if p.transform != nil {
		p.transform.Apply(scene)
	}
	for i := range p.filters {
		p.filters[i].Apply(scene)
		p.filters[i].kept += scene.Len()
	}
}

// emptied names the first filter that nothing has passed.
func (p *placement) emptied() error {
	for _, f := range p.filters {
		if f.kept == 0 {
			return errRemovedAll(f.key)
		}
	}
	return nil
}

func (p *placement) model(own splat.Model) splat.Model {
	switch {
	case p.antialias == nil:
		return own
	case *p.antialias:
		return splat.Antialiased
	case own == splat.Antialiased:
		return splat.Plain
	}
	return own
}

type placedStream struct {
	splat.Stream
	*placement
	label func(error) error
}

func (s *placedStream) Info() splat.Info {
	info := s.Stream.Info()
	info.Model = s.model(info.Model)
	return info
}

func (s *placedStream) Read(ctx context.Context, into *splat.Scene) (int, error) {
	n, err := s.Stream.Read(ctx, into)
	if errors.Is(err, io.EOF) {
		if err = s.emptied(); err == nil {
			return 0, io.EOF
		}
	}
	if err != nil {
		return 0, s.label(err)
	}
	batch := into.Slice(0, n)
	s.apply(batch)
	return batch.Len(), nil
}
