// Package parallel spreads loops over all cores.
//
// Work is cut by size alone, never by the number of cores, so a caller that
// combines per-piece results in piece order gets the same answer everywhere.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Panic is a worker's panic, raised again in the goroutine that started the
// loop, where the build can recover from it.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprintf("%v\n%s", p.Value, p.Stack) }

// Workers is the most goroutines that one loop uses.
func Workers() int { return runtime.GOMAXPROCS(0) }

// Each calls do for every index below n. It stops starting calls once one has
// failed or ctx is done, and returns the error of the lowest index.
func Each(ctx context.Context, n int, do func(i int) error) error {
	return EachWith(ctx, n, func(_ *struct{}, i int) error { return do(i) })
}

// EachWith is Each with a zero S for every worker, to hold reusable buffers.
func EachWith[S any](ctx context.Context, n int, do func(scratch *S, i int) error) error {
	var (
		next     atomic.Int64
		stop     atomic.Bool
		mu       sync.Mutex
		failedAt = n
		failure  error
		panicked *Panic
	)
	work := func() {
		defer func() {
			if value := recover(); value != nil {
				stop.Store(true)
				mu.Lock()
				defer mu.Unlock()
				if nested, ok := value.(*Panic); ok {
					panicked = nested
				} else {
					panicked = &Panic{Value: value, Stack: debug.Stack()}
				}
			}
		}()
		var scratch S
		for !stop.Load() && ctx.Err() == nil {
			i := int(next.Add(1) - 1)
			if i >= n {
				return
			}
			if err := do(&scratch, i); err != nil {
				stop.Store(true)
				mu.Lock()
				if i < failedAt {
					failedAt, failure = i, err
				}
				mu.Unlock()
			}
		}
	}
	var group sync.WaitGroup
	for range min(n, Workers()) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
	if panicked != nil {
		panic(panicked)
	}
	if failure != nil {
		return failure
	}
	return ctx.Err()
}

// Pieces is the number of ranges that Ranges cuts n into.
func Pieces(n, size int) int { return (n + size - 1) / size }

// Ranges calls do for consecutive ranges of the given size that cover 0 to n;
// lo/size numbers the range. The only error is that of ctx.
func Ranges(ctx context.Context, n, size int, do func(lo, hi int)) error {
	return Each(ctx, Pieces(n, size), func(i int) error {
		do(i*size, min(n, (i+1)*size))
		return nil
	})
}

// For is Ranges for a loop too short to be worth cancelling.
func For(n, size int, do func(lo, hi int)) {
	_ = Ranges(context.Background(), n, size, do) // the context cannot end
}
