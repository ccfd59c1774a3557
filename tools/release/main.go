// Command release builds the archives and npm tarballs of a release. It publishes nothing.
//
//	go run ./tools/release -version 1.2.3 [-platforms linux/amd64,windows/arm64] [-out dist]
//
// The same sources and the same versions of Go and npm give the same bytes.
package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const checksumsName = "SHA256SUMS"

// documents go into every archive.
var documents = []string{"LICENSE", "README.md", "config.example.toml", "splatbuild.schema.json"}

// versionPattern takes the versions that Go and npm both do.
var versionPattern = regexp.MustCompile(`^(0|[1-9]\d*)(\.(0|[1-9]\d*)){2}(-` + label + `(\.` + label + `)*)?$`)

const label = `(0|[1-9]\d*|\d*[A-Za-z-][0-9A-Za-z-]*)`

// release is one run's work.
type release struct {
	version string // without a leading v
	root    string // of the module
	work    string // a temporary folder
}

// file is a member of an archive or a package, or a finished one of those.
type file struct {
	name       string // with forward slashes
	data       []byte
	executable bool
}

func (f file) mode() os.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

func main() {
	version := flag.String("version", "", "the release's version, such as 1.2.3 or 1.2.3-rc.1")
	only := flag.String("platforms", "", "build only these, such as linux/amd64,windows/arm64 (default all six)")
	out := flag.String("out", "dist", "the `folder` to write to")
	flag.Parse()
	chosen, err := choose(*only)
	if *version = strings.TrimPrefix(*version, "v"); !versionPattern.MatchString(*version) || flag.NArg() > 0 {
		err = errors.New("give the version as -version 1.2.3 or -version 1.2.3-rc.1")
	}
	if err != nil {
		fail(2, err)
	}
	if err := run(*version, chosen, *out); err != nil {
		fail(1, err)
	}
}

func fail(code int, err error) {
	fmt.Fprintln(os.Stderr, "release:", err)
	os.Exit(code)
}

func run(version string, chosen []platform, out string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if _, err := exec.LookPath("npm"); err != nil {
		return fmt.Errorf("the npm tarballs need npm: %w", err)
	}
	root, err := output(exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", module))
	if err != nil {
		return err
	}
	work, err := os.MkdirTemp("", "splatbuild-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)

	files, err := release{version, strings.TrimSpace(string(root)), work}.make(ctx, chosen)
	if err != nil {
		return err
	}
	sums := checksums(files)
	fmt.Print(string(sums.data))
	return save(out, append(files, sums))
}

// make returns the release's archives and tarballs.
func (r release) make(ctx context.Context, chosen []platform) ([]file, error) {
	texts, err := r.read(documents...)
	if err != nil {
		return nil, err
	}
	front, err := r.packFront(ctx)
	if err != nil {
		return nil, err
	}
	files := []file{front}
	for _, p := range chosen {
		fmt.Fprintln(os.Stderr, "building", p)
		program, err := r.compile(ctx, p)
		if err != nil {
			return nil, err
		}
		bundle, err := archive(p, r.version, append([]file{program}, texts...))
		if err != nil {
			return nil, err
		}
		tarball, err := r.packPlatform(ctx, p, program)
		if err != nil {
			return nil, err
		}
		files = append(files, bundle, tarball)
	}
	return files, nil
}

// read returns files of the module.
func (r release) read(names ...string) ([]file, error) {
	var files []file
	for _, name := range names {
		data, err := os.ReadFile(filepath.Join(r.root, name))
		if err != nil {
			return nil, err
		}
		files = append(files, file{name: name, data: data})
	}
	return files, nil
}

// checksums lists files in the form that `sha256sum -c` reads.
func checksums(files []file) file {
	var text []byte
	for _, f := range slices.SortedFunc(slices.Values(files), func(a, b file) int { return strings.Compare(a.name, b.name) }) {
		text = fmt.Appendf(text, "%x  %s\n", sha256.Sum256(f.data), f.name)
	}
	return file{name: checksumsName, data: text}
}

// save writes files below a folder, with modes that do not depend on the umask.
func save(dir string, files []file) error {
	for _, f := range files {
		path := filepath.Join(dir, f.name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, f.data, f.mode()); err != nil {
			return err
		}
		if err := os.Chmod(path, f.mode()); err != nil {
			return err
		}
	}
	return nil
}

// output runs a program. Its error holds what the program complained of.
func output(command *exec.Cmd) ([]byte, error) {
	var complaint bytes.Buffer
	command.Stderr = &complaint
	out, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", command, err, bytes.TrimSpace(complaint.Bytes()))
	}
	return out, nil
}
