package server

import (
	"bufio"
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

// TestCommands runs watch and build as processes, for their exit codes and for a daemon that is killed.
func TestCommands(t *testing.T) {
	t.Parallel()
	program := filepath.Join(t.TempDir(), "splatbuild.exe")
	testkit.Run(t, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", program, filepath.Join(testkit.Root(), "cmd", "splatbuild"))
	f := newFixture(t, spzRules, "in/a.ply")
	command := func(args ...string) *exec.Cmd {
		c := exec.CommandContext(t.Context(), program, args...)
		c.Dir, c.Env = f.dir, append(os.Environ(), TokenVariable+"=", "GITHUB_ACTIONS=", "GITHUB_STEP_SUMMARY=")
		return c
	}
	run := func(code int, want string, args ...string) string {
		t.Helper()
		c := command(args...)
		output, _ := c.CombinedOutput()
		if c.ProcessState.ExitCode() != code || !bytes.Contains(output, []byte(want)) {
			t.Fatalf("%q: %v, want %d and %q:\n%s", args, c.ProcessState, code, want, output)
		}
		return string(output)
	}
	watch := func() *exec.Cmd {
		daemon := command("watch", "--json", "--listen", "127.0.0.1:0")
		stdout, err := daemon.StdoutPipe()
		if err != nil || daemon.Start() != nil {
			t.Fatal("cannot start watch")
		}
		t.Cleanup(func() { _ = daemon.Wait() })
		line, _ := bufio.NewReader(stdout).ReadBytes('\n')
		ready, err := event.Parse(line)
		if err != nil {
			t.Fatalf("%v: %s", err, line)
		}
		f.url = ready.(event.Ready).URL
		f.build("")
		return daemon
	}

	run(2, TokenVariable, "watch", "--listen", "0.0.0.0:0")

	daemon := watch()
	s := subscribe(t, f.url+"/events")
	run(0, `"type":"summary","built":1`, "build", "--force", "--json")
	for s.next().Type() != "start" { //nolint:revive // the daemon did the work
	}
	run(2, "no such source", "build", "in/z.ply")
	f.write("in/b.ply", []byte("broken"))
	run(1, "b.ply: error: ", "build")
	run(0, "a.spz", "build", "in/a.ply")

	_ = daemon.Process.Kill()
	_ = daemon.Wait()
	run(0, "a.spz", "build", "in/a.ply")

	// In the dead daemon's place, one that reports an output and no more.
	path := cardPath(f.config())
	c, err := readCard(path)
	if err != nil {
		t.Fatal(err)
	}
	asked := make(chan bool, 2)
	dying := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		asked <- true
		w.Header().Set(answerHeader, c.Answer)
		_ = json.NewEncoder(w).Encode(handoffLine{Event: event.JSON(event.Output{Target: event.Target{Source: "in/a.ply", Format: "spz", Path: "a.spz"}})})
	}))
	defer dying.Close()
	c.Address = netip.MustParseAddrPort(dying.Listener.Addr().String())
	data, _ := json.Marshal(c)
	testkit.WriteFile(t, path, data)
	if run(0, "", "build", "--check", "in/a.ply"); len(asked) > 0 {
		t.Error("--check was handed over")
	}
	if output := run(0, "building without it", "build", "in/a.ply"); strings.Count(output, "a.spz") != 1 {
		t.Errorf("want one row:\n%s", output)
	}

	daemon = watch()
	subscribe(t, f.url+"/events")
	if daemon.Process.Signal(os.Interrupt) == nil { // Windows has no such signal
		_ = within(t, meanwhile(daemon.Wait))
		if code := daemon.ProcessState.ExitCode(); code != 130 {
			t.Errorf("after Ctrl-C, the exit code is %d", code)
		}
	}
}
