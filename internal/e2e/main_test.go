package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

var full = flag.Bool("full", false, "run the long forms of the model, crash and soak tests")

// binary is the path of the splatbuild under test.
var binary = os.Getenv("SPLATBUILD_TEST_BINARY")

func TestMain(m *testing.M) {
	for _, name := range []string{"GITHUB_ACTIONS", "SPLATBUILD_TOKEN", "SPLATBUILD_CACHE_TOKEN", "SPLATBUILD_CACHE_READ_ONLY"} {
		os.Unsetenv(name)
	}
	if binary != "" {
		m.Run()
		return
	}
	dir, err := os.MkdirTemp("", "splatbuild-e2e")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "splatbuild")
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	if err := compile(binary); err != nil {
		panic(err)
	}
	m.Run()
}

func compile(path string, env ...string) error {
	command := exec.Command("go", "build", testkit.QuickSQLite, "-o", path, "./cmd/splatbuild")
	command.Dir, command.Env = testkit.Root(), append(os.Environ(), env...)
	if out, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, out)
	}
	return nil
}

// rounds picks the length of a test that has a short and a long form.
func rounds(short, long int) int {
	if *full {
		return long
	}
	return short
}
