package lod

import (
	"errors"
	"testing"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestASinksFailureReachesTheCaller(t *testing.T) {
	scene, full := testkit.Scene(1, 300, 0), errors.New("full")
	for _, o := range []Options{{}, {ChunkSplats: 20}} { // fewer files than the outbox holds, and more
		calls := 0
		_, err := Write(t.Context(), scene.Stream(), func(formats.File) error { calls++; return full }, o)
		if !errors.Is(err, full) || calls != 1 {
			t.Errorf("%v after %d calls", err, calls)
		}
	}
	defer func() {
		if p, _ := recover().(*parallel.Panic); p == nil || p.Value != "sink" {
			t.Errorf("recovered %v", p)
		}
	}()
	_, _ = Write(t.Context(), scene.Stream(), func(formats.File) error { panic("sink") }, Options{})
}
