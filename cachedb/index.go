package cachedb

import (
	"database/sql"
	"errors"
	"fmt"
	"hash/crc32"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
)

// migrations[n] takes the schema from version n to n+1. A released one never changes.
var migrations = []string{`
	CREATE TABLE entries (
		key         BLOB PRIMARY KEY,
		body        BLOB NOT NULL,    -- JSON: key, files, note
		checksum    INTEGER NOT NULL, -- of body; SQLite has none of its own
		used        INTEGER NOT NULL, -- Unix nanoseconds
		shared_with TEXT NOT NULL     -- the remote known to have it
	);
	CREATE TABLE files (digest BLOB PRIMARY KEY, size INTEGER NOT NULL) WITHOUT ROWID;
	CREATE TABLE uses (key BLOB NOT NULL, digest BLOB NOT NULL, PRIMARY KEY (key, digest)) WITHOUT ROWID;
	CREATE INDEX uses_by_digest ON uses (digest);
	CREATE TABLE records (
		scope    TEXT NOT NULL,
		name     TEXT NOT NULL,
		value    BLOB NOT NULL,
		checksum INTEGER NOT NULL,
		PRIMARY KEY (scope, name)
	) WITHOUT ROWID;
`}

var errNewer = errors.New("it was written by a newer splatbuild; upgrade, or delete that folder")

// index is the SQLite database. Once it is open nothing here fails: trouble is
// a warning, a read gives no rows and a write is lost.
type index struct {
	path     string
	readOnly bool
	warn     func(string)

	db     *sql.DB // nil for a read-only cache that is not there
	fresh  bool    // created empty, so stored files may lack their rows
	broken atomic.Bool
	warned *sync.Once
}

func (x *index) open() error {
	x.warned = new(sync.Once)
	if x.readOnly {
		if _, err := os.Stat(x.path); err != nil {
			return nil
		}
		if err := x.connect(); errors.Is(err, errNewer) {
			return fmt.Errorf("cannot use %s: %w", x.path, err)
		} else if err != nil {
			x.warn(fmt.Sprintf("the cache index %s is unreadable (%v); the next build replaces it", x.path, err))
		}
		return nil
	}
	err := x.connect()
	if isCorrupt(err) {
		x.warn(fmt.Sprintf("the cache index %s was damaged (%v) and has been replaced", x.path, err))
		x.remove()
		err = x.connect()
	}
	return err
}

func (x *index) connect() error {
	// The leading slash makes a Windows drive letter part of the path.
	path, err := filepath.Abs(x.path)
	if err != nil {
		return err
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: driverOptions}
	db, err := sql.Open(driverName, address.String())
	if err != nil {
		return err
	}
	db.SetMaxOpenConns(1) // settings belong to a connection, and SQLite has one writer anyway
	if err := x.prepare(db); err != nil {
		db.Close()
		return err
	}
	x.db = db
	return nil
}

func (x *index) prepare(db *sql.DB) error {
	var version int
	if err := db.QueryRow(`PRAGMA user_version`).Scan(&version); err != nil {
		return err
	}
	if version > len(migrations) {
		return errNewer
	}
	if x.readOnly {
		if version < len(migrations) {
			return errors.New("it is empty, or from an older release")
		}
		return nil
	}
	if err := chooseJournal(db, !onNetwork(filepath.Dir(x.path))); err != nil {
		return err
	}
	x.fresh = x.fresh || version == 0
	for ; version < len(migrations); version++ {
		err := transact(db, func(tx *sql.Tx) error {
			_, err := tx.Exec(fmt.Sprintf("%s; PRAGMA user_version = %d", migrations[version], version+1))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// chooseJournal prefers a write-ahead log, which needs memory shared between
// the processes that use the file, and falls back on a rollback journal.
func chooseJournal(db *sql.DB, tryLog bool) error {
	if tryLog {
		var mode string
		if err := db.QueryRow(`PRAGMA journal_mode = WAL`).Scan(&mode); err == nil && mode == "wal" {
			_, err = db.Exec(`PRAGMA synchronous = NORMAL`)
			return err
		}
	}
	_, err := db.Exec(`PRAGMA journal_mode = DELETE`)
	return err
}

func (x *index) close() {
	if x.db == nil {
		return
	}
	x.db.Close()
	x.db = nil
	if x.broken.Swap(false) && !x.readOnly {
		x.remove()
	}
}

func (x *index) remove() {
	for _, suffix := range []string{"-wal", "-shm", "-journal", ""} {
		_ = os.Remove(x.path + suffix) // opening again reports what matters
	}
}

// isCorrupt goes by SQLite's own messages, which both drivers pass on.
func isCorrupt(err error) bool {
	if err == nil {
		return false
	}
	for _, sign := range []string{"not a database", "malformed", "unsupported file format", "no such table", "no such column", "already exists"} {
		if strings.Contains(err.Error(), sign) {
			return true
		}
	}
	return false
}

// succeeded reports whether err is nil, and deals with it if not.
func (x *index) succeeded(err error) bool {
	if err == nil {
		return true
	}
	problem := fmt.Sprintf("cannot use the cache index %s (%v); results are not being remembered", x.path, err)
	if isCorrupt(err) {
		x.broken.Store(true)
		problem = fmt.Sprintf("the cache index %s is damaged (%v); it will be replaced", x.path, err)
	}
	x.warned.Do(func() { x.warn(problem) })
	return false
}

// read calls scan for each row of a query. scan must not use the index.
func (x *index) read(scan func(*sql.Rows) error, query string, args ...any) bool {
	if x.db == nil {
		return true
	}
	rows, err := x.db.Query(query, args...)
	if err != nil {
		return x.succeeded(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return x.succeeded(err)
		}
	}
	return x.succeeded(rows.Err())
}

func (x *index) write(change func(*sql.Tx) error) bool {
	return !x.readOnly && x.succeeded(transact(x.db, change))
}

func transact(db *sql.DB, change func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // the first error says more
		return err
	}
	return tx.Commit()
}

func checksum(data []byte) int64 { return int64(crc32.ChecksumIEEE(data)) }
