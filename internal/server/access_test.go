package server

import (
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/rules"
)

const editorOrigin = "[server]\norigins = ['https://editor.example']\n"

func TestHostsAndOrigins(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules+editorOrigin, "in/a.ply").start("")
	const site, dest = "Sec-Fetch-Site", "Sec-Fetch-Dest"
	for want, cases := range map[int][][]string{
		200: {
			{"Host", "localhost:5173"}, {"Host", "LOCALHOST."}, {"Host", "[::1]:1"}, {"Host", "[::1]"}, {"Host", "game.localhost"}, {"Host", "editor.example"},
			{"Origin", "http://localhost:5173"}, {"Origin", "https://127.0.0.1"}, {"Origin", "http://[::1]:8080"}, {"Origin", "tauri://localhost"},
			{"Origin", "https://editor.example"}, {site, "same-origin"}, {site, "cross-site", dest, "image", "Referer", "http://localhost:5173/game"},
		},
		403: {
			{"Host", "other.example"}, {"Host", "localhost.other.example"}, {"Host", "127.0.0.1.other.example"}, {"Host", "192.0.2.1"}, {"Host", "notlocalhost"},
			{"Origin", "null"}, {"Origin", "https://other.example"}, {"Origin", "http://editor.example"}, {"Origin", "https://editor.example:8443"},
			{"Origin", "https://editor.example.other.example"}, {"Origin", "http://localhost@other.example"},
			{"Host", "other.example", "Origin", "http://other.example"},
			{"Origin", "https://other.example", "Content-Type", "application/x-www-form-urlencoded"},
			{site, "cross-site", dest, "image"}, {site, "cross-site", dest, "iframe", "Referer", "https://other.example/"},
		},
	} {
		for _, headers := range cases {
			for _, route := range []string{"GET /", "GET /assets/a.spz", "HEAD /events", "GET /api/status", "POST /api/build"} {
				method, path, _ := strings.Cut(route, " ")
				got, allowed := f.ask(method, path, "", headers...), ""
				if want == 200 && headers[0] == "Origin" {
					allowed = headers[1]
				}
				if got.status != want || got.header.Get("Access-Control-Allow-Origin") != allowed {
					t.Errorf("%s with %q: %d %v", route, headers, got.status, got.header)
				}
			}
		}
	}
	f.get("/", site, "cross-site", dest, "document").must(t, 200)
	f.ask("POST", "/api/build", "", site, "cross-site", dest, "document").must(t, 403)

	f.write(rules.FileName, []byte(spzRules+strings.Replace(editorOrigin, "editor", "other", 1)))
	await[event.Config](f)
	f.get("/api/status", "Origin", "https://editor.example").must(t, 403)
	f.get("/api/status", "Origin", "https://other.example").must(t, 200)
}

func TestHostsOffLoopback(t *testing.T) {
	t.Parallel()
	a := newAccess("build.example:7528", netip.MustParseAddr("192.0.2.1"), "secret")
	for host, want := range map[string]bool{"build.example:7528": true, "192.0.2.1:7528": true, "localhost": true, "other.example": false, "": false} {
		if a.knowsHost(host, nil) != want {
			t.Errorf("%q: want %v", host, want)
		}
	}
	if !trusts("http://192.0.2.1:7528", "192.0.2.1:7528", nil) || trusts("http://192.0.2.1:8080", "192.0.2.1:7528", nil) {
		t.Error("of the origins on that address, only the dashboard's is trusted")
	}
}

func TestToken(t *testing.T) {
	t.Parallel()
	const token = "s3cret+/="
	f := newFixture(t, spzRules, "in/a.ply").start(token)
	for _, route := range []string{"GET /", "GET /assets/a.spz", "HEAD /events", "GET /api/status", "POST /api/build"} {
		method, path, _ := strings.Cut(route, " ")
		f.ask(method, path, "").must(t, 401)
		f.ask(method, path+"?token=s3cret", "", "Authorization", "Bearer ").must(t, 401)
		f.ask(method, path+"?token=s3cret%2B%2F%3D", "").must(t, 200)
		f.ask(method, path, "", "Authorization", "bearer "+token).must(t, 200)
	}
	f.get("/api/preview?source=in/a.ply").must(t, 401)
	f.get("/dashboard/../api/status").must(t, 401)
	f.get("/dashboard/..%2fapi%2fstatus").must(t, 404)
	f.get("/dashboard/main.js").must(t, 200)
	f.ask("POST", handoffPath, "").must(t, 403)
	f.get("/api/status", "Authorization", "Bearer "+token, "Origin", "https://other.example").must(t, 403)
	preflight := f.ask("OPTIONS", "/api/build", "", "Origin", "http://localhost:5173", "Access-Control-Request-Method", "POST").must(t, 204)
	if !strings.Contains(preflight.header.Get("Access-Control-Allow-Headers"), "Authorization") {
		t.Errorf("the preflight gives %v", preflight.header)
	}
	if _, err := f.handOff(everything); err != nil {
		t.Errorf("a handoff needs no token, but: %v", err)
	}
	f.stop()
	for _, e := range f.events {
		if line := string(event.JSON(e)); strings.Contains(line, "s3cret") {
			t.Errorf("the token is in %s", line)
		}
	}
}

func TestListen(t *testing.T) {
	t.Parallel()
	for _, address := range []string{"0.0.0.0:0", ":0", "[::]:0", "192.0.2.1:0", "7528", "127.0.0.1", "127.0.0.1:http", "127.0.0.1:65536"} {
		if _, err := listen(address, "", ""); !errors.Is(err, ErrAddress) {
			t.Errorf("%s: %v", address, err)
		}
	}
	taken, err := listen("", "127.0.0.1:0", "")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	if _, err := listen(taken.Addr().String(), "127.0.0.1:0", ""); err == nil || errors.Is(err, ErrAddress) {
		t.Errorf("a taken address that was asked for: %v", err)
	}
	other, err := listen("", taken.Addr().String(), "")
	if err != nil || !strings.HasPrefix(other.Addr().String(), "127.0.0.1:") {
		t.Fatalf("a taken default address: %v, %v", other, err)
	}
	other.Close()

	// The configuration's address counts unless another is given, as start does.
	f := newFixture(t, spzRules+"[server]\nlisten = '"+taken.Addr().String()+"'\n")
	if err := Watch(t.Context(), f.config(), Options{}); err == nil || !strings.Contains(err.Error(), taken.Addr().String()) {
		t.Errorf("server.listen: %v", err)
	}
	f.start("")
}
