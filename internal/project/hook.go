package project

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/rules"
)

// hook runs the on_change command, one at a time, without holding up builds.
// It gets the changed events since its last run on standard input, one a line.
type hook struct {
	config func() *rules.Config
	emit   func(event.Event)
	wake   chan struct{}

	mu      sync.Mutex
	pending []byte
}

func newHook(config func() *rules.Config, emit func(event.Event)) *hook {
	return &hook{config: config, emit: emit, wake: make(chan struct{}, 1)}
}

func (h *hook) notify(changed event.Changed) {
	h.mu.Lock()
	h.pending = append(append(h.pending, event.JSON(changed)...), '\n')
	h.mu.Unlock()
	select {
	case h.wake <- struct{}{}:
	default:
	}
}

// run serves notifications until ctx ends or stop is called, which kills a running command.
func (h *hook) run(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	group.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-h.wake:
				h.call(ctx)
			}
		}
	})
	return func() {
		cancel()
		group.Wait()
	}
}

func (h *hook) call(ctx context.Context) {
	h.mu.Lock()
	input := h.pending
	h.pending = nil
	h.mu.Unlock()
	config := h.config()
	if len(config.OnChange) == 0 || len(input) == 0 {
		return
	}
	var output tail
	command := exec.CommandContext(ctx, config.OnChange[0], config.OnChange[1:]...)
	command.Dir, command.Env = config.Dir, append(os.Environ(), "SPLATBUILD_OUT="+config.Out)
	command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(input), &output, &output
	command.WaitDelay = time.Second // a program that it started may keep the pipes open
	if err := command.Run(); err != nil && ctx.Err() == nil && (command.ProcessState == nil || !command.ProcessState.Success()) {
		message := fmt.Sprintf("on_change %q failed: %v\n%s", config.OnChange, err, output)
		h.emit(event.Warning{Message: strings.TrimSpace(message)})
	}
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	const keep = 2000
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-keep):]
	return len(p), nil
}
