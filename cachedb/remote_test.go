package cachedb

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

// strictServer checks requests the way bazel-remote is documented to, and re-encodes what it is given.
type strictServer struct {
	t      *testing.T
	mu     sync.Mutex
	stored map[string][]byte
}

func (s *strictServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	isList := strings.HasPrefix(r.URL.Path, "/ac/")
	if r.Header.Get("Authorization") != "Bearer token" || isList && r.Header.Get("Accept") != "application/json" {
		s.t.Errorf("%s %s with headers %v", r.Method, r.URL, r.Header)
	}
	if r.Method != http.MethodPut {
		if s.stored[r.URL.Path] == nil {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = w.Write(s.stored[r.URL.Path])
		return
	}
	body, _ := io.ReadAll(r.Body)
	if r.ContentLength != int64(len(body)) || !isList && r.URL.Path != fmt.Sprintf("/cas/%x", sha256.Sum256(body)) {
		s.t.Errorf("PUT %s has the wrong length or hash", r.URL)
	}
	if isList {
		body = s.reencode(body)
	}
	s.stored[r.URL.Path] = body
}

func (s *strictServer) reencode(body []byte) []byte {
	var result struct {
		OutputFiles []struct {
			Path   string
			Digest struct {
				Hash      string
				SizeBytes int64
			}
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&result); err != nil {
		s.t.Errorf("not an ActionResult: %v", err)
	}
	var files []string
	for _, f := range result.OutputFiles {
		if blob := s.stored["/cas/"+f.Digest.Hash]; blob == nil || int64(len(blob)) != f.Digest.SizeBytes {
			s.t.Errorf("%s is listed before it is uploaded", f.Path)
		}
		files = append(files, fmt.Sprintf(`{"path":%q,"digest":{"hash":%q,"sizeBytes":"%d"}}`, f.Path, f.Digest.Hash, f.Digest.SizeBytes))
	}
	return []byte(`{"outputFiles":[` + strings.Join(files, ",") + `],"executionMetadata":{"worker":"w"}}`)
}

func client(t *testing.T, handler http.Handler, timeout time.Duration) *testCache {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return acquire(t, t.TempDir(), Options{Remote: &Remote{URL: server.URL, Token: "token", Timeout: timeout}})
}

func TestSharesOnlyWhatWasUsed(t *testing.T) {
	server := &strictServer{t: t, stored: map[string][]byte{}}
	first, second := client(t, server, time.Minute), client(t, server, time.Minute)
	first.put("shared", "one", "", "one")
	first.Put(KeyOf("private"), Entry{Note: []byte("private")}, Local)
	first.Share(t.Context())
	if !second.gets("shared") || second.gets("private") || len(first.warnings)+len(second.warnings) > 0 {
		t.Errorf("warnings: %q, %q", first.warnings, second.warnings)
	}
}

func TestLyingServerIsAMissAndAWarning(t *testing.T) {
	key, content := KeyOf("a"), []byte("content")
	good := File{Name: "a.txt", Digest: sha256.Sum256(content), Size: int64(len(content))}
	with := func(change func(*File)) []byte {
		file := good
		change(&file)
		return seal(key, Entry{Files: []File{file}, Note: []byte("a")})
	}
	for want, body := range map[string][]byte{
		"":                    with(func(*File) {}),
		"another key":         seal(KeyOf("b"), Entry{Files: []File{good}}),
		`"../a.txt" leads`:    with(func(f *File) { f.Name = "../a.txt" }),
		`"/a.txt" leads`:      with(func(f *File) { f.Name = "/a.txt" }),
		`"..\\a.txt" leads`:   with(func(f *File) { f.Name = `..\a.txt` }),
		"impossible size":     with(func(f *File) { f.Size = 1 << 60 }),
		"does not match":      with(func(f *File) { f.Size-- }),
		"wrong data: invalid": []byte("<html>"),
	} {
		digest := Digest(sha256.Sum256(body))
		c := client(t, &strictServer{t: t, stored: map[string][]byte{
			"/ac/" + key.String():          fmt.Appendf(nil, `{"outputFiles":[{"path":%q,"digest":{"hash":"%s","sizeBytes":%d}}]}`, sealedName, digest, len(body)),
			"/cas/" + digest.String():      body,
			"/cas/" + good.Digest.String(): content,
		}}, time.Minute)
		if hit := c.gets("a"); hit != (want == "") || !strings.Contains(strings.Join(c.warnings, ""), want) {
			t.Errorf("hit %v with warnings %q, want %q", hit, c.warnings, want)
		}
	}
}

func TestSlowServerIsGivenUpOnce(t *testing.T) {
	for name, handler := range map[string]http.HandlerFunc{
		"silent": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"dripping": func(w http.ResponseWriter, r *http.Request) {
			for r.Context().Err() == nil {
				_, _ = w.Write([]byte(" "))
				w.(http.Flusher).Flush()
				time.Sleep(5 * time.Millisecond)
			}
		},
	} {
		c := client(t, handler, 50*time.Millisecond)
		if c.gets("a") || c.gets("b") || len(c.warnings) != 1 || !strings.Contains(c.warnings[0], "too slow") {
			t.Errorf("%s: warnings %q", name, c.warnings)
		}
	}
}

func FuzzRemoteAnswers(f *testing.F) {
	key := KeyOf("a")
	f.Add(seal(key, Entry{Files: []File{{Name: "a/b.webp", Size: 3}}}))
	f.Add(fmt.Appendf(nil, `{"outputFiles":[{"path":%q,"digest":{"hash":"%s","sizeBytes":"7"}}]}`, sealedName, key))
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := parseActionResult(data); err == nil && (file.Size <= 0 || file.Size > maxListSize) {
			t.Errorf("accepted %+v", file)
		}
		entry, _ := parseSharedEntry(key, data)
		for _, file := range entry.Files {
			if !fs.ValidPath(file.Name) || file.Size < 0 {
				t.Errorf("accepted %+v", file)
			}
		}
	})
}
