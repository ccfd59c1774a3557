package convert

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/publish"
)

// stagedFiles takes an output's files and holds them back until all are made.
type stagedFiles struct {
	job  *Job
	dir  *publish.Dir
	list []stagedFile
}

type stagedFile struct {
	publish.Staged
	name   string // as the pipeline calls it
	digest [sha256.Size]byte
	size   int64
}

func (s *stagedFiles) Add(name string, data []byte) error {
	return s.Write(name, publish.Bytes(data))
}

func (s *stagedFiles) Write(name string, write func(io.Writer) error) error {
	j, path := s.job, name
	if name == j.output.Entry() {
		path = filepath.Base(j.target.Path)
	} else if !j.output.InFolder() {
		path = j.output.Path(j.stem, name)
	}
	hash := sha256.New()
	staged, err := s.dir.Stage(path, func(w io.Writer) error { return write(io.MultiWriter(w, hash)) })
	if err != nil {
		return err
	}
	info, err := os.Stat(staged.Temp)
	if err == nil {
		s.list = append(s.list, stagedFile{staged, name, [sha256.Size]byte(hash.Sum(nil)), info.Size()})
	}
	return err
}

func (s *stagedFiles) read(name string) ([]byte, error) {
	for _, file := range s.list {
		if file.name == name {
			return os.ReadFile(file.Temp)
		}
	}
	return nil, fs.ErrNotExist
}

// commit publishes the files that differ from what is there.
func (s *stagedFiles) commit(ctx context.Context, inputs []fs.FileInfo) error {
	isInput := func(name string) bool {
		existing, err := os.Stat(s.dir.Join(name))
		return err == nil && slices.ContainsFunc(inputs, func(in fs.FileInfo) bool { return os.SameFile(in, existing) })
	}
	var changed []publish.Staged
	for _, file := range s.list {
		if isInput(file.Name) {
			return fmt.Errorf("%s is a source and would be overwritten; write somewhere else", s.dir.Join(file.Name))
		}
		if !s.dir.Holds(file.Name, file.size, file.digest) {
			changed = append(changed, file.Staged)
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	replaced := s.replacedChunks()
	if err := s.dir.Commit(changed...); err != nil {
		return err
	}
	for _, name := range replaced {
		if !isInput(name) {
			_ = s.dir.Remove(name) // the conversion is whole without it
		}
	}
	return nil
}

// ownChunk matches the files of a chunk that is named by its content, as only splatbuild's are.
var ownChunk = regexp.MustCompile(`^(\d+|env)_[0-9a-f]{16}/[^/]+$`)

// replacedChunks lists the files that an earlier conversion's index names and the new one does not.
func (s *stagedFiles) replacedChunks() []string {
	if s.job.output.Format != pipeline.LOD {
		return nil
	}
	old, err := lod.Open(pipeline.OnDisk(s.job.target.Path))
	if err != nil {
		return nil
	}
	kept := map[string]bool{}
	for _, file := range s.list {
		kept[file.Name] = true
	}
	return slices.DeleteFunc(old.Files(), func(name string) bool { return kept[name] || !ownChunk.MatchString(name) })
}
