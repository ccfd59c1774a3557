package main

import (
	"bytes"
	"errors"
	"io"
	"log"
	"math"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func rowsOf(t *testing.T, path string) (all []string) {
	t.Helper()
	r, err := openRows(path)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if err := r.each(func(_ int, row []byte) { all = append(all, string(row)) }); err != nil {
		t.Fatal(err)
	}
	if s, err := openScene("", path); err != nil || s.Count != len(all) || int(s.size) != int(r.start)+len(all)*r.width {
		t.Fatalf("%d rows in %+v: %v", len(all), s, err)
	}
	return all
}

func TestEdits(t *testing.T) {
	var file bytes.Buffer
	if err := ply.Write(t.Context(), &file, testkit.Scene(1, 1000, 1)); err != nil {
		t.Fatal(err)
	}
	from := testkit.WriteFile(t, filepath.Join(t.TempDir(), "from.ply"), file.Bytes())
	to, before := from+".edited", rowsOf(t, from)
	result := func(err error) []string {
		if err != nil {
			t.Fatal(err)
		}
		return rowsOf(t, to)
	}

	shuffled := result(shuffleRows(from, to))
	if slices.Equal(shuffled, before) || !slices.Equal(slices.Sorted(slices.Values(shuffled)), slices.Sorted(slices.Values(before))) {
		t.Error("shuffling did not give the same rows in another order")
	}

	moved := result(moveRows(from, to, 10, 300))
	if !slices.Equal(moved[10:], before[10:]) || coordinate([]byte(moved[9]), 2) < 290 {
		t.Error("moving did not move the first ten rows alone")
	}

	kept := result(deleteSpot(from, to, 0.02))
	farthestGone, nearestKept := 0.0, math.Inf(1)
	for _, row := range before {
		distance := 0.0
		for axis := range 3 {
			distance = math.Hypot(distance, float64(coordinate([]byte(row), axis)-coordinate([]byte(before[500]), axis)))
		}
		if slices.Contains(kept, row) {
			nearestKept = min(nearestKept, distance)
		} else {
			farthestGone = max(farthestGone, distance)
		}
	}
	if len(kept) != 980 || farthestGone > nearestKept {
		t.Errorf("kept %d rows, one at %v from the spot, and deleted one at %v", len(kept), nearestKept, farthestGone)
	}
}

func TestSnapshots(t *testing.T) {
	take := func(contents map[string]string) files {
		folder := t.TempDir()
		for name, text := range contents {
			testkit.WriteFile(t, filepath.Join(folder, name), []byte(text))
		}
		found, err := snapshot(folder)
		if err != nil {
			t.Fatal(err)
		}
		return found
	}
	before := take(map[string]string{"a/same": "123456", "edited": "ab", "gone": "x"})
	after := take(map[string]string{"a/same": "123456", "edited": "cd", "new": "yz"})
	if share, n := after.shareIn(before), after.differences(before); share != 0.6 || n != 3 {
		t.Errorf("share %v with %d differences, want 0.6 with 3", share, n)
	}
}

func TestReport(t *testing.T) {
	log.SetOutput(io.Discard)
	b := &bench{ctx: t.Context(), done: map[string]*run{}, section: &section{}}
	tries := []*run{{seconds: 3, peak: 9e6}, {seconds: 2, peak: 5e6, size: 1234567}, {seconds: 4}}
	next := func() (r *run, _ error) {
		r, tries = tries[0], tries[1:]
		return r, nil
	}
	good := b.measure("a|<b>", 3, next)
	if again := b.measure("a|<b>", 3, next); again != good {
		t.Error("a job ran twice")
	}
	bad := b.measure("broken", 3, func() (*run, error) { return nil, errors.New("no such\nfile") })
	b.section.target("quick", good.seconds, atMost(2))
	b.section.target("quicker", good.seconds, below(2))
	b.section.target("ratio", good.seconds/bad.seconds, atMost(2))
	text := b.section.markdown()
	for _, want := range []string{
		"| quick | 2 | at most 2 | met |", "| quicker | 2 | below 2 | **missed** |", "| ratio | – | at most 2 | **not measured** |",
		`| a\|\<b> |  | 2 | 0 | 9 | 1,234,567 |`, "Failed: no such file",
	} {
		if strings.Count(text, want) != 1 {
			t.Errorf("the report does not have %q once:\n%s", want, text)
		}
	}
}

func TestAwaitBody(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := "old"
		if requests.Add(1) > 3 {
			body = "new"
		}
		w.Header().Set("ETag", `"`+body+`"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(body))
	}))
	defer server.Close()
	if err := awaitBody(t.Context(), server.URL, []byte("new")); err != nil || requests.Load() != 4 {
		t.Errorf("returned %v after %d requests, want nil after 4", err, requests.Load())
	}
}
