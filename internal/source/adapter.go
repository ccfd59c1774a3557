package source

import (
	"context"
	"io"

	"github.com/splatbuild/splatbuild/internal/intake"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// part opens some of a source's splats, and may decode them all.
type part func(context.Context) (splat.Stream, error)

// adapter does for the other formats what the PLY reader does itself: it
// subtracts the origin, fits the bands and drops invalid rows.
type adapter struct {
	info          splat.Info
	origin        [3]float64
	parts         []part
	warnings      []string
	droppedBefore func() int // by the format's own reader; may be nil

	stream splat.Stream // of parts[0], once it is open
	own    *splat.Scene // a batch in the stream's bands, where the caller's differ
	sieve  intake.Sieve
}

func (in *input) adapt(info splat.Info, parts ...part) *adapter {
	return &adapter{info: info, origin: in.origin(), parts: parts}
}

func (a *adapter) Info() splat.Info   { return a.info }
func (a *adapter) Warnings() []string { return a.warnings }

func (a *adapter) Invalid() int {
	if a.droppedBefore != nil {
		return a.sieve.Dropped + a.droppedBefore()
	}
	return a.sieve.Dropped
}

func (a *adapter) Read(ctx context.Context, into *splat.Scene) (int, error) {
	const piece = 2048
	batch, err := a.next(ctx, into)
	if err != nil {
		return 0, err
	}
	keep := a.sieve.Begin(batch.Len())
	parallel.For(len(keep), piece, func(lo, hi int) {
		some := batch.Slice(lo, hi)
		if a.origin != [3]float64{} {
			for i, v := range some.Position {
				some.Position[i] = float32(float64(v) - a.origin[i%3])
			}
		}
		intake.Repair(some, keep[lo:hi])
	})
	if batch.Bands != into.Bands {
		into.Copy(0, batch.WithBands(into.Bands))
	}
	return a.sieve.End(into), nil
}

// start opens the part that is next, unless it is open.
func (a *adapter) start(ctx context.Context) (err error) {
	if a.stream == nil {
		// Progress is the caller's to report, by the splats that it has been given.
		a.stream, err = a.parts[0](trace.Quiet(ctx))
		a.own = nil
	}
	return err
}

// next returns the next splats, in the memory of into if they have its bands.
func (a *adapter) next(ctx context.Context, into *splat.Scene) (*splat.Scene, error) {
	const ownBatch = 1 << 14
	if len(a.parts) == 0 {
		return nil, io.EOF
	}
	if err := a.start(ctx); err != nil {
		return nil, err
	}
	if bands := a.stream.Info().Bands; bands != into.Bands {
		if a.own == nil {
			a.own = splat.New(min(ownBatch, a.info.Count+1), bands)
		}
		into = a.own.Slice(0, min(into.Len(), a.own.Len()))
	}
	n, err := a.stream.Read(ctx, into)
	if err == io.EOF { //nolint:errorlint // a wrapped io.EOF is no clean end
		a.stream, a.parts, err = nil, a.parts[1:], nil
	}
	return into.Slice(0, n), err
}
