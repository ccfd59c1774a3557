package lod

import (
	"context"
	"runtime/debug"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// outboxFiles is how many files may wait for the sink: those of a few chunks.
const outboxFiles = 32

// withOutbox runs work with a sink that hands files to out on another goroutine,
// so that no core idles while out waits for a disk. That sink keeps the files'
// data. If out fails, work is cancelled.
func withOutbox(ctx context.Context, out formats.Sink, work func(context.Context, formats.Sink) error) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		files    = make(chan formats.File, outboxFiles)
		done     = make(chan struct{})
		failure  error
		panicked *parallel.Panic
	)
	go func() {
		defer close(done)
		defer cancel()
		defer func() {
			if value := recover(); value != nil {
				panicked = &parallel.Panic{Value: value, Stack: debug.Stack()}
			}
		}()
		for file := range files {
			if failure = ctx.Err(); failure != nil {
				return
			}
			if failure = out(file); failure != nil {
				return
			}
		}
	}()
	defer func() {
		close(files)
		if <-done; panicked != nil {
			panic(panicked)
		}
		if failure != nil {
			err = failure
		}
	}()
	return work(ctx, func(file formats.File) error {
		select {
		case files <- file:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}
