package portable_test

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

// offPath matches the packages whose arithmetic never reaches an output's bytes.
var offPath = regexp.MustCompile(`/(cmd|cachedb|graph|watcher|tools)(/|$)|/internal/(server|project|render|inspect|terminal)(/|$)`)

// unportable matches, in arm64 assembly, a fused multiply-add or a call of a
// function of package math whose last bit depends on the CPU.
var unportable = regexp.MustCompile(`\(([^()]+:\d+)\)\s+(FN?M(?:ADD|SUB)[SD]|CALL\s+math\.(?i:(?:arch)?(?:exp|log|pow\(|a?sin|a?cos|a?tan|cbrt|hypot|erf)\w*))`)

func TestOutputPathsUsePortableArithmetic(t *testing.T) {
	goTool := func(args ...string) string {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir = "../.."
		command.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
		out, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("go %s: %v\n%.4000s", args[0], err, out)
		}
		return string(out)
	}
	listed := goTool("list", "-f", "{{if .GoFiles}}{{.ImportPath}}{{end}}", "./...")
	packages := slices.DeleteFunc(strings.Fields(listed), func(path string) bool {
		return offPath.MatchString(path) || !strings.HasPrefix(path, "github.com/splatbuild/")
	})
	assembly := goTool(append([]string{"build", "-gcflags=-S", testkit.QuickSQLite}, packages...)...)
	if !strings.Contains(assembly, "FMULD") {
		t.Fatal("the compiler printed no arm64 assembly")
	}
	reported := map[string]bool{}
	for _, match := range unportable.FindAllStringSubmatch(assembly, -1) {
		if !reported[match[1]] {
			reported[match[1]] = true
			t.Errorf("%s: %s differs between CPUs; see package portable", match[1], match[2])
		}
	}
}
