package server

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
)

func decode[T any](t *testing.T, a answer) (value T) {
	t.Helper()
	if err := json.Unmarshal(a.body, &value); err != nil {
		t.Fatalf("%v: %s", err, a.body)
	}
	return value
}

func (f *fixture) build(body string) buildAnswer {
	f.t.Helper()
	return decode[buildAnswer](f.t, f.ask("POST", "/api/build", body).must(f.t, 200))
}

func TestBuildAnswersWhenUpToDate(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply", "in/b.ply").start("")
	if first := f.reported()[0]; first != (event.Ready{URL: f.url, Out: f.path("out")}) {
		t.Errorf("the first event is %+v", first)
	}
	old := tagOf(testkit.ReadFile(t, f.path("out/a.spz")))
	f.write("in/a.ply", scenePLY(t, 9))
	got := f.build(`{"sources": ["in/a.ply"]}`)
	now := tagOf(testkit.ReadFile(t, f.path("out/a.spz")))
	if !got.OK || now == old || len(got.Events) != 1 || !strings.Contains(string(got.Events[0]), now) {
		t.Errorf("%s became %s: %+v", old, now, got)
	}
	if got := f.build(`{"force": true}`); !got.OK || got.Summary.Built != 2 {
		t.Errorf("forced: %+v", got.Summary)
	}

	f.write("in/b.ply", []byte("broken"))
	if got := f.build(""); got.OK || got.Summary.Failed != 1 || got.Summary.Cached != 1 {
		t.Errorf("with a broken source: %+v", got.Summary)
	}
	status := decode[project.Status](t, f.get("/api/status").must(t, 200))
	if b := status.Sources[1]; b.Name != "in/b.ply" || b.State != project.StateFailed || len(b.Errors) != 1 || b.Outputs[0].Hash == "" {
		t.Errorf("the status is %+v", status)
	}
	f.write(rules.FileName, []byte("outt = 1\n"))
	if got := f.build(""); got.OK || len(got.Events) != 1 || !strings.Contains(string(got.Events[0]), `"line":1`) {
		t.Errorf("with a broken configuration: %s", got.Events)
	}
}

func TestBadBuildRequests(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply").start("")
	for body, want := range map[string]string{
		`{`: "bad request", `[]`: "bad request", `{}}`: "more after", `force=true`: "bad request", `{"sources": "in/a.ply"}`: "bad request",
		`{"source": []}`: `"source"`, `{"sources": ["in/z.ply"]}`: "no such source", `{"sources": ["../z"]}`: "no rule", `{"shard": "3/2"}`: "bad shard",
	} {
		if got := decode[struct{ Error string }](t, f.ask("POST", "/api/build", body).must(t, 400)); !strings.Contains(got.Error, want) {
			t.Errorf("%s: %s", body, got.Error)
		}
	}
	f.ask("POST", "/api/build", strings.Repeat(" ", maxRequest+1)).must(t, 413)
	f.get("/api/build").must(t, 405)
}

func TestStoppingEndsEveryRequest(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply").start("")
	s, release := subscribe(t, f.url+"/events"), f.stall()
	pending := []<-chan answer{meanwhile(func() answer { return f.ask("POST", "/api/build", `{"force": true}`) })}
	await[event.Start](f)
	for _, path := range []string{"/assets/a.spz", "/api/preview?source=in/a.ply"} {
		pending = append(pending, meanwhile(func() answer { return f.get(path) }))
	}
	stillWaiting(t, pending[1])
	stopped := meanwhile(func() bool { f.stop(); return true })
	for _, c := range pending {
		if got := within(t, c); got.status != 0 && got.status != 503 {
			t.Errorf("status %d: %.100q", got.status, got.body)
		}
	}
	if _, err := io.Copy(io.Discard, s.lines); errors.Is(err, context.DeadlineExceeded) {
		t.Error("the event stream stayed open")
	}
	release()
	within(t, stopped)
}

// jsonFields lists the names in a type's JSON, those of nested objects too.
func jsonFields(kind reflect.Type, nested bool) (names []string) {
	for kind.Kind() == reflect.Slice || kind.Kind() == reflect.Pointer {
		kind = kind.Elem()
	}
	if kind.Kind() != reflect.Struct {
		return nil
	}
	for _, field := range reflect.VisibleFields(kind) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			if names = append(names, name); nested {
				names = append(names, jsonFields(field.Type, true)...)
			}
		}
	}
	return names
}

func TestManualHasEveryEventAndField(t *testing.T) {
	t.Parallel()
	page := string(testkit.ReadFile(t, filepath.Join(testkit.Root(), "docs", "hot-reload.md")))
	_, section, _ := strings.Cut(page, "\n## Events\n")
	section, _, _ = strings.Cut(section, "\n#")
	documented := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\|(.*?)\\|").FindAllStringSubmatch(section, -1) {
		fields := strings.Replace(row[2], "*target*", strings.Join(jsonFields(reflect.TypeFor[event.Target](), false), ", "), 1)
		documented[row[1]] = strings.Trim(strings.ReplaceAll(fields, "`", ""), " ")
	}
	want := map[string]string{}
	kinds := []reflect.Type{reflect.TypeFor[project.Status](), reflect.TypeFor[project.Request](), reflect.TypeFor[buildAnswer]()}
	for _, e := range event.Kinds {
		want[e.Type()], kinds = strings.Join(jsonFields(reflect.TypeOf(e), false), ", "), append(kinds, reflect.TypeOf(e))
	}
	if diff := cmp.Diff(want, documented); diff != "" {
		t.Errorf("the table of events differs from the code (-code +manual):\n%s", diff)
	}
	for _, kind := range kinds {
		for _, name := range jsonFields(kind, true) {
			if !strings.Contains(page, "`"+name+"`") {
				t.Errorf("the manual lacks `%s` of %s", name, kind)
			}
		}
	}
}
