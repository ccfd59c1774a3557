package graph

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
)

func newRunner(t *testing.T) *Runner {
	cache := cachedb.New(t.TempDir(), cachedb.Options{})
	if err := cache.Acquire(t.Context()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cache.Release)
	return &Runner{Cache: cache}
}

func TestValuesCannotPassForIngredients(t *testing.T) {
	if Recipe("").With("a", "1\nb = 2").Key() == Recipe("").With("a", "1").With("b", "2").Key() {
		t.Error("two recipes have one key")
	}
}

func TestSince(t *testing.T) {
	old := Recipe("").With("same", "1").With("changed", "2").With("dropped", "3")
	got := Recipe("").With("same", "1").With("changed", "x = y").With("added", "4").Since(old)
	if want := []Change{{"changed", "2", "x = y"}, {"added", "", "4"}, {"dropped", "3", ""}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOneRecipeRunsOnce(t *testing.T) {
	runner := newRunner(t)
	var runs atomic.Int32
	action := Action{Recipe: "r", Run: func(_ context.Context, files *Files) ([]byte, error) {
		runs.Add(1)
		return []byte("note"), files.Add("a", []byte("data"))
	}}
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if entry, _, err := runner.Do(t.Context(), action); err != nil || string(entry.Note) != "note" || len(entry.Files) != 1 {
				t.Errorf("%+v, %v", entry, err)
			}
		})
	}
	group.Wait()
	forced, refused := action, action
	forced.Force, refused.Accept = true, func(cachedb.Entry) bool { return false }
	for i, action := range []Action{forced, refused} {
		if _, cached, _ := runner.Do(t.Context(), action); cached || runs.Load() != int32(i+2) {
			t.Errorf("cached %v after %d runs", cached, runs.Load())
		}
	}
}

func TestPanicAndCancelCacheNothing(t *testing.T) {
	runner := newRunner(t)
	_, _, err := runner.Do(t.Context(), Action{Recipe: "r", Run: func(context.Context, *Files) ([]byte, error) { panic("boom") }})
	if err == nil || !strings.Contains(err.Error(), "boom") {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, _, err = runner.Do(ctx, Action{Recipe: "r", Run: func(context.Context, *Files) ([]byte, error) {
		cancel()
		return nil, nil
	}})
	if !errors.Is(err, context.Canceled) || runner.Cache.Has(Recipe("r").Key()) {
		t.Errorf("got %v, or a cache entry", err)
	}
}

// timeline runs one-second jobs on a fake clock. Each round of jobs is
// submitted 100 ms after the last. It returns what happened, and when.
func timeline(t *testing.T, cores int, memory int64, rounds ...[]Job) (log string) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		var lines []string
		start, scheduler := time.Now(), NewScheduler(cores, memory)
		for _, jobs := range rounds {
			for i, job := range jobs {
				jobs[i].Run = func(ctx context.Context) {
					began, end := time.Since(start), ""
					select {
					case <-time.After(time.Second):
					case <-ctx.Done():
						end = " cancelled"
					}
					mu.Lock()
					defer mu.Unlock()
					lines = append(lines, fmt.Sprintf("%.1f %s%s", began.Seconds(), job.Name, end))
				}
			}
			scheduler.Submit(t.Context(), jobs...)
			time.Sleep(100 * time.Millisecond)
		}
		time.Sleep(time.Minute)
		mu.Lock()
		defer mu.Unlock()
		slices.Sort(lines)
		log = strings.Join(lines, ", ")
	})
	return log
}

func TestScheduler(t *testing.T) {
	for name, c := range map[string]struct {
		cores  int
		rounds [][]Job
		want   string
	}{
		"cheapest first, by cores": {2, [][]Job{{{Name: "c", Memory: 3}, {Name: "a", Memory: 1}, {Name: "b", Memory: 2}}}, "0.0 a, 0.0 b, 1.0 c"},
		"by memory":                {8, [][]Job{{{Name: "a", Memory: 60}, {Name: "b", Memory: 61}}}, "0.0 a, 1.0 b"},
		"too large runs alone":     {8, [][]Job{{{Name: "a", Memory: 500}}, {{Name: "b", Memory: 1}}}, "0.0 a, 1.0 b"},
		"a newer job cancels":      {2, [][]Job{{{Name: "a"}}, {{Name: "a"}}}, "0.0 a cancelled, 0.1 a"},
		"also one that is queued":  {1, [][]Job{{{Name: "a"}, {Name: "b"}}, {{Name: "b"}}}, "0.0 a, 0.1 b cancelled, 1.0 b"},
		"urgent: one extra, then the latest": {
			1, [][]Job{{{Name: "a"}, {Name: "b"}}, {{Name: "u", Priority: Urgent}}, {{Name: "v", Priority: Urgent}}, {{Name: "w", Priority: Urgent}}},
			"0.0 a, 0.1 u, 1.0 w, 1.1 v, 2.1 b",
		},
		"background gives way": {
			4, [][]Job{{{Name: "p", Priority: Background}, {Name: "q", Priority: Background}}, {{Name: "a"}}},
			"0.0 p cancelled, 0.1 a, 1.1 q",
		},
	} {
		if got := timeline(t, c.cores, 100, c.rounds...); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}
