// Package ledger keeps the books of an output folder: which files we wrote
// there, from what, and which of them may go. It is the only code that changes
// that folder.
//
// The books live in the cache's index. As the cache may be deleted, the
// manifest in the folder stands in for them when they are missing or behind.
package ledger

import (
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/watcher"
)

// Record is what is known of one source. It never changes once the ledger has it.
type Record struct {
	Inputs  []Input // the source, then its companions
	Outputs []Output
}

// Input is a scene on disk, as it was when it was last hashed.
type Input struct {
	Name   string
	Format string
	Splats int
	Bands  int
	Files  []InputFile // the one that Name names, then those that it refers to
	// Settled says that the stamps were old enough for any later write to change them.
	Settled bool
}

// InputFile is one file of an Input.
type InputFile struct {
	Name  string // relative to the input's folder
	Stamp watcher.Stamp
	Hash  cachedb.Digest // BLAKE3; zero until it is hashed
}

// Bytes is the size of all the input's files.
func (in Input) Bytes() (total int64) {
	for _, file := range in.Files {
		total += file.Stamp.Size
	}
	return total
}

// Output is a published output.
type Output struct {
	Format  string
	Variant string
	Key     cachedb.Key   // of everything that it depends on
	Steps   []cachedb.Key // the cache entries that it came from; none if only the manifest knows it
	Files   []File        // the entry point last
	Facts   pipeline.Facts
	PSNR    float64
	Reason  string  // why it was last built or restored
	Seconds float64 // how long that took
}

// File is a published file.
type File struct {
	Path   string // below the output folder
	Digest cachedb.Digest
	Size   int64
	Stamp  watcher.Stamp // when it was last known to have that content
}

// Input returns the recorded input of a name, or nil. r may be nil.
func (r *Record) Input(name string) *Input {
	for i := 0; r != nil && i < len(r.Inputs); i++ {
		if r.Inputs[i].Name == name {
			return &r.Inputs[i]
		}
	}
	return nil
}

// Output returns the recorded output of a format and variant, or nil. r may be nil.
func (r *Record) Output(format, variant string) *Output {
	for i := 0; r != nil && i < len(r.Outputs); i++ {
		if o := &r.Outputs[i]; o.Format == format && o.Variant == variant {
			return o
		}
	}
	return nil
}

func (r *Record) clone() *Record {
	if r == nil {
		return &Record{}
	}
	return &Record{Inputs: r.Inputs, Outputs: slices.Clone(r.Outputs)}
}

// Path is the path of the entry point.
func (o *Output) Path() string { return o.Files[len(o.Files)-1].Path }

// Target names the output.
func (o *Output) Target(source string) event.Target {
	return event.Target{Source: source, Format: o.Format, Variant: o.Variant, Path: o.Path()}
}

// Bytes is the size of all the output's files.
func (o *Output) Bytes() (total int64) {
	for _, file := range o.Files {
		total += file.Size
	}
	return total
}

// Hash changes when any of the output's files does.
func (o *Output) Hash() string {
	digests := make([][sha256.Size]byte, len(o.Files))
	for i, file := range o.Files {
		digests[i] = file.Digest
	}
	return pipeline.Hash(digests)
}

// has reports whether a path is that of a file of some output, in any letter case. r may be nil.
func (r *Record) has(path string) bool {
	return r != nil && slices.ContainsFunc(r.Outputs, func(o Output) bool {
		return slices.ContainsFunc(o.Files, func(file File) bool { return strings.EqualFold(file.Path, path) })
	})
}
