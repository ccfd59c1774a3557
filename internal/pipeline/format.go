// Package pipeline turns a source and its settings into the files of an
// output. It knows nothing of the cache; convert and build both go through it,
// which is why they give the same bytes.
package pipeline

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/rules"
	"github.com/splatbuild/splatbuild/splat"
)

// The output formats, as rules name them.
const (
	SPZ   = "spz"
	PLY   = "ply"
	SOG   = "sog"
	Voxel = "voxel"
	LOD   = "lod"
)

// Formats lists the formats, the quickest to build first.
var Formats = []string{SPZ, PLY, SOG, Voxel, LOD}

// Files inside an output are named without the source's name, so that a
// renamed source is a cache hit. Those that start with anonymous get the stem in its place.
const (
	anonymous   = "scene"
	voxelHeader = anonymous + ".voxel.json"
	voxelBody   = anonymous + ".voxel.bin"
	collision   = anonymous + ".collision.glb"
)

// Output is one format with the settings to build it by.
type Output struct {
	Format   string
	Settings *rules.Settings
}

// Files takes an output's files.
type Files interface {
	Add(name string, data []byte) error
	Write(name string, write func(io.Writer) error) error
}

// Facts describe an output. They hold no path or time, as they are cached with it.
type Facts struct {
	Splats   int         `json:"splats"`
	Bounds   splat.Box   `json:"bounds"`           // of the centres, in the world frame
	Levels   []int       `json:"levels,omitempty"` // splats in each LOD level
	Origin   *[3]float64 `json:"origin,omitempty"`
	Spawn    *[3]float64 `json:"spawn,omitempty"`
	Warnings []string    `json:"warnings,omitempty"`
}

// InFolder reports whether the output's files have a folder of their own.
func (o Output) InFolder() bool {
	return o.Format == LOD || o.Format == SOG && !o.Settings.SOG.Bundle
}

// Entry is the name of the file that a reader opens first.
func (o Output) Entry() string {
	switch {
	case o.Format == LOD:
		return lod.MetaName
	case o.InFolder():
		return sog.MetaName
	case o.Format == Voxel:
		return voxelHeader
	}
	return anonymous + "." + o.Format
}

// Owns reports whether the output can have a file of this name.
func (o Output) Owns(name string) bool {
	switch {
	case name == o.Entry():
		return true
	case o.Format == LOD:
		return strings.Count(name, "/") == 1 && (strings.HasSuffix(name, ".webp") || strings.HasSuffix(name, "/"+sog.MetaName))
	case o.InFolder():
		return !strings.Contains(name, "/") && strings.HasSuffix(name, ".webp")
	}
	return o.Format == Voxel && (name == voxelBody || name == collision)
}

// Path returns where one of the output's files goes, given the stem of its paths.
func (o Output) Path(stem, name string) string {
	switch {
	case o.Format == LOD:
		return stem + ".lod/" + name
	case o.InFolder():
		return stem + "/" + name
	}
	return stem + strings.TrimPrefix(name, anonymous)
}

// Companions lists the other scenes that the output is made from.
func (o Output) Companions() []string {
	if o.Format != LOD {
		return nil
	}
	names := append([]string(nil), o.Settings.LOD.LevelSources...)
	if o.Settings.LOD.Environment != "" {
		names = append(names, o.Settings.LOD.Environment)
	}
	return names
}

// ForFile returns the output that a file name asks for, and the stem of its
// paths; that is "" if its files lie beside the name under their own names.
// The name decides settings.SOG.Bundle.
func ForFile(name string, settings *rules.Settings) (o Output, stem string, err error) {
	lower := strings.ToLower(name)
	settings.SOG.Bundle = lower != sog.MetaName
	if strings.HasSuffix(lower, ".compressed.ply") {
		return o, "", fmt.Errorf("%s: compressed PLY is read but not written; ask for .ply or .sog", name)
	}
	for _, format := range Formats {
		o = Output{Format: format, Settings: settings}
		if o.InFolder() && lower == o.Entry() {
			return o, "", nil
		}
		if suffix := o.Path("", o.Entry()); !o.InFolder() && strings.HasSuffix(lower, suffix) && lower != suffix {
			return o, name[:len(name)-len(suffix)], nil
		}
	}
	return o, "", fmt.Errorf("%s: the name does not say which format to write; end it in .sog, .spz, .voxel.json or .ply, or call it meta.json or lod-meta.json", name)
}

// Hash names a version of an output: the SHA-256 of its file or, if it has
// several, of their hashes in order.
func Hash(digests [][sha256.Size]byte) string {
	if len(digests) == 1 {
		return hex.EncodeToString(digests[0][:])
	}
	hash := sha256.New()
	for _, digest := range digests {
		hash.Write(digest[:])
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// SortFiles puts an output's files in their one fixed order: by name, the entry point last.
func SortFiles[F any](o Output, files []F, name func(F) string) {
	rank := func(f F) string {
		if name(f) == o.Entry() {
			return "1"
		}
		return "0" + name(f)
	}
	slices.SortFunc(files, func(a, b F) int { return strings.Compare(rank(a), rank(b)) })
}

// NameOf is the inverse of Path, for a path that starts with the stem.
func (o Output) NameOf(stem, path string) string {
	if o.InFolder() {
		return strings.TrimPrefix(path, o.Path(stem, ""))
	}
	return anonymous + strings.TrimPrefix(path, stem)
}
