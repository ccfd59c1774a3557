package e2e

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
)

// patience bounds a wait for something that must happen. It is no speed target.
const patience = 90 * time.Second

// daemon is a running `splatbuild watch`.
type daemon struct {
	t       *testing.T
	command *exec.Cmd
	events  chan event.Event
	seen    []event.Event
	stderr  bytes.Buffer
}

// startWatch starts a daemon and does not wait for it.
func (p *workdir) startWatch(args ...string) *daemon {
	d := &daemon{t: p.t, events: make(chan event.Event, 100_000)}
	d.command = p.command(append([]string{"watch", "--listen", "127.0.0.1:0"}, args...)...)
	d.command.Stderr = &d.stderr
	stdout, err := d.command.StdoutPipe()
	p.must(err)
	p.must(d.command.Start())
	go func() {
		defer close(d.events)
		lines := bufio.NewScanner(stdout)
		for lines.Buffer(nil, 16<<20); lines.Scan(); {
			e, err := event.Parse(lines.Bytes())
			if err != nil {
				e = event.Error{Message: "not an event: " + lines.Text()}
			}
			d.events <- e
		}
	}()
	p.t.Cleanup(func() {
		_ = d.command.Process.Kill()
		d.wait()
	})
	return d
}

// watch starts a daemon and waits for its first build.
func (p *workdir) watch(args ...string) *daemon {
	d := p.startWatch(args...)
	until[event.Idle](d)
	return d
}

func (d *daemon) wait() int {
	for e := range d.events {
		d.seen = append(d.seen, e)
	}
	_ = d.command.Wait()
	return d.command.ProcessState.ExitCode()
}

// interrupt presses Ctrl-C and returns the exit code.
func (d *daemon) interrupt() int {
	if runtime.GOOS == "windows" {
		d.t.Skip("a test cannot send Ctrl-C on Windows")
	}
	_ = d.command.Process.Signal(os.Interrupt)
	return d.wait()
}

// until reads events up to one of type E that passes the tests, and returns all that it read.
func until[E event.Event](d *daemon, tests ...func(E) bool) []event.Event {
	d.t.Helper()
	start, timeout := len(d.seen), time.After(patience)
	for {
		select {
		case e, open := <-d.events:
			if !open {
				d.t.Fatalf("the daemon ended with %d; it said %+v\n%s", d.wait(), d.seen[start:], &d.stderr)
			}
			d.seen = append(d.seen, e)
			if e, ok := e.(E); ok && !slices.ContainsFunc(tests, func(test func(E) bool) bool { return !test(e) }) {
				return d.seen[start:]
			}
		case <-timeout:
			d.t.Fatalf("no %T came; the daemon said %+v", *new(E), d.seen[start:])
		}
	}
}

// eventually waits for a state that no event announces.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// published waits until the output at path is added or updated and the daemon is idle again.
func (d *daemon) published(path string) []event.Event {
	d.t.Helper()
	events := until(d, func(c event.Changed) bool { return lists(c.Added, path) || lists(c.Updated, path) })
	return slices.Concat(events, until[event.Idle](d))
}

// removed is published for an output that goes.
func (d *daemon) removed(path string) []event.Event {
	d.t.Helper()
	events := until(d, func(c event.Changed) bool { return lists(c.Removed, path) })
	return slices.Concat(events, until[event.Idle](d))
}

func lists(assets []event.Asset, path string) bool {
	return slices.ContainsFunc(assets, func(a event.Asset) bool { return a.Path == path })
}

// tally counts the outputs that events report on.
func tally(events []event.Event) (s event.Summary) {
	for _, e := range events {
		s.Count(e)
		if changed, ok := e.(event.Changed); ok {
			s.Removed += len(changed.Removed)
		}
	}
	return s
}
