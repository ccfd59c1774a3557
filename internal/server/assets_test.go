package server

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/scratch"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

func tagOf(data []byte) string { return fmt.Sprintf(`"%x"`, sha256.Sum256(data)) }

func TestAssetsHaveTypesTagsAndRanges(t *testing.T) {
	t.Parallel()
	f := newFixture(t, strings.Replace(spzRules, "'spz'", "'spz', 'sog', 'ply', 'voxel'", 1)+"voxel = { size = 0.1 }\n", "in/a.ply").start("")
	f.write("out/b/means.webp", []byte("not looked at"))
	for name, want := range map[string]string{
		"a.spz": binaryType, "a.ply": binaryType, "a.voxel.bin": binaryType, "a.sog": "application/zip", "b/means.webp": "image/webp",
		"a.voxel.json": "application/json", "splatbuild-manifest.json": "application/json", "a.collision.glb": "model/gltf-binary",
	} {
		got, data := f.get("/assets/"+name).must(t, 200), testkit.ReadFile(t, f.path("out/"+name))
		if !bytes.Equal(got.body, data) || got.header.Get("Content-Type") != want || got.header.Get("ETag") != tagOf(data) {
			t.Errorf("%s: %d bytes of %d, %v", name, len(got.body), len(data), got.header)
		}
	}

	data := testkit.ReadFile(t, f.path("out/a.spz"))
	tag := tagOf(data)
	f.get("/assets/a.spz", "If-None-Match", tag).must(t, 304)
	f.get("/assets/a.spz", "If-Modified-Since", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat)).must(t, 200)
	f.get("/assets/a.spz", "Range", "bytes=10-19", "If-Range", `"older"`).must(t, 200)
	f.get("/assets/a.spz", "Range", "bytes=99999999-").must(t, 416)
	if got := f.get("/assets/a.spz", "Range", "bytes=10-19", "If-Range", tag).must(t, 206); !bytes.Equal(got.body, data[10:20]) {
		t.Errorf("the range is %x", got.body)
	}
	if got := f.ask("HEAD", "/assets/a.spz", "").must(t, 200); got.header.Get("Content-Length") != fmt.Sprint(len(data)) {
		t.Errorf("HEAD gives %v", got.header)
	}
	f.ask("PUT", "/assets/a.spz", "").must(t, 405)
	for query, want := range map[string]string{"": "no-cache", "?v=" + tag[1:13]: forever, "?v=" + tag[1:3]: "no-cache", "?v=0123456789ab": "no-cache"} {
		if got := f.get("/assets/a.spz"+query).must(t, 200).header.Get("Cache-Control"); got != want {
			t.Errorf("%q is cached as %q", query, got)
		}
	}
}

func TestOddNamesAreServed(t *testing.T) {
	t.Parallel()
	stems := []string{"two words", "#1", "100%", "%2e%2e", "[x]", "a+b&c=d", "café", "客厅"}
	var sources []string
	for _, stem := range stems {
		sources = append(sources, "in/"+stem+"/"+stem+".ply")
	}
	f := newFixture(t, spzRules, sources...).start("")
	for _, stem := range stems {
		got := f.get("/assets/"+url.PathEscape(stem)+"/"+url.PathEscape(stem+".spz")).must(t, 200)
		if !bytes.Equal(got.body, testkit.ReadFile(t, f.path("out/"+stem+"/"+stem+".spz"))) {
			t.Errorf("%s is another file", stem)
		}
	}
}

func TestOnlyVisibleFilesInOutAreServed(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply").start("")
	hidden := []string{".env", ".git/config", "b/.hidden", scratch.Prefix + "x/staged"}
	for _, name := range append(hidden, "../private/file") {
		f.write("out/"+name, []byte("private"))
	}
	for link, target := range map[string]string{"up": "../private/file", "folder": f.path("private"), "dotted": ".env", "loop": "loop", "fine": "a.spz"} {
		if err := os.Symlink(target, f.path("out/"+link)); err != nil {
			t.Fatal(err)
		}
	}
	f.get("/assets/fine").must(t, 200)
	for _, name := range append(hidden, "up", "folder/file", "dotted", "loop", "", "b", "b/", "a.spz/", "a.spz/x", "missing", "a.spz%00", "%ff",
		"../private/file", "%2e%2e/private/file", "..%2fprivate%2ffile", "..%5cprivate%5cfile", url.PathEscape(f.path("private/file"))) {
		if got := f.get("/assets/" + name); got.status != 404 {
			t.Errorf("%q: %d %s", name, got.status, got.body)
		}
	}
}

func TestAssetWaitsForItsBuild(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply", "in/b.ply").start("")
	old := f.get("/assets/a.spz").must(t, 200)
	release := f.stall()
	f.write("in/a.ply", scenePLY(t, 7))
	await[event.Start](f)
	pending := meanwhile(func() answer { return f.get("/assets/a.spz", "If-None-Match", old.header.Get("ETag")) })
	f.get("/assets/b.spz").must(t, 200)
	stillWaiting(t, pending)
	release()
	got := within(t, pending).must(t, 200)
	if hash := await[event.Changed](f).Updated[0].Hash; tagOf(got.body) != `"`+hash+`"` || got.header.Get("ETag") != tagOf(got.body) {
		t.Errorf("got %s tagged %s, want %s", tagOf(got.body), got.header.Get("ETag"), hash)
	}

	f.write("in/a.ply", []byte("broken"))
	await[event.Failed](f)
	f.get("/assets/a.spz", "If-None-Match", got.header.Get("ETag")).must(t, 304)
}

func TestAssetsFollowOut(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply").start("")
	f.write("out/left", nil)
	f.write(rules.FileName, []byte(strings.Replace(spzRules, "'out'", "'other'", 1)))
	await[event.Config](f)
	if got := f.get("/assets/a.spz").must(t, 200); !bytes.Equal(got.body, testkit.ReadFile(t, f.path("other/a.spz"))) {
		t.Error("it is another file")
	}
	f.get("/assets/left").must(t, 404)
}

func TestTagIsOfTheBytesRead(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	var tags tagCache
	open := func() *taggedFile {
		file, err := tags.open(t.Context(), f.dir, "file")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { file.Close() })
		return file
	}
	check := func(file *taggedFile, want string) {
		t.Helper()
		if data, err := io.ReadAll(file); err != nil || string(data) != want || `"`+file.hash+`"` != tagOf(data) {
			t.Errorf("read %q tagged %s, %v; want %q", data, file.hash, err, want)
		}
	}
	setTime := func(at time.Time) {
		if err := os.Chtimes(f.path("file"), at, at); err != nil {
			t.Fatal(err)
		}
	}
	past := time.Now().Add(-time.Hour)
	f.write("file", []byte("first"))
	setTime(past)
	for stamp, _ := watcher.Stat(f.path("file")); !isSettled(stamp); {
		time.Sleep(fineTick)
	}
	check(open(), "first")
	if len(tags.tags) != 1 {
		t.Error("the hash was not remembered")
	}

	before := open()
	f.write("file", []byte("other"))
	setTime(past) // the same size and time
	check(before, "first")
	check(open(), "other")

	before = open()
	testkit.WriteFile(t, f.path("file"), []byte("third"))
	if data, err := io.ReadAll(before); !errors.Is(err, errEdited) {
		t.Errorf("after an edit in place, read %q, %v", data, err)
	}
	check(open(), "third")
}
