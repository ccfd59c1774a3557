package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

const (
	cacheUser     = "SPLATBUILD_CACHE_USER=ci"
	cachePassword = "SPLATBUILD_CACHE_PASSWORD=s3cret-word"
)

const nginxConfig = `daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
  access_log off;
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
  server {
    listen %s;
    location /cache/ {
      root data;
      dav_methods PUT;
      create_full_put_path on;
      client_max_body_size 0;
      auth_basic "splat cache";
      auth_basic_user_file users;
    }
  }
}`

// startNginx returns the folder of a WebDAV server on loopback, and the configuration line that uses it.
func startNginx(t *testing.T) (server *workdir, line string) {
	nginx := testkit.Program(t, "nginx")
	server = &workdir{t: t, dir: t.TempDir()}
	address := reservePort(server)
	server.write("nginx.conf", fmt.Appendf(nil, nginxConfig, address))
	server.write("users", []byte("ci:{PLAIN}s3cret-word\n"))
	server.must(os.Mkdir(server.path("data"), 0o777))
	command := exec.CommandContext(t.Context(), nginx, "-p", server.dir, "-c", "nginx.conf", "-e", "stderr")
	server.must(command.Start())
	t.Cleanup(func() { _ = command.Wait() })
	url := "http://" + address + "/cache"
	eventually(t, "nginx answers", func() bool {
		answer, err := (&http.Client{Timeout: patience}).Head(url + "/")
		return err == nil && answer.Body.Close() == nil
	})
	return server, "cache.remote = '" + url + "'\n"
}

// reservePort returns an address that a server can listen on. An open
// connection keeps the system from giving its port to anyone who asks for a free one.
func reservePort(p *workdir) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	p.must(err)
	defer listener.Close()
	near, err := net.Dial("tcp", listener.Addr().String())
	p.must(err)
	far, err := listener.Accept()
	p.must(err)
	p.t.Cleanup(func() { near.Close(); far.Close() })
	return listener.Addr().String()
}

// colleague returns a fresh checkout with the cache's credentials.
func (p *workdir) colleague(env ...string) *workdir {
	twin := p.twin()
	twin.env = append([]string{cacheUser, cachePassword}, env...)
	return twin
}

func TestTeamSharesThroughNginx(t *testing.T) {
	t.Parallel()
	server, remote := startNginx(t)
	p := newProject(t, remote+allFour)
	p.scene("assets/x.ply", 1)

	o := p.colleague("SPLATBUILD_CACHE_PASSWORD=wr0ng-word").expect(4, 0)
	o.warns(t, "credentials")
	if strings.Contains(o.text, "wr0ng-word") {
		t.Error("the password was printed")
	}
	p.colleague("SPLATBUILD_CACHE_READ_ONLY=1").expect(4, 0)
	if stored := server.tree("data"); len(stored) != 0 {
		t.Fatalf("a read-only build uploaded %v", stored)
	}

	p.colleague().expect(4, 0)
	second := p.colleague("SPLATBUILD_CACHE_READ_ONLY=1")
	second.expect(0, 4)
	second.equalsCleanBuild()

	// The server's disk rots. That costs a warning and a build, which mends it.
	for name := range server.tree("data/cache/cas") {
		if len(server.read("data/cache/cas/"+name)) > 4000 {
			server.corrupt("data/cache/cas/" + name)
		}
	}
	third := p.colleague()
	third.succeed("build").warns(t, "does not match its hash")
	third.equalsCleanBuild()
	p.colleague().expect(0, 4)
}

func TestEditUploadsOnlyNewChunks(t *testing.T) {
	t.Parallel()
	server, remote := startNginx(t)
	p := newProject(t, remote+strings.Replace(sogOnly, "'sog'", "'lod'", 1)+"lod = { levels = 2, chunk_splats = 2048 }\n")
	scene := testkit.Scene(1, 30_000, 0)
	p.write("assets/x.ply", encodePLY(scene))
	p.colleague().expect(1, 0)
	// Files that have been counted get an old date, so one that is sent again counts again.
	uploaded := func() (size int64) {
		counted := time.Unix(1e9, 0)
		for name := range server.tree("data") {
			info, err := os.Stat(server.path("data/" + name))
			if server.must(err); info.ModTime().After(counted) {
				size += info.Size()
				server.must(os.Chtimes(server.path("data/"+name), counted, counted))
			}
		}
		return size
	}
	first := uploaded()

	p.write("assets/x.ply", encodePLY(scene.Slice(1, scene.Len())))
	if o := only[event.Output](p.colleague().expect(1, 0).events)[0]; o.ChunksBuilt > 2 {
		t.Errorf("another machine built %d chunks and fetched %d", o.ChunksBuilt, o.ChunksCached)
	}
	if second := uploaded(); second == 0 || second > first/3 {
		t.Errorf("the edit uploaded %d bytes, the whole scene %d", second, first)
	}
}

func TestShardsThenOneBuildGathersAll(t *testing.T) {
	t.Parallel()
	_, remote := startNginx(t)
	p := newProject(t, remote+sogOnly)
	const sources = 12
	for i := range sources {
		p.write(fmt.Sprintf("assets/%d.ply", i), encodePLY(testkit.Scene(uint64(i), 50+40*i, 0)))
	}
	built := 0
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		o := p.colleague().succeed("build", "--shard", shard)
		if built += o.Built; o.Built == 0 || o.Cached != 0 {
			t.Errorf("shard %s: %+v", shard, o.Summary)
		}
	}
	if built != sources {
		t.Errorf("the shards built %d outputs, want %d", built, sources)
	}
	last := p.colleague()
	last.expect(0, sources)
	last.equalsCleanBuild()
}

func TestDeadServerCostsOneWarning(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	p := newProject(t, "cache.remote = '"+server.URL+"'\n"+sogOnly)
	for i := range 4 {
		p.scene(fmt.Sprintf("assets/%d.ply", i), uint64(i))
	}
	if o := p.expect(4, 0); len(only[event.Warning](o.events)) != 1 {
		t.Errorf("want one warning:\n%s", o.text)
	}
}
