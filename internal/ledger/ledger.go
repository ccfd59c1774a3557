package ledger

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/publish"
	"github.com/splatbuild/splatbuild/watcher"
)

// The kinds of rows in the cache's index. Each is a scope of its own, together with the folder.
const (
	sourceRows = "sources" // a Record, by source
	recipeRows = "recipes" // the text behind Output.Key, read only to explain a rebuild
	looseRows  = "loose"   // by path and digest
	folderRows = "folder"  // the two below

	writerRow   = "writer"   // who changed the books last
	manifestRow = "manifest" // a manifestState; absent while the manifest is behind
)

// Ledger is the books of one output folder. Between Lock and Unlock it is safe for concurrent use.
type Ledger struct {
	cache  *cachedb.Cache
	dir    *publish.Dir
	name   string // of the folder's lock and rows: its path without links
	warn   func(string)
	unlock func()

	mu      sync.Mutex
	records map[string]*Record
	// loose holds files that may be on disk, written by us, with no output
	// that has them: replaced ones, and those of a publish that may not finish.
	// The time is when a file may go.
	loose   map[looseFile]time.Time
	writer  []byte            // the writer row, as last seen or written
	unsaved []cachedb.Record  // rows that go with the next save
	behind  bool              // the manifest needs writing
	written watcher.Stamp     // of the manifest, when it was last up to date
	told    map[outputID]told // outputs that changed since the last Flush, as they were before
}

type looseFile struct {
	path   string
	digest cachedb.Digest
}

type outputID struct{ source, format, variant string }

// told is nil for an output that did not exist.
type told *event.Asset

// New returns the ledger of the folder out. Nothing is read before Lock or Load.
func New(cache *cachedb.Cache, out string, warn func(string)) *Ledger {
	return &Ledger{cache: cache, dir: &publish.Dir{Path: out}, name: realPath(out), warn: warn, told: map[outputID]told{}}
}

// realPath resolves the links in a path whose end need not exist yet.
func realPath(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(realPath(parent), filepath.Base(path))
	}
	return path
}

// Lock waits until no other process is building into the folder, and loads the books.
func (l *Ledger) Lock(ctx context.Context, waiting func()) (err error) {
	if l.unlock, err = l.cache.Lock(ctx, "out "+l.name, waiting); err != nil {
		return err
	}
	l.dir.Sweep()
	if err := l.Load(); err != nil {
		l.unlock()
		return err
	}
	return nil
}

// Unlock lets other processes in. Call Flush first.
func (l *Ledger) Unlock() {
	l.dir.Close()
	l.unlock()
}

// Load reads the books, for a caller that will change nothing.
func (l *Ledger) Load() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if writer := l.cache.Record(l.scope(folderRows), writerRow); writer == nil || !bytes.Equal(writer, l.writer) {
		l.writer, l.unsaved = writer, nil
		l.loadRows()
	}
	var known manifestState
	wasCurrent := json.Unmarshal(l.cache.Record(l.scope(folderRows), manifestRow), &known) == nil
	if stamp, err := watcher.Stat(l.dir.Join(ManifestName)); err == nil && wasCurrent && known == (manifestState{stamp, l.outputCount()}) {
		l.behind, l.written = false, stamp
		return nil
	}
	l.behind = true
	return l.adoptManifest(wasCurrent)
}

// NoticeManifest takes up a manifest that another program has changed since Lock.
func (l *Ledger) NoticeManifest() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if stamp, _ := watcher.Stat(l.dir.Join(ManifestName)); l.behind || stamp == l.written { // zero if it is missing
		return nil
	}
	err := l.adoptManifest(true)
	l.behind = err == nil // a newer release's stays as it is
	return err
}

// manifestState is how things stood when the manifest was last written.
type manifestState struct {
	Stamp   watcher.Stamp
	Outputs int // if the books now have fewer, records were lost to damage
}

func (l *Ledger) outputCount() (n int) {
	for _, record := range l.records {
		n += len(record.Outputs)
	}
	return n
}

func (l *Ledger) loadRows() {
	rows := l.cache.Records(l.scope(sourceRows))
	records := make([]*Record, len(rows))
	parallel.For(len(rows), 64, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			records[i] = decodeRecord(rows[i].Value)
		}
	})
	l.records = make(map[string]*Record, len(rows))
	for i, row := range rows {
		if records[i] != nil {
			l.records[row.Name] = records[i]
		}
	}
	l.loose = map[looseFile]time.Time{}
	for _, row := range l.cache.Records(l.scope(looseRows)) {
		var file looseFile
		var digest string
		if digest, file.path, _ = strings.Cut(row.Name, " "); file.digest.UnmarshalText([]byte(digest)) == nil {
			l.loose[file] = time.Time{}
		}
	}
}

// Records returns the records by source, as they are now.
func (l *Ledger) Records() map[string]*Record {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.records)
}

// Record returns one source's record, or nil.
func (l *Ledger) Record(source string) *Record {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.records[source]
}

// Recipe returns the recipe that an output was built by, or "" if it is not known.
func (l *Ledger) Recipe(source string, o *Output) graph.Recipe {
	recipe := graph.Recipe(l.cache.Record(l.scope(recipeRows), idOf(source, o).String()))
	if recipe.Key() != o.Key {
		return ""
	}
	return recipe
}

// SetInputs records what a source and its companions were found to be.
func (l *Ledger) SetInputs(source string, inputs []Input) {
	l.mu.Lock()
	defer l.mu.Unlock()
	record := l.records[source].clone()
	record.Inputs = inputs
	l.setRecord(source, record)
}

// Retire drops the outputs of a source for which gone is true, or with gone nil
// the whole source. Their files go at the next Flush.
func (l *Ledger) Retire(source string, gone func(*Output) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	record := l.records[source].clone()
	record.Outputs = slices.DeleteFunc(record.Outputs, func(o Output) bool {
		if gone != nil && !gone(&o) {
			return false
		}
		l.willChange(source, &o, &o)
		l.loosen(o.Files, time.Time{})
		l.setRow(recipeRows, idOf(source, &o).String(), nil)
		return true
	})
	if gone == nil {
		record = nil
	}
	l.setRecord(source, record)
}

func idOf(source string, o *Output) outputID { return outputID{source, o.Format, o.Variant} }

func (id outputID) String() string { return id.format + " " + id.variant + " " + id.source }

func (l *Ledger) scope(kind string) string { return kind + " " + l.name }

// willChange notes, before an output changes, how it was; old is nil if it is new.
func (l *Ledger) willChange(source string, o, old *Output) {
	if _, noted := l.told[idOf(source, o)]; !noted {
		l.told[idOf(source, o)] = assetOf(source, old)
	}
	l.behind = true
}

func assetOf(source string, o *Output) *event.Asset {
	if o == nil {
		return nil
	}
	return &event.Asset{Target: o.Target(source), Hash: o.Hash()}
}

func (l *Ledger) setRecord(source string, record *Record) {
	if record == nil {
		delete(l.records, source)
		l.setRow(sourceRows, source, nil)
		return
	}
	l.records[source] = record
	l.setRow(sourceRows, source, encodeRecord(record))
}

func (l *Ledger) loosen(files []File, until time.Time) {
	for _, file := range files {
		l.loose[looseFile{file.Path, file.Digest}] = until
		l.setRow(looseRows, file.Digest.String()+" "+file.Path, []byte{1})
	}
}

func (l *Ledger) forget(file looseFile) {
	if _, ok := l.loose[file]; ok {
		delete(l.loose, file)
		l.setRow(looseRows, file.digest.String()+" "+file.path, nil)
	}
}

func (l *Ledger) setRow(kind, name string, value []byte) {
	l.unsaved = append(l.unsaved, cachedb.Record{Scope: l.scope(kind), Name: name, Value: value})
}

// save writes the pending rows in one transaction. If that fails, the writer
// row will not match at the next Load, which then starts from the manifest.
func (l *Ledger) save() {
	if len(l.unsaved) == 0 {
		return
	}
	if l.behind {
		l.setRow(folderRows, manifestRow, nil)
	}
	l.writer = []byte(rand.Text())
	l.setRow(folderRows, writerRow, l.writer)
	l.cache.SetRecords(l.unsaved...)
	l.unsaved = nil
}
