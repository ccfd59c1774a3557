// Package convert builds one output from one file, with no project and no cache.
package convert

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/memfs"
	"github.com/splatbuild/splatbuild/internal/pipeline"
	"github.com/splatbuild/splatbuild/internal/publish"
	"github.com/splatbuild/splatbuild/internal/source"
	"github.com/splatbuild/splatbuild/rules"
)

// Job is one conversion.
type Job struct {
	target event.Target
	output pipeline.Output
	stem   string
}

// New plans a conversion. The name of out picks the format.
func New(in, out string, settings rules.Settings) (*Job, error) {
	output, stem, err := pipeline.ForFile(filepath.Base(out), &settings)
	if err != nil {
		return nil, err
	}
	return &Job{event.Target{Source: in, Format: output.Format, Path: out}, output, stem}, nil
}

// Run converts, and reports the outcome as events. It returns only the error of ctx.
func (j *Job) Run(ctx context.Context, emit func(event.Event)) error {
	emit(event.Start{Target: j.target})
	ctx, meter := pipeline.NewMeter(ctx, j.target, emit)
	result, warnings, err := j.run(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	for _, warning := range warnings {
		emit(event.Warning{Source: j.target.Source, Message: warning})
	}
	if err != nil {
		emit(event.Failed{Source: j.target.Source, Message: pipeline.Describe(err), Outputs: []event.Target{j.target}})
		return nil
	}
	meter.Stop(&result)
	emit(result)
	return nil
}

func (j *Job) run(ctx context.Context) (result event.Output, warnings []string, err error) {
	inputs, err := statInputs(append([]string{j.target.Source}, j.output.Companions()...))
	if err != nil {
		return result, nil, err
	}
	files := &stagedFiles{job: j, dir: &publish.Dir{Path: filepath.Dir(j.target.Path)}}
	files.dir.Sweep()
	defer files.dir.Close()

	loader := pipeline.NewLoader(pipeline.OnDisk, j.target.Source, []pipeline.Output{j.output})
	report, err := loader.Encode(ctx, j.output, files, pipeline.Workspace{TempDir: files.dir.TempDir})
	warnings = report.Warnings
	if err == nil && j.output.Meshed() {
		var more []string
		more, err = pipeline.Mesh(ctx, j.output, memfs.FS(files.read), files)
		warnings = append(warnings, more...)
	}
	if err != nil {
		return result, warnings, err
	}
	pipeline.SortFiles(j.output, files.list, func(f stagedFile) string { return f.name })

	result = event.Output{Target: j.target, State: event.Built, Splats: report.Splats, Spawn: report.Spawn}
	var digests [][sha256.Size]byte
	for _, file := range files.list {
		result.Bytes += file.size
		digests = append(digests, file.digest)
	}
	result.Hash, result.ChunksBuilt = pipeline.Hash(digests), report.ChunksBuilt
	result.SourceBytes = inputs.sourceBytes

	if err = j.output.CheckSize(result.Bytes); err == nil && j.output.Scored() {
		if result.PSNR, err = loader.PSNR(ctx, j.output, memfs.FS(files.read)); err == nil {
			err = j.output.CheckPSNR(result.PSNR)
		}
	}
	if err == nil {
		err = files.commit(ctx, inputs.files)
	}
	return result, warnings, err
}

type inputFiles struct {
	files       []fs.FileInfo
	sourceBytes int64
}

// statInputs finds every file that the named scenes are made of. The first is the source.
func statInputs(scenes []string) (inputs inputFiles, err error) {
	for i, scene := range scenes {
		fsys, name := pipeline.OnDisk(scene)
		header, err := source.Probe(fsys, name)
		if err != nil && i > 0 {
			return inputs, fmt.Errorf("%s: %w", scene, err)
		} else if err != nil {
			return inputs, err
		}
		for _, name := range append(header.Files, name) {
			info, err := fs.Stat(fsys, name)
			if err != nil {
				return inputs, err
			}
			inputs.files = append(inputs.files, info)
			if i == 0 {
				inputs.sourceBytes += info.Size()
			}
		}
	}
	return inputs, nil
}
