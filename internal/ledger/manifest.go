package ledger

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/publish"
	"github.com/splatbuild/splatbuild/watcher"
)

// ManifestName is the manifest's name in the output folder.
const ManifestName = "splatbuild-manifest.json"

const manifestVersion = 1

// manifest holds no time and no absolute path: a clean build gives the same bytes anywhere.
type manifest struct {
	Version int                       `json:"version"`
	Sources map[string]manifestSource `json:"sources"`
}

type manifestSource struct {
	Outputs []manifestOutput `json:"outputs"`
}

type manifestOutput struct {
	Format  string `json:"format"`
	Variant string `json:"variant,omitempty"`
	Path    string `json:"path"`
	Hash    string `json:"hash"`
	Bytes   int64  `json:"bytes"`
	pipeline.Facts
	Key   cachedb.Key    `json:"key"`
	Files []manifestFile `json:"files"`
}

type manifestFile struct {
	Path  string         `json:"path"`
	Hash  cachedb.Digest `json:"hash"`
	Bytes int64          `json:"bytes"`
}

func (l *Ledger) manifestText() []byte {
	m := manifest{Version: manifestVersion, Sources: map[string]manifestSource{}}
	for source, record := range l.records {
		var outputs []manifestOutput
		for _, o := range record.Outputs {
			listed := manifestOutput{Format: o.Format, Variant: o.Variant, Path: o.Path(), Hash: o.Hash(), Bytes: o.Bytes(), Facts: o.Facts, Key: o.Key}
			listed.Warnings = nil // the manifest is shipped to players
			for _, file := range o.Files {
				listed.Files = append(listed.Files, manifestFile{file.Path, file.Digest, file.Size})
			}
			outputs = append(outputs, listed)
		}
		slices.SortFunc(outputs, func(a, b manifestOutput) int {
			return cmp.Or(strings.Compare(a.Variant, b.Variant), strings.Compare(a.Format, b.Format))
		})
		if outputs != nil {
			m.Sources[source] = manifestSource{outputs}
		}
	}
	text, _ := json.MarshalIndent(m, "", "  ") // finite numbers and strings
	return append(text, '\n')
}

// ManifestCurrent reports whether the manifest on disk says what the books do.
func (l *Ledger) ManifestCurrent() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return !l.behind || l.manifestIs(l.manifestText())
}

func (l *Ledger) manifestIs(text []byte) bool {
	existing, err := os.ReadFile(l.dir.Join(ManifestName))
	return err == nil && bytes.Equal(existing, text)
}

func (l *Ledger) writeManifest() error {
	if text := l.manifestText(); !l.manifestIs(text) {
		if err := l.dir.Write(ManifestName, publish.Bytes(text)); err != nil {
			return err
		}
	}
	stamp, err := watcher.Stat(l.dir.Join(ManifestName))
	if err != nil {
		return err
	}
	row, err := json.Marshal(manifestState{stamp, l.outputCount()})
	l.behind, l.written = false, stamp
	l.setRow(folderRows, manifestRow, row)
	return err
}

var errNewerManifest = errors.New("it was written by a newer splatbuild; upgrade, or delete it")

// parseManifest returns the outputs that a manifest lists, by source. The file
// may come from anyone's commit, so its paths are checked.
func parseManifest(text []byte) (map[string][]Output, error) {
	var head struct{ Version int }
	if json.Unmarshal(text, &head) == nil && head.Version > manifestVersion {
		return nil, errNewerManifest
	}
	var m manifest
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, err
	}
	if m.Version != manifestVersion {
		return nil, errors.New("it has no version")
	}
	outputs := map[string][]Output{}
	for source, listing := range m.Sources {
		for _, listed := range listing.Outputs {
			o := Output{Format: listed.Format, Variant: listed.Variant, Key: listed.Key, Facts: listed.Facts}
			for _, file := range listed.Files {
				if !fs.ValidPath(file.Path) || !filepath.IsLocal(file.Path) || file.Path == "." {
					return nil, fmt.Errorf("the path %q leads outside the folder", file.Path)
				}
				o.Files = append(o.Files, File{Path: file.Path, Digest: file.Hash, Size: file.Bytes})
			}
			if len(o.Files) == 0 {
				return nil, fmt.Errorf("an output of %q has no files", source)
			}
			outputs[source] = append(outputs[source], o)
		}
	}
	return outputs, nil
}

// adoptManifest adds to the books what the manifest lists. Where the two
// differ, the manifest wins if it is the newer: someone else, such as git, put it there.
func (l *Ledger) adoptManifest(newer bool) error {
	path := l.dir.Join(ManifestName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if errors.Is(err, syscall.ENOTDIR) {
		return fmt.Errorf("cannot use %s as out: %w", l.dir.Path, syscall.ENOTDIR)
	}
	var listed map[string][]Output
	if err == nil {
		listed, err = parseManifest(text)
	}
	if errors.Is(err, errNewerManifest) {
		return fmt.Errorf("%s: %w", path, err)
	} else if err != nil {
		l.warn(fmt.Sprintf("%s is damaged (%v); a build writes it anew", path, err))
		return nil
	}
	for source, outputs := range listed {
		for _, o := range outputs {
			known := l.records[source].Output(o.Format, o.Variant)
			switch {
			case known == nil:
				record := l.records[source].clone()
				record.Outputs = append(record.Outputs, o)
				l.setRecord(source, record)
			case known.Key == o.Key && known.Path() == o.Path():
			case newer:
				l.replace(source, o, time.Time{})
			default:
				l.loosen(o.Files, time.Time{})
			}
		}
	}
	return nil
}
