package sog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"runtime"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/internal/vp8l"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// safeSide is the side of the largest texture that every GPU takes.
	safeSide = 4096
	// collectFrom is how many SH values make the palette search's memory worth a garbage collection.
	collectFrom = 1 << 24
)

// Options are the settings of Encode. The zero value is the default.
type Options struct {
	// Palette is the most entries in the palette of SH coefficients. 0 means MaxPalette.
	Palette int
	// KeepOrder stores splats in the scene's order, not in one that compresses well.
	// It also spends less time on the order of the palette.
	KeepOrder bool
}

// Result is an encoded SOG.
type Result struct {
	Files    []formats.File // meta.json last
	Warnings []string
}

var imageNames = [imageCount]string{
	meansLow: "means_l.webp", meansHigh: "means_u.webp", quats: "quats.webp", scales: "scales.webp", sh0: "sh0.webp",
	centroids: "shN_centroids.webp", labels: "shN_labels.webp",
}

// Encode returns the files of a SOG of version 2, to be written to a folder or
// passed to Bundle. It does not change the scene. The same scene and options
// give the same bytes on every CPU.
func Encode(ctx context.Context, s *splat.Scene, o Options) (*Result, error) {
	n := s.Len()
	switch {
	case n == 0:
		return nil, errors.New("a SOG needs at least one splat")
	case n > MaxSplats:
		return nil, fmt.Errorf("%d splats are more than the %d that one SOG holds: build streamed LOD, or set max_splats", n, MaxSplats)
	case o.Palette < 0 || o.Palette > MaxPalette:
		return nil, fmt.Errorf("a palette of %d entries is not possible: use 1 to %d", o.Palette, MaxPalette)
	case o.Palette == 0:
		o.Palette = MaxPalette
	}
	e := &encoder{scene: s}
	e.width = (int(math.Ceil(math.Sqrt(float64(n)))) + 3) &^ 3
	e.height = (parallel.Pieces(n, e.width) + 3) &^ 3
	if e.width > safeSide {
		e.warnings = append(e.warnings, fmt.Sprintf(
			"%d splats need textures wider than %d, which some GPUs refuse: build streamed LOD, or set max_splats", n, safeSide))
	}
	if s.Bands > 0 {
		const share = 0.7 // of the time
		if err := e.findPalette(trace.Part(ctx, 0, share), o.Palette); err != nil {
			return nil, err
		}
		ctx = trace.Part(ctx, share, 1)
	}
	if err := e.quantize(ctx); err != nil {
		return nil, err
	}
	if err := e.arrange(ctx, o.KeepOrder); err != nil {
		return nil, err
	}
	files, err := e.compress(ctx)
	if err != nil {
		return nil, err
	}
	description, err := json.Marshal(e.describe())
	if err != nil {
		return nil, fmt.Errorf("the scene holds values that are not finite: %w", err)
	}
	return &Result{append(files, formats.File{Name: MetaName, Data: description}), e.warnings}, nil
}

// encoder holds one scene on its way to images.
type encoder struct {
	scene         *splat.Scene
	width, height int                  // of every image but the centroids
	pixels        [imageCount][]uint32 // R in the low byte
	palette       *palette.Palette
	meta          meta
	warnings      []string
}

func (e *encoder) findPalette(ctx context.Context, limit int) (err error) {
	defer trace.Stage(ctx, "palette", 0)()
	e.palette, err = palette.Build(ctx, e.scene.SH, weigh(e.scene), limit)
	if len(e.scene.SH) >= collectFrom {
		// Otherwise the images would come on top of the search's memory, not in its place.
		runtime.GC()
	}
	return err
}

func (e *encoder) compress(ctx context.Context) ([]formats.File, error) {
	defer trace.Stage(ctx, "webp", 0.4)()
	files := make([]formats.File, imageCount)
	if e.palette == nil {
		files = files[:centroids]
	}
	return files, parallel.Each(ctx, len(files), func(i int) error {
		which := len(files) - 1 - i // the centroids, often the largest, start early
		width := e.width
		if which == centroids {
			width = entriesPerRow * splat.Coefficients(e.scene.Bands)
		}
		data, err := vp8l.Encode(trace.Quiet(ctx), alloc.Bytes(e.pixels[which]), width, len(e.pixels[which])/width)
		files[which], e.pixels[which] = formats.File{Name: imageNames[which], Data: data}, nil
		return err
	})
}

// describe completes meta.json, whose ranges and codebooks are already set.
func (e *encoder) describe() *meta {
	m := &e.meta
	m.Version, m.Count = new(2), new(e.scene.Len())
	m.Asset = map[string]string{"generator": formats.Generator}
	m.Antialias = e.scene.Model == splat.Antialiased
	if e.scene.Model != splat.Plain {
		m.Model = e.scene.Model.String()
	}
	names := imageNames[:]
	for _, part := range m.parts() {
		part.Files, names = names[:part.files], names[part.files:]
	}
	return m
}
