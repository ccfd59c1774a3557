// Package formats holds what the format packages below it share. Each of
// those has one format's reader and writer, and knows nothing of rules or the cache.
package formats

// Generator names this program in the files that it writes. It has no version,
// so that a new release leaves unchanged outputs byte for byte the same.
const Generator = "splatbuild"

// File is one file of an output that has several.
type File struct {
	Name string // relative to the output's folder, with forward slashes
	Data []byte
}

// Sink takes the files of an output, one call at a time, the entry point last.
// It does not keep Data after it returns.
type Sink func(File) error
