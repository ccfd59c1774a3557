package splat

import (
	"context"
	"errors"
	"io"

	"github.com/splatbuild/splatbuild/internal/trace"
)

// Info describes a stream before it is read.
type Info struct {
	Count int // the most splats that it gives; dropped and filtered ones make it fewer
	Bands int
	Model Model
}

// Stream gives a scene a batch at a time, so that it need not fit in memory.
type Stream interface {
	Info() Info
	// Read overwrites the first n splats of into, which is not empty and has
	// the stream's bands, and may use the rest as scratch. n may be 0 before
	// the end; at the end Read returns 0 and io.EOF.
	Read(ctx context.Context, into *Scene) (n int, err error)
}

// readBatch keeps every core busy, and is small enough for progress and cancelling.
const readBatch = 1 << 17

// ReadAll reads a stream to its end.
func ReadAll(ctx context.Context, stream Stream) (*Scene, error) {
	info := stream.Info()
	// The spare splat is room for the read that meets the end.
	scene := New(info.Count+1, info.Bands)
	scene.Model = info.Model
	for count := 0; count <= info.Count; {
		n, err := stream.Read(ctx, scene.Slice(count, min(count+readBatch, scene.Len())))
		if errors.Is(err, io.EOF) {
			return scene.Slice(0, count), nil
		}
		if err != nil {
			return nil, err
		}
		count += n
		trace.Progress(ctx, "read", float64(count)/float64(scene.Len()))
	}
	return nil, errors.New("the stream holds more splats than it declared")
}

// Stream returns a stream of the scene's splats.
func (s *Scene) Stream() Stream { return &sceneStream{scene: s} }

type sceneStream struct {
	scene *Scene
	next  int
}

func (s *sceneStream) Info() Info {
	return Info{Count: s.scene.Len(), Bands: s.scene.Bands, Model: s.scene.Model}
}

func (s *sceneStream) Read(ctx context.Context, into *Scene) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	n := min(into.Len(), s.scene.Len()-s.next)
	if n == 0 {
		return 0, io.EOF
	}
	into.Copy(0, s.scene.Slice(s.next, s.next+n))
	s.next += n
	return n, nil
}
