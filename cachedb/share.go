package cachedb

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"
)

// actionResult is the Remote Execution API's message, in protobuf's JSON form.
// Its first file is the sealed entry. The others are listed so that a server
// that evicts knows what belongs together.
type actionResult struct {
	OutputFiles []outputFile `json:"outputFiles"`
}

type outputFile struct {
	Path   string `json:"path"`
	Digest struct {
		Hash Digest      `json:"hash"`
		Size json.Number `json:"sizeBytes"`
	} `json:"digest"`
}

const (
	sealedName = ".splatbuild-entry.json"
	// Limits on what a server may make us download.
	maxListSize  = 32 << 20
	maxEntrySize = 64 << 30
)

// download fetches an entry, and those of its files that are not here yet.
func (c *Cache) download(ctx context.Context, key Key) (Entry, bool) {
	if !c.remote.usable(false) {
		return Entry{}, false
	}
	entry, err := c.remote.entry(ctx, key)
	if err == nil {
		err = eachFile(ctx, entry.Files, func(ctx context.Context, file File) error {
			if c.holds(file) {
				return nil
			}
			_, err := c.Store(file.Name, func(w io.Writer) error { return c.remote.fetch(ctx, w, file) })
			return err
		})
	}
	if errors.Is(err, errWrong) {
		c.remote.distrusted.Store(key, true)
	}
	if err != nil && !errors.Is(err, errNotFound) {
		c.remote.failed(ctx, err, false)
	}
	return entry, err == nil
}

func (r *remote) entry(ctx context.Context, key Key) (Entry, error) {
	var list bytes.Buffer
	err := r.do(ctx, request{method: http.MethodGet, path: "/ac/" + key.String(), receive: func(body io.Reader) error {
		_, err := list.ReadFrom(io.LimitReader(body, maxListSize))
		return err
	}})
	if err != nil {
		return Entry{}, err
	}
	sealedFile, err := parseActionResult(list.Bytes())
	if err != nil {
		return Entry{}, err
	}
	var body bytes.Buffer
	if err := r.fetch(ctx, &body, sealedFile); err != nil {
		return Entry{}, err
	}
	return parseSharedEntry(key, body.Bytes())
}

func parseActionResult(data []byte) (File, error) {
	var result actionResult
	if json.Unmarshal(data, &result) == nil {
		for _, file := range result.OutputFiles {
			if size, err := file.Digest.Size.Int64(); file.Path == sealedName && err == nil && size > 0 && size <= maxListSize {
				return File{Name: sealedName, Digest: file.Digest.Hash, Size: size}, nil
			}
		}
	}
	return File{}, fmt.Errorf("%w: an answer is not a splatbuild entry", errWrong)
}

func parseSharedEntry(key Key, data []byte) (Entry, error) {
	entry, err := unseal(key, data)
	if err != nil {
		return Entry{}, fmt.Errorf("%w: %w", errWrong, err)
	}
	var total int64
	for _, file := range entry.Files {
		if !fs.ValidPath(file.Name) || file.Name == "." || strings.ContainsAny(file.Name, "\\:\x00") {
			return Entry{}, fmt.Errorf("%w: the path %q leads outside its folder", errWrong, file.Name)
		}
		if file.Size < 0 || file.Size > maxEntrySize-total {
			return Entry{}, fmt.Errorf("%w: %q has an impossible size", errWrong, file.Name)
		}
		total += file.Size
	}
	return entry, nil
}

// fetch writes a file's content to w, and fails if it is not what the digest says.
func (r *remote) fetch(ctx context.Context, w io.Writer, file File) error {
	return r.do(ctx, request{method: http.MethodGet, path: "/cas/" + file.Digest.String(), size: file.Size, receive: func(body io.Reader) error {
		hash := sha256.New()
		size, err := io.Copy(io.MultiWriter(w, hash), io.LimitReader(body, file.Size+1))
		if err == nil && (size != file.Size || Digest(hash.Sum(nil)) != file.Digest) {
			return fmt.Errorf("%w: %q does not match its hash", errWrong, file.Name)
		}
		return err
	}})
}

// Share uploads, of the keys given and of those used with reach Shared since
// the last call, the entries that the remote cache is not known to have.
// Nothing else leaves the machine: the cache may serve other projects too.
// Trouble is a warning.
func (c *Cache) Share(ctx context.Context, keys ...Key) {
	if c.remote == nil {
		return
	}
	wanted := map[Key]bool{}
	for _, key := range keys {
		wanted[key] = true
	}
	for key := range c.remote.offered.Range {
		wanted[key.(Key)] = true
		c.remote.offered.Delete(key)
	}
	if !c.remote.usable(true) {
		return
	}
	for _, key := range c.keys(`SELECT key FROM entries WHERE shared_with != ? ORDER BY used`, c.remote.URL) {
		if !wanted[key] {
			continue
		}
		entry, ok := c.lookUp(key)
		if !ok {
			continue
		}
		if err := c.upload(ctx, key, entry); errors.Is(err, ErrDamaged) {
			c.drop(key)
			continue
		} else if err != nil {
			c.remote.failed(ctx, err, true)
			return
		}
		c.index.write(func(tx *sql.Tx) error {
			_, err := tx.Exec(`UPDATE entries SET shared_with = ? WHERE key = ?`, c.remote.URL, key[:])
			return err
		})
	}
}

// upload sends the files that the server lacks, and then the entry that names them.
func (c *Cache) upload(ctx context.Context, key Key, entry Entry) error {
	_, overwrite := c.remote.distrusted.LoadAndDelete(key)
	err := eachFile(ctx, entry.Files, func(ctx context.Context, file File) error {
		path := "/cas/" + file.Digest.String()
		if !overwrite && c.remote.do(ctx, request{method: http.MethodHead, path: path}) == nil {
			return nil
		}
		if err := c.Copy(io.Discard, file); err != nil {
			return err // a plain file server would store the damage for everyone
		}
		content, err := os.Open(c.path(file.Digest))
		if err != nil {
			return c.damaged(file)
		}
		defer content.Close()
		return c.remote.do(ctx, request{method: http.MethodPut, path: path, size: file.Size, body: content})
	})
	if err != nil {
		return err
	}

	body := seal(key, entry)
	sealedFile := File{Name: sealedName, Digest: sha256.Sum256(body), Size: int64(len(body))}
	if err := c.remote.put(ctx, "/cas/"+sealedFile.Digest.String(), body); err != nil {
		return err
	}
	var result actionResult
	for _, file := range append([]File{sealedFile}, entry.Files...) {
		listed := outputFile{Path: file.Name}
		listed.Digest.Hash, listed.Digest.Size = file.Digest, json.Number(strconv.FormatInt(file.Size, 10))
		result.OutputFiles = append(result.OutputFiles, listed)
	}
	list, err := json.Marshal(result)
	if err != nil {
		return err
	}
	return c.remote.put(ctx, "/ac/"+key.String(), list)
}

func (r *remote) put(ctx context.Context, path string, data []byte) error {
	return r.do(ctx, request{method: http.MethodPut, path: path, size: int64(len(data)), body: bytes.NewReader(data)})
}

// eachFile runs a few transfers at once, one for each distinct content.
func eachFile(ctx context.Context, files []File, transfer func(context.Context, File) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	seen := map[Digest]bool{}
	for _, file := range files {
		if !seen[file.Digest] {
			seen[file.Digest] = true
			group.Go(func() error { return transfer(ctx, file) })
		}
	}
	return group.Wait()
}
