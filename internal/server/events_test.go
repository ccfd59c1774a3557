package server

import (
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
)

func serveJournal(t *testing.T, limit int, silence time.Duration) (*journal, string) {
	j := newJournal(limit)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { j.stream(w, r, silence) }))
	t.Cleanup(web.Close)
	return j, web.URL
}

func numbered(i int) event.Event { return event.Warning{Message: strconv.Itoa(i)} }

func (s *stream) expect(want event.Event) {
	s.t.Helper()
	if got := s.next(); got != want {
		s.t.Fatalf("got %.100s, want %s", event.JSON(got), event.JSON(want))
	}
}

func TestStreamHasTheEventsOfTheTerminal(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply").start("")
	before := len(f.reported())
	s := subscribe(t, f.url+"/events")
	f.write("in/b.ply", scenePLY(t, 5))
	var got []event.Event
	for !slices.Contains(got, event.Event(event.Idle{})) {
		got = append(got, s.next())
		if changed, ok := got[len(got)-1].(event.Changed); ok {
			f.get("/assets/b.spz", "If-None-Match", `"`+changed.Added[0].Hash+`"`).must(t, 304)
		}
	}
	await[event.Changed](f)
	await[event.Idle](f)
	f.stop()
	if want := f.events[before:f.read]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestReconnectingMissesNothing(t *testing.T) {
	t.Parallel()
	j, url := serveJournal(t, journalBytes, keepAlive)
	j.add(numbered(-1))
	s := subscribe(t, url)
	const total = 3000
	s.body.Close() // before its first event
	go func() {
		for i := range total {
			j.add(numbered(i))
		}
	}()
	for i := range total {
		if i%700 == 0 {
			s.body.Close()
			s = subscribe(t, url, "Last-Event-ID", s.lastID)
		} else if i == 1000 {
			s.body.Close()
			s = subscribe(t, url+"?last_event_id="+s.lastID)
		}
		s.expect(numbered(i))
	}
}

func TestUnknownPlaceGetsReset(t *testing.T) {
	t.Parallel()
	j, url := serveJournal(t, 200, keepAlive)
	for i := range 100 {
		j.add(numbered(i))
	}
	for _, id := range []string{j.id(1), j.id(1 << 63), newJournal(1).id(99), "nonsense"} {
		s := subscribe(t, url, "Last-Event-ID", id)
		s.expect(event.Reset{})
		j.add(numbered(100))
		subscribe(t, url, "Last-Event-ID", s.lastID).expect(numbered(100))
		s.expect(numbered(100))
	}
}

func TestSlowClientBlocksNobody(t *testing.T) {
	t.Parallel()
	const limit, total = 1 << 20, 400
	j, url := serveJournal(t, limit, keepAlive)
	slow, quick := subscribe(t, url), subscribe(t, url)
	large := event.Warning{Message: strings.Repeat("x", 100_000)} // in all, more than sockets hold
	for range total {
		j.add(large)
		for !strings.HasPrefix(quick.line(), `data: {"type":"warning"`) { //nolint:revive // reading is the point
		}
	}
	if j.bytes > limit || len(j.entries) > limit/len(large.Message) {
		t.Errorf("the journal holds %d bytes in %d entries", j.bytes, len(j.entries))
	}
	// How often it is left behind, and where, depends on the scheduler and the socket's buffers.
	resets := 0
	for slow.lastID != j.id(total) {
		if slow.next() == (event.Reset{}) {
			resets++
		}
	}
	if resets == 0 {
		t.Error("the slow client was never left behind")
	}
	j.add(numbered(1))
	slow.expect(numbered(1))
}

func TestSilenceIsBroken(t *testing.T) {
	t.Parallel()
	_, url := serveJournal(t, journalBytes, time.Millisecond)
	s := subscribe(t, url)
	if got := []string{s.line(), s.line(), s.line(), s.line()}; !slices.Equal(got, []string{"", ":", "", ":"}) {
		t.Errorf("got %q", got)
	}
}
