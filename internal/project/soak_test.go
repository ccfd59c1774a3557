package project

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
)

var edits = flag.Int("edits", 60, "how many edits the soak test makes")

const soakConfig = `cache.max_size = "200kB"
[[rule]]
sources = ["assets/**/*.ply"]
outputs = ["sog", "spz", "voxel"]
voxel.size = 0.5
[[rule]]
sources = ["assets/0/*.ply"]
outputs = ["lod"]
`

type usage struct{ heap, goroutines, descriptors, cache int64 }

func measure(cacheDir string) (u usage) {
	var memory runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&memory)
	descriptors, _ := os.ReadDir("/dev/fd")
	_ = filepath.WalkDir(cacheDir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				u.cache += info.Size()
			}
		}
		return nil
	})
	u.heap, u.goroutines, u.descriptors = int64(memory.HeapAlloc), int64(runtime.NumGoroutine()), int64(len(descriptors))
	return u
}

func TestSoak(t *testing.T) {
	dir := t.TempDir()
	config, err := rules.Load(testkit.WriteFile(t, filepath.Join(dir, rules.FileName), []byte(soakConfig)))
	if err != nil {
		t.Fatal(err)
	}
	placed := make(chan event.Output, 1<<10)
	daemon := NewDaemon(config, false, func(e event.Event) {
		switch e := e.(type) {
		case event.Output:
			placed <- e
		case event.Failed, event.Error:
			t.Errorf("%+v", e)
		}
	})
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := daemon.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	defer running.Wait()
	defer stop()

	edit := func(i int) {
		// The splat count tells the versions apart. Every third edit overtakes another.
		name, splats := fmt.Sprintf("assets/%d/x.ply", i%4), 20+i%50
		for seed := range 1 + i%3/2 {
			var data bytes.Buffer
			if err := ply.Write(ctx, &data, testkit.Scene(uint64(2*i+seed), splats+100*(i%3/2-seed), i%3)); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Duration(seed*(i%100)) * time.Millisecond)
			testkit.WriteFile(t, filepath.Join(dir, name), data.Bytes())
		}
		if i%7 == 0 {
			if _, err := daemon.Build(ctx, Request{}); err != nil {
				t.Fatal(err)
			}
		}
		for timeout := time.After(90 * time.Second); ; daemon.Status() {
			select {
			case o := <-placed:
				if o.Source == name && o.Splats == splats {
					return
				}
			case <-timeout:
				t.Fatalf("edit %d was never built", i)
			}
		}
	}
	after := func(from, to int) usage {
		for i := from; i < to; i++ {
			edit(i)
		}
		// With holdMu, no refresh can begin and open the index meanwhile.
		for p := daemon.current(); ; time.Sleep(10 * time.Millisecond) {
			p.holdMu.Lock()
			if p.holds == 0 && daemon.Status().Idle {
				defer p.holdMu.Unlock()
				return measure(config.Cache.Dir)
			}
			p.holdMu.Unlock()
		}
	}

	early := after(0, *edits/3)
	late := after(*edits/3, *edits)
	t.Logf("after a third of %d edits: %+v; after all: %+v", *edits, early, late)
	// The watcher may be scanning.
	if late.heap > early.heap+1<<20 || late.goroutines > early.goroutines+8 || late.descriptors > early.descriptors+8 || late.cache > early.cache+300_000 {
		t.Error("something grows")
	}
}
