package server

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

var everything = project.Request{}

// handOff returns the events of a build, the summary last.
func (f *fixture) handOff(request project.Request) (events []event.Event, err error) {
	result, err := HandOff(f.t.Context(), f.config(), request, func(e event.Event) { events = append(events, e) })
	return append(events, result.Summary), err
}

// gist leaves out what depends on timing and on the project's folder.
func (f *fixture) gist(events []event.Event) (lines []string) {
	for _, e := range events {
		switch e := e.(type) {
		case event.Progress:
		case event.Output:
			e.Seconds, e.Stages = 0, nil
			lines = append(lines, string(event.JSON(e)))
		case event.Warning:
			lines = append(lines, strings.ReplaceAll(e.Source+": "+e.Message, f.dir, ""))
		case event.Summary:
			lines = append(lines, string(event.JSON(event.Summary{Built: e.Built, Cached: e.Cached, Failed: e.Failed, Removed: e.Removed})))
		default:
			lines = append(lines, string(event.JSON(e)))
		}
	}
	return lines
}

func TestHandOffReportsAsALocalBuildDoes(t *testing.T) {
	t.Parallel()
	twin := func() *fixture {
		f := newFixture(t, spzRules+"[[rule]]\nsources = ['none/*.ply']\noutputs = ['spz']\n", "in/a.ply", "in/b.ply", "in/c/d.ply")
		f.write("in/broken.ply", []byte("broken"))
		return f
	}
	served, alone := twin().start(""), twin()
	local := func(request project.Request) ([]event.Event, error) {
		alone.events = nil
		p := project.Open(alone.config(), alone.emit)
		result, err := p.Build(t.Context(), request)
		p.Close()
		return append(alone.events, result.Summary), err
	}
	if _, err := local(everything); err != nil {
		t.Fatal(err)
	}
	for _, request := range []project.Request{everything, {Force: true}, {Force: true, Sources: []string{"in/c"}}, {Force: true, Shard: "1/2"}} {
		want, wantErr := local(request)
		got, err := served.handOff(request)
		if diff := cmp.Diff(alone.gist(want), served.gist(got), cmpopts.SortSlices(strings.Compare)); diff != "" || err != nil || wantErr != nil {
			t.Errorf("%+v: %v, %v (-local +daemon):\n%s", request, wantErr, err, diff)
		}
	}
	_, wantErr := local(project.Request{Sources: []string{alone.path("in/z.ply")}})
	if _, err := served.handOff(project.Request{Sources: []string{served.path("in/z.ply")}}); !errors.Is(err, project.ErrRequest) || err.Error() != wantErr.Error() {
		t.Errorf("got %v, want %v", err, wantErr)
	}
}

func TestHandOffLeavesOutOtherSources(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply", "in/b.ply").start("")
	release := f.stall()
	events := make(chan event.Event, 100)
	done := meanwhile(func() error {
		defer close(events)
		_, err := HandOff(t.Context(), f.config(), project.Request{Force: true, Sources: []string{"in/a.ply"}}, func(e event.Event) { events <- e })
		return err
	})
	if e := within(t, events); e.Type() != "start" { // it comes while the build is under way
		t.Fatalf("the first event is %+v", e)
	}
	f.write("in/b.ply", scenePLY(t, 8))
	await[event.Start](f)
	await[event.Start](f)
	release()
	if err := within(t, done); err != nil {
		t.Fatal(err)
	}
	for e := range events {
		if line := string(event.JSON(e)); !strings.Contains(line, "in/a.ply") || strings.Contains(line, "in/b.ply") {
			t.Errorf("got %s", line)
		}
	}
}

func TestHandOffFindsOnlyItsOwnDaemon(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply")
	expect := func(when string, want error) {
		t.Helper()
		if _, err := f.handOff(everything); !errors.Is(err, want) {
			t.Errorf("%s: %v, want %v", when, err, want)
		}
	}
	expect("before any daemon", ErrNoDaemon)
	f.start("")
	path := cardPath(f.config())
	good, err := readCard(path)
	if info, statErr := os.Stat(path); err != nil || statErr != nil || info.Mode().Perm()&0o077 != 0 {
		t.Fatal(err, statErr, info.Mode())
	}
	put := func(change func(*card)) {
		c := good
		change(&c)
		data, _ := json.Marshal(c)
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	addressOf := func(url string) netip.AddrPort { return netip.MustParseAddrPort(strings.TrimPrefix(url, "http://")) }

	put(func(c *card) { c.Program = "v0.0.1" })
	expect("another version", ErrNoDaemon)
	other := newFixture(t, spzRules, "in/a.ply").start("")
	put(func(c *card) { c.Address = addressOf(other.url) })
	expect("another project's daemon on the port", ErrNoDaemon)
	stranger := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(`{"result":{"ok":true}}`)) }))
	defer stranger.Close()
	put(func(c *card) { c.Address = addressOf(stranger.URL) })
	expect("another program on the port", ErrNoDaemon)
	if isOwn(netip.MustParseAddr("192.0.2.77")) || isOwn(netip.Addr{}) {
		t.Error("a card may name another machine")
	}
	put(func(*card) {})
	expect("its own", nil)

	f.write("second.toml", []byte(spzRules))
	second, err := rules.Load(f.path("second.toml"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := HandOff(t.Context(), second, everything, nil); !errors.Is(err, ErrNoDaemon) {
		t.Errorf("another configuration with the same cache: %v", err)
	}

	f.write(rules.FileName, []byte(spzRules+"[cache]\ndir = 'moved'\n"))
	await[event.Config](f)
	expect("after the cache moved", nil)
	await[event.Idle](f)
	if err := os.Remove(cardPath(f.config())); err != nil {
		t.Fatal(err)
	}
	f.write("in/a.ply", scenePLY(t, 3))
	await[event.Changed](f)
	await[event.Idle](f)
	expect("after the card was deleted", nil)

	f.stop()
	for _, path := range []string{path, cardPath(f.config())} {
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s is left", path)
		}
	}
}

func TestHandOffOutlivesEitherEnd(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply").start("")
	ctx, cancel := context.WithCancel(t.Context())
	release := f.stall()
	if _, err := HandOff(ctx, f.config(), project.Request{Force: true}, func(event.Event) { cancel() }); err == nil {
		t.Error("an interrupted handoff succeeded")
	}
	release()
	await[event.Output](f) // the daemon carries on

	release = f.stall()
	lost := meanwhile(func() error {
		events, err := f.handOff(project.Request{Force: true})
		if slices.ContainsFunc(events, func(e event.Event) bool { return e.Type() == "output" }) {
			t.Errorf("got %+v", events)
		}
		return err
	})
	await[event.Start](f)
	stillWaiting(t, lost)
	go f.stop()
	if err := within(t, lost); !errors.Is(err, ErrDaemonLost) {
		t.Errorf("when the daemon stops: %v", err)
	}
	release()
}
