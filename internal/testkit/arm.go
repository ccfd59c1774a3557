package testkit

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// QuickSQLite is a flag of go build for builds without cgo, such as those for another CPU.
// Optimising SQLite in Go takes longer than the tests spend in it.
const QuickSQLite = "-gcflags=modernc.org/...=-N -l -dwarf=false"

// OnARM builds the current package's tests for arm64, and runs those that match
// pattern under qemu on each of the named CPUs. It returns what they printed.
// On arm64 itself the tests run anyway, and it returns nil.
func OnARM(t testing.TB, pattern string, cpus ...string) (outputs []string) {
	t.Helper()
	if runtime.GOARCH == "arm64" {
		return nil
	}
	Program(t, "qemu-aarch64")
	binary := filepath.Join(t.TempDir(), "arm64.test")
	build := exec.CommandContext(t.Context(), "go", "test", "-c", "-o", binary)
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, cpu := range cpus {
		out := Run(t, "qemu-aarch64", "-cpu", cpu, binary, "-test.v", "-test.run", pattern)
		if !bytes.Contains(out, []byte("--- PASS")) {
			t.Fatalf("no test matches %q", pattern)
		}
		outputs = append(outputs, string(out))
	}
	return outputs
}
