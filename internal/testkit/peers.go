// Package testkit helps tests: it generates scenes, and finds the outside data
// and programs that only some machines have.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Root returns the module's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Dir(filepath.Dir(filepath.Dir(file)))
}

// Shared returns a path below the shared folder beside the module, or skips the test.
func Shared(t testing.TB, path string) string {
	t.Helper()
	full := filepath.Join(filepath.Dir(Root()), "shared", filepath.FromSlash(path))
	if _, err := os.Stat(full); err != nil {
		t.Skipf("needs ../shared/%s", path)
	}
	return full
}

// Program returns the path of an outside program, or skips the test.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skipf("needs %s on PATH", name)
	}
	return path
}

// Peers returns the folder whose node_modules holds other people's readers and
// viewers, or skips the test.
func Peers(t testing.TB) string {
	t.Helper()
	home := os.Getenv("PEERS_HOME")
	if home == "" {
		t.Skip(`needs the peer programs: eval "$(../shared/tools/peers)"`)
	}
	return home
}

// Run runs an outside program and returns its standard output. It skips the
// test if the program is missing, and fails it if the program does.
func Run(t testing.TB, name string, args ...string) []byte {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), Program(t, name), args...).Output()
	if exit, ok := err.(*exec.ExitError); ok { //nolint:errorlint // Output does not wrap
		t.Fatalf("%s %q: %v\n%s%s", name, args, err, out, exit.Stderr)
	} else if err != nil {
		t.Fatal(err)
	}
	return out
}

// SplatTransform runs PlayCanvas's converter, quietly and overwriting.
func SplatTransform(t testing.TB, args ...string) {
	t.Helper()
	Peers(t)
	Run(t, "splat-transform", append([]string{"-q", "-w"}, args...)...)
}

// WriteFile writes a file, with the folders above it, and returns its path.
func WriteFile(t testing.TB, path string, data []byte) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
