package cachedb

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// Key is the SHA-256 of a recipe: of everything that a result depends on.
type Key [sha256.Size]byte

// KeyOf returns the key of a recipe's text.
func KeyOf(recipe string) Key { return sha256.Sum256([]byte(recipe)) }

func (k Key) String() string { return Digest(k).String() }

// MarshalText gives the key in hexadecimal.
func (k Key) MarshalText() ([]byte, error) { return Digest(k).MarshalText() }

// UnmarshalText reads a key in hexadecimal.
func (k *Key) UnmarshalText(text []byte) error { return (*Digest)(k).UnmarshalText(text) }

// Digest is the SHA-256 of a file's content.
type Digest [sha256.Size]byte

func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// MarshalText gives the digest in hexadecimal.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText reads a digest in hexadecimal.
func (d *Digest) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(d)) {
		return fmt.Errorf("a hash has 64 hexadecimal digits, not %d", len(text))
	}
	_, err := hex.Decode(d[:], text)
	return err
}

// File is a stored file.
type File struct {
	Name   string `json:"name"` // a relative path with forward slashes
	Digest Digest `json:"digest"`
	Size   int64  `json:"size"`
}

// Entry is the result that a key leads to.
type Entry struct {
	Files []File `json:"files"`
	Note  []byte `json:"note"` // the caller's own
}

// sealed is an entry as it is stored. It names its key, so that one that turns
// up under another key is noticed.
type sealed struct {
	Key Key `json:"key"`
	Entry
}

func seal(key Key, entry Entry) []byte {
	data, _ := json.Marshal(sealed{key, entry}) // these types always marshal
	return data
}

func unseal(key Key, data []byte) (Entry, error) {
	var s sealed
	if err := json.Unmarshal(data, &s); err != nil {
		return Entry{}, err
	}
	if s.Key != key {
		return Entry{}, errors.New("the entry belongs to another key")
	}
	return s.Entry, nil
}

// Reach says where an entry is looked for and kept.
type Reach int

// The reaches.
const (
	Local  Reach = iota // this machine alone
	Shared              // the remote cache too, if there is one
)

// Get returns the entry for a key, if all its files are there. Their content
// is checked when they are read.
func (c *Cache) Get(ctx context.Context, key Key, reach Reach) (Entry, bool) {
	if entry, ok := c.lookUp(key); ok && c.complete(entry) {
		c.index.write(func(tx *sql.Tx) error {
			_, err := tx.Exec(`UPDATE entries SET used = ? WHERE key = ?`, time.Now().UnixNano(), key[:])
			return err
		})
		c.offer(key, reach)
		return entry, true
	}
	if reach == Local || c.remote == nil {
		return Entry{}, false
	}
	entry, ok := c.download(ctx, key)
	if ok {
		c.record(key, entry, c.remote.URL)
	}
	return entry, ok
}

// Has reports whether this machine has an entry for the key. It does not count as a use.
func (c *Cache) Has(key Key) bool {
	_, ok := c.lookUp(key)
	return ok
}

// Put records an entry whose files are stored already. A failure is a warning:
// the files can still be read.
func (c *Cache) Put(key Key, entry Entry, reach Reach) {
	c.record(key, entry, "")
	c.offer(key, reach)
}

// offer marks an entry for the next Share.
func (c *Cache) offer(key Key, reach Reach) {
	if reach == Shared && c.remote != nil {
		c.remote.offered.Store(key, true)
	}
}

func (c *Cache) record(key Key, entry Entry, sharedWith string) {
	body := seal(key, entry)
	c.index.write(func(tx *sql.Tx) error {
		if err := dropEntry(tx, key); err != nil {
			return err
		}
		_, err := tx.Exec(`INSERT INTO entries (key, body, checksum, used, shared_with) VALUES (?, ?, ?, ?, ?)`,
			key[:], body, checksum(body), time.Now().UnixNano(), sharedWith)
		for _, file := range entry.Files {
			if err == nil {
				err = addFile(tx, file)
			}
			if err == nil {
				_, err = tx.Exec(`INSERT OR IGNORE INTO uses (key, digest) VALUES (?, ?)`, key[:], file.Digest[:])
			}
		}
		return err
	})
}

func (c *Cache) lookUp(key Key) (Entry, bool) {
	var body []byte
	var sum int64
	c.index.read(func(rows *sql.Rows) error { return rows.Scan(&body, &sum) },
		`SELECT body, checksum FROM entries WHERE key = ?`, key[:])
	if body == nil {
		return Entry{}, false
	}
	entry, err := unseal(key, body)
	if err != nil || sum != checksum(body) {
		c.options.Warn("a cache entry was damaged and has been dropped")
		c.drop(key)
		return Entry{}, false
	}
	return entry, true
}

func (c *Cache) complete(entry Entry) bool {
	for _, file := range entry.Files {
		if !c.holds(file) {
			c.options.Warn(c.damaged(file).Error())
			return false
		}
	}
	return true
}

func (c *Cache) drop(key Key) {
	c.index.write(func(tx *sql.Tx) error { return dropEntry(tx, key) })
}

func dropEntry(tx *sql.Tx, key Key) error {
	if _, err := tx.Exec(`DELETE FROM entries WHERE key = ?`, key[:]); err != nil {
		return err
	}
	_, err := tx.Exec(`DELETE FROM uses WHERE key = ?`, key[:])
	return err
}
