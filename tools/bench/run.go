package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
)

const (
	peer = "splat-transform"
	// patience is the time after which a job is not run again, in seconds.
	patience = 15
)

// run is what a job took and made. The figures of a job that failed are NaN.
type run struct {
	job, tool          string
	seconds, cpu, peak float64
	size               float64 // of everything written
	path               string  // of the output
	stdout             []byte
	outputs            []event.Output
	scores             map[string]float64
}

func failedRun() *run {
	nan := math.NaN()
	return &run{seconds: nan, cpu: nan, peak: nan, size: nan}
}

func (r *run) failed() bool { return math.IsNaN(r.seconds) }

// execute runs a program once.
func (b *bench) execute(name string, args ...string) (*run, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, name, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	forgetPeak()
	start := time.Now()
	if err := cmd.Run(); err != nil {
		said := strings.TrimSpace(stdout.String() + stderr.String())
		return nil, fmt.Errorf("%s %s: %w: %s", filepath.Base(name), strings.Join(args, " "), err, said[max(0, len(said)-600):])
	}
	seconds, state := time.Since(start).Seconds(), cmd.ProcessState
	return &run{
		tool: strings.TrimSuffix(filepath.Base(name), ".exe"), seconds: seconds,
		cpu: (state.UserTime() + state.SystemTime()).Seconds(), peak: peakMemory(state), stdout: stdout.Bytes(),
	}, nil
}

// splatbuild runs our program once, and keeps what it says of its outputs.
func (b *bench) splatbuild(args ...string) (*run, error) {
	r, err := b.execute(b.binary, append(args, "--json")...)
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(r.stdout) {
		e, err := event.Parse(line)
		if err != nil {
			return nil, fmt.Errorf("splatbuild printed %q: %w", line, err)
		}
		if output, ok := e.(event.Output); ok {
			r.outputs = append(r.outputs, output)
			r.size += float64(output.Bytes)
		}
	}
	r.tool, r.stdout = "splatbuild", nil
	return r, nil
}

// measure returns the fastest of up to n tries at a job, with the greatest
// memory of any. A job of the same name is measured only once.
func (b *bench) measure(job string, n int, try func() (*run, error)) *run {
	best := b.done[job]
	if best == nil {
		log.Print(job)
		best = failedRun()
		for spent, peak := 0.0, 0.0; n > 0 && spent < patience; n-- {
			r, err := try()
			if b.failed(err) {
				best = failedRun()
				break
			}
			if spent, peak = spent+r.seconds, max(peak, r.peak); best.failed() || r.seconds < best.seconds {
				best = r
			}
			best.peak = peak
		}
		best.job, b.done[job] = job, best
	}
	if !slices.Contains(b.section.runs, best) {
		b.section.runs = append(b.section.runs, best)
	}
	return best
}

// outputNames gives the file name that picks each format.
var outputNames = map[string]string{"SOG": "out.sog", "SPZ": "out.spz", "LOD": "lod-meta.json", "voxels": "out.voxel.json", "PLY": "out.ply"}

// convert measures splatbuild convert with the given settings.
func (b *bench) convert(s scene, format string, settings ...string) *run {
	var folder string
	job := strings.Join(append([]string{s.name + " " + format}, settings...), ", ")
	r := b.measure(job, b.runs, func() (*run, error) {
		_ = os.RemoveAll(folder) // every try gives the same bytes
		folder = b.folder()
		args := []string{"convert", s.path, filepath.Join(folder, outputNames[format])}
		for _, setting := range settings {
			args = append(args, "--set", setting)
		}
		return b.splatbuild(args...)
	})
	if folder != "" {
		r.path = filepath.Join(folder, outputNames[format])
	}
	return r
}

// transform runs splat-transform once.
func (b *bench) transform(output string, args ...string) (*run, error) {
	r, err := b.execute(peer, slices.Concat([]string{"-q", "-g", "cpu"}, args, []string{output})...)
	if err != nil {
		return nil, err
	}
	r.path = output
	err = filepath.WalkDir(filepath.Dir(output), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			r.size += float64(info.Size())
		}
		return err
	})
	return r, err
}

// peerConvert measures splat-transform with the given flags.
func (b *bench) peerConvert(s scene, format string, flags ...string) *run {
	job := strings.Join(append([]string{s.name, format, "by the peer"}, flags...), " ")
	return b.measure(job, 1, func() (*run, error) {
		return b.transform(filepath.Join(b.folder(), outputNames[format]), append([]string{s.path}, flags...)...)
	})
}

// yardstick is the peer's SOG without SH: with SH, it needs a GPU to finish.
func (b *bench) yardstick(s scene) *run { return b.peerConvert(s, "SOG", "-H", "0") }

// score adds what score.py says of r's output, beside another file, to its scores.
func (b *bench) score(verb, first string, r *run) {
	if r.failed() {
		return
	}
	log.Print("score.py ", verb, ": ", r.job)
	result, err := b.execute(filepath.Join(b.shared, "tools", "score.py"), verb, first, r.path)
	var fields map[string]any
	if b.failed(err) || b.failed(json.Unmarshal(result.stdout, &fields)) {
		return
	}
	if r.scores == nil {
		r.scores = map[string]float64{}
	}
	for name, value := range fields {
		if number, ok := value.(float64); ok {
			r.scores[name] = number
		}
	}
}

// scored returns one of the figures that score gave, or NaN.
func (r *run) scored(name string) float64 {
	if value, ok := r.scores[name]; ok {
		return value
	}
	return math.NaN()
}
