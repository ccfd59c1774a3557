package cachedb

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// testCache is an acquired cache that keeps its warnings.
type testCache struct {
	*Cache
	t        *testing.T
	mu       sync.Mutex
	warnings []string
}

func acquire(t *testing.T, dir string, options Options) *testCache {
	t.Helper()
	c := &testCache{t: t}
	options.Warn = func(message string) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.warnings = append(c.warnings, message)
	}
	c.Cache = New(dir, options)
	c.must(c.Acquire(t.Context()))
	t.Cleanup(c.Release)
	return c
}

func (c *testCache) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// put stores an entry whose files are named after their content.
func (c *testCache) put(name string, contents ...string) Entry {
	entry := Entry{Note: []byte(name)}
	for _, content := range contents {
		file, err := c.StoreBytes(content+".txt", []byte(content))
		c.must(err)
		entry.Files = append(entry.Files, file)
	}
	c.Put(KeyOf(name), entry, Shared)
	return entry
}

func (c *testCache) gets(name string) bool {
	entry, ok := c.Get(c.t.Context(), KeyOf(name), Shared)
	return ok && string(entry.Note) == name && c.Check(entry)
}

func (c *testCache) exec(statement string) {
	c.t.Helper()
	_, err := c.index.db.Exec(statement)
	c.must(err)
}

func TestEvictionCountsSharedFilesOnce(t *testing.T) {
	c := acquire(t, t.TempDir(), Options{MaxSize: 12})
	c.put("old", "common", "aaa")
	c.put("middle", "bbb")
	c.put("new", "common", "ccc")
	c.gets("old")
	removed, err := c.Collect(t.Context())
	if want := (Stats{Entries: 1, Files: 1, Bytes: 3}); err != nil || removed != want {
		t.Errorf("removed %+v, %v; want %+v", removed, err, want)
	}
	if !c.gets("old") || c.gets("middle") || !c.gets("new") {
		t.Error("the least recently used entry is not the one that went")
	}
}

func TestNothingIsEvictedUnderAnotherUser(t *testing.T) {
	dir := t.TempDir()
	first, second := acquire(t, dir, Options{MaxSize: 1}), acquire(t, dir, Options{MaxSize: 1})
	unfinished, err := first.StoreBytes("x", []byte("its entry is yet to come"))
	first.must(err)
	second.put("b", "content")
	second.Release()
	if !first.holds(unfinished) || !first.gets("b") {
		t.Fatal("evicted while in use")
	}
	first.Release()
	if left, _ := filepath.Glob(filepath.Join(dir, "files", "*", "*")); len(left) != 0 {
		t.Errorf("the last user left %v", left)
	}
}

func TestTheContextBoundsOnlyTheWaitForOthers(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	c := New(dir, Options{})
	if err := c.Acquire(ended); err != nil {
		t.Fatalf("a free cache: %v", err)
	}
	c.Release()
	if err := c.inUse.Lock(); err != nil { // as eviction does
		t.Fatal(err)
	}
	defer c.inUse.Close()
	if err := New(dir, Options{}).Acquire(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("a cache that another has to itself: %v", err)
	}
}

func TestDamageIsAMiss(t *testing.T) {
	c := acquire(t, t.TempDir(), Options{})
	changed := c.put("changed file", "one").Files[0]
	c.must(os.WriteFile(c.path(changed.Digest), []byte("eno"), 0o666))
	if _, err := c.ReadFile(changed); !errors.Is(err, ErrDamaged) || c.gets("changed file") {
		t.Errorf("a changed file: %v", err)
	}

	c.put("changed row", "two")
	c.SetRecords(Record{"scope", "name", []byte("two")})
	c.exec(`UPDATE entries SET body = replace(body, 'two.txt', 'ten.txt'); UPDATE records SET value = 'ten'`)
	if c.gets("changed row") || c.Record("scope", "name") != nil {
		t.Error("a changed row was believed")
	}
}

func TestVerifyDropsOnlyWhatIsDamaged(t *testing.T) {
	c := acquire(t, t.TempDir(), Options{})
	c.put("sound", "one")
	c.must(os.WriteFile(c.path(c.put("unsound", "one", "two").Files[1].Digest), []byte("owt"), 0o666))
	damaged, err := c.Verify(t.Context())
	if want := (Stats{Entries: 1, Files: 1, Bytes: 3}); err != nil || damaged != want || !c.gets("sound") || c.Has(KeyOf("unsound")) {
		t.Errorf("%+v, %v; want %+v", damaged, err, want)
	}
}

func TestNewerSchemaIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	c := acquire(t, dir, Options{})
	c.exec(`PRAGMA user_version = 1000`)
	c.Release()
	for _, readOnly := range []bool{false, true} {
		if err := New(dir, Options{ReadOnly: readOnly}).Acquire(t.Context()); !errors.Is(err, errNewer) {
			t.Errorf("got %v", err)
		}
	}
}

func TestReleasedSchemaIsUnchanged(t *testing.T) {
	if got := KeyOf(migrations[0]).String()[:16]; got != "1537fd072c7aa220" {
		t.Errorf("version 1 is now %s: caches of that version exist, so add a migration instead", got)
	}
}

func TestMigrationKeepsEntries(t *testing.T) {
	dir := t.TempDir()
	c := acquire(t, dir, Options{})
	c.put("kept", "content")
	c.Release()
	defer func(released []string) { migrations = released }(migrations)
	migrations = append(migrations[:len(migrations):len(migrations)], `ALTER TABLE entries ADD COLUMN later TEXT`)
	c = acquire(t, dir, Options{})
	c.exec(`SELECT later FROM entries`)
	if !c.gets("kept") {
		t.Error("the entry is lost")
	}
}

func TestRollbackJournal(t *testing.T) {
	c := acquire(t, t.TempDir(), Options{})
	c.must(chooseJournal(c.index.db, false))
	var mode string
	c.index.read(func(rows *sql.Rows) error { return rows.Scan(&mode) }, `PRAGMA journal_mode`)
	if c.put("a", "content"); !strings.EqualFold(mode, "delete") || !c.gets("a") {
		t.Errorf("journal mode %q, warnings %q", mode, c.warnings)
	}
}
