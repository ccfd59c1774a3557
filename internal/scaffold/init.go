// Package scaffold writes the first files of a project.
package scaffold

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/watcher"
)

// Started describes a new configuration.
type Started struct {
	File    string `json:"file"`
	Pattern string `json:"pattern"`
	Out     string `json:"out"`
	Sources int    `json:"sources"`
}

// Init writes a configuration that fits the PLY files around it, and keeps the cache out of git.
func Init(file string) (Started, error) {
	started := Started{File: file, Out: "splats"}
	if _, err := os.Lstat(file); err == nil {
		return started, fmt.Errorf("%s exists already; edit it, or delete it to start again", file)
	}
	dir, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return started, err
	}
	for _, served := range []string{"static", "public"} {
		if info, err := os.Stat(filepath.Join(dir, served)); err == nil && info.IsDir() {
			started.Out = served + "/splats"
		}
	}
	scenes, others := findPLYs(dir)
	if slices.ContainsFunc(scenes, func(name string) bool { return strings.HasPrefix(name, started.Out+"/") }) {
		started.Out += "-built" // nothing in out is ever a source
	}

	folder := "assets"
	if len(scenes) > 0 {
		folder = commonFolder(scenes)
	}
	started.Pattern, started.Sources = path.Join(escapeGlob(folder), "**/*.ply"), len(scenes)
	var text strings.Builder
	fmt.Fprintf(&text, "out = %s\n\n[[rule]]\nsources = [%s]\n", quote(started.Out), quote(started.Pattern))
	var excluded []string
	for _, name := range others {
		if folder == "." || strings.HasPrefix(name, folder+"/") {
			excluded = append(excluded, quote(escapeGlob(name)))
		}
	}
	if len(excluded) > 0 {
		fmt.Fprintf(&text, "exclude = [%s] # not readable as splat scenes\n", strings.Join(excluded, ", "))
	}
	text.WriteString(`outputs = ["sog"] # also "spz", "lod" (streamed) and "voxel" (collision)` + "\n")

	if _, err := rules.Parse(file, []byte(text.String())); err != nil {
		return started, fmt.Errorf("cannot make a pattern for the folder %q; rename it, or write %s by hand: %w", folder, file, err)
	}
	if err := os.WriteFile(file, []byte(text.String()), 0o666); err != nil {
		return started, err
	}
	return started, ignoreCache(dir)
}

// findPLYs returns the PLY files below dir that are splat scenes, and those that are not.
func findPLYs(dir string) (scenes, others []string) {
	// An unreadable folder only makes the guess poorer.
	entries, _ := watcher.Scan([]string{dir}, func(folder string) bool {
		name := filepath.Base(folder)
		return folder == dir || !strings.HasPrefix(name, ".") && name != "node_modules"
	}, func(file string) bool {
		return strings.EqualFold(filepath.Ext(file), ".ply") && !strings.HasPrefix(filepath.Base(file), "._")
	})
	for _, entry := range entries {
		name, _ := filepath.Rel(dir, entry.Path)
		// A short file or a Git LFS pointer is a scene that has not arrived yet.
		if _, err := source.Probe(pipeline.OnDisk(entry.Path)); err == nil || errors.Is(err, source.ErrIncomplete) || strings.Contains(err.Error(), "LFS") {
			scenes = append(scenes, filepath.ToSlash(name))
		} else {
			others = append(others, filepath.ToSlash(name))
		}
	}
	return scenes, others
}

// commonFolder returns the top-level folder that holds all the files, or ".".
// Anything deeper would miss the next folder that an artist adds beside it.
func commonFolder(names []string) string {
	top, _, nested := strings.Cut(names[0], "/")
	if !nested || slices.ContainsFunc(names, func(name string) bool { return !strings.HasPrefix(name, top+"/") }) {
		return "."
	}
	return top
}

var escapeGlob = strings.NewReplacer("[", "[[]", "{", "[{]", "}", "[}]", "*", "[*]", "?", "[?]").Replace

func quote(text string) string {
	line, _ := toml.Marshal(map[string]string{"k": text}) // a string always encodes
	return strings.TrimSpace(strings.TrimPrefix(string(line), "k ="))
}

// ignoreCache adds the cache's folder to .gitignore, unless it is there.
func ignoreCache(dir string) error {
	const cache = ".splatbuild"
	file := filepath.Join(dir, ".gitignore")
	text, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for line := range strings.Lines(string(text)) {
		if strings.Trim(line, "/ \r\n") == cache {
			return nil
		}
	}
	end := "\n"
	if bytes.Contains(text, []byte("\r\n")) {
		end = "\r\n"
	}
	line := cache + "/" + end
	if len(text) > 0 && !bytes.HasSuffix(text, []byte("\n")) {
		line = end + line
	}
	out, err := os.OpenFile(file, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	_, err = out.WriteString(line)
	return errors.Join(err, out.Close())
}
