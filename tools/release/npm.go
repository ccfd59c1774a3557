package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// npmName is what npm/src/binary.js looks for.
func (p platform) npmName() string { return "@splatbuild/" + p.nodeOS + "-" + p.nodeCPU }

// packFront packs npm/ as the package that users install. It depends on all six
// platform packages whichever are built, so that it is the same from every run.
func (r release) packFront(ctx context.Context) (file, error) {
	source := os.DirFS(filepath.Join(r.root, "npm"))
	text, err := fs.ReadFile(source, "package.json")
	if err != nil {
		return file{}, err
	}
	// The values stay as they are written, since the order of keys in "exports" has a meaning.
	var fields map[string]json.RawMessage
	var listed struct{ Files []string }
	for _, into := range []any{&fields, &listed} {
		if err := json.Unmarshal(text, into); err != nil {
			return file{}, fmt.Errorf("npm/package.json: %w", err)
		}
	}
	optional := map[string]string{}
	for _, p := range platforms {
		optional[p.npmName()] = r.version
	}
	manifest := map[string]any{"optionalDependencies": optional}
	for key, value := range fields {
		manifest[key] = value
	}

	var files []file
	for _, top := range append(listed.Files, "README.md") {
		err := fs.WalkDir(source, top, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := fs.ReadFile(source, name)
			files = append(files, file{name: name, data: data, executable: top == "bin"})
			return err
		})
		if err != nil {
			return file{}, err
		}
	}
	return r.pack(ctx, manifest, files)
}

// packPlatform packs an executable. npm installs only the package whose os and cpu fit.
func (r release) packPlatform(ctx context.Context, p platform, program file) (file, error) {
	program.name = "bin/" + program.name
	return r.pack(ctx, map[string]any{
		"name":            p.npmName(),
		"description":     "The splatbuild executable for " + p.String(),
		"license":         "MIT",
		"os":              []string{p.nodeOS},
		"cpu":             []string{p.nodeCPU},
		"preferUnplugged": true, // Yarn cannot run a file that it keeps in a zip
	}, []file{program})
}

// pack has npm make a tarball of files, the licence and a package.json with the release's version.
func (r release) pack(ctx context.Context, manifest map[string]any, files []file) (file, error) {
	manifest["version"] = r.version
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(manifest); err != nil {
		return file{}, err
	}
	extras, err := r.read("LICENSE")
	if err != nil {
		return file{}, err
	}
	extras = append(extras, file{name: "package.json", data: []byte(text.String())})
	dir, err := os.MkdirTemp(r.work, "package-")
	if err != nil {
		return file{}, err
	}
	if err := save(dir, append(extras, files...)); err != nil {
		return file{}, err
	}

	command := exec.CommandContext(ctx, "npm", "pack", "--offline", "--loglevel=error", "--cache", filepath.Join(r.work, "npm-cache"))
	command.Dir = dir
	printed, err := output(command)
	if err != nil {
		return file{}, err
	}
	name := strings.TrimSpace(string(printed))
	data, err := os.ReadFile(filepath.Join(dir, name))
	return file{name: name, data: data}, err
}
