package e2e

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// scene FILE SEED SPLATS BANDS [ZEROED] writes a PLY, its first rows zeroed.
			"scene": func(ts *testscript.TestScript, _ bool, args []string) {
				scene := testkit.Scene(uint64(number(ts, args[1])), number(ts, args[2]), number(ts, args[3]))
				data := encodePLY(scene)
				if _, body, _ := bytes.Cut(data, []byte("end_header\n")); len(args) > 4 {
					clear(body[:len(body)/scene.Len()*number(ts, args[4])])
				}
				ts.Check(os.MkdirAll(filepath.Dir(ts.MkAbs(args[0])), 0o777))
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
			},
			// truncate FILE SIZE
			"truncate": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.Truncate(ts.MkAbs(args[0]), int64(number(ts, args[1]))))
			},
			// exits CODE ARG... runs splatbuild and checks its exit code.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				code := 0
				if exit, ok := errors.AsType[*exec.ExitError](ts.Exec("splatbuild", args[1:]...)); ok {
					code = exit.ExitCode()
				}
				if code != number(ts, args[0]) {
					ts.Fatalf("exit code %d", code)
				}
			},
			// append FILE LINE...
			"append": func(ts *testscript.TestScript, _ bool, args []string) {
				text := ts.ReadFile(args[0])
				for _, line := range args[1:] {
					text += line + "\n"
				}
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o666))
			},
		},
	})
}

func number(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(text)
	ts.Check(err)
	return n
}
