// Bench runs splatbuild and splat-transform side by side on a folder of PLYs,
// and prints the tables of docs/benchmarks.md.
//
//	eval "$(../shared/tools/peers)"
//	go run ./tools/bench [flags] "$(../shared/tools/scenes)"
//
// Every PLY gets SOG and SPZ rows. The targets name their scenes (house,
// village, city, biker, playbot, flowers), and are skipped where one is absent.
// It exits with 1 if a step failed; a missed target is only reported.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/splatbuild/splatbuild/internal/source"
)

type suite struct {
	name, title string
	run         func(*bench)
}

var suites = []suite{
	{"sog", "SOG", (*bench).sog},
	{"spz", "SPZ", (*bench).spz},
	{"lod", "Streamed LOD", (*bench).lod},
	{"voxel", "Voxels and collision", (*bench).voxel},
	{"cache", "Cache", (*bench).cache},
	{"reload", "Hot reload", (*bench).reload},
	{"all", "All four outputs", (*bench).allOutputs},
}

// bench is one invocation. It keeps every run, so that suites share them.
type bench struct {
	ctx            context.Context
	binary, shared string
	work           string // a temporary folder
	runs           int
	errors, psnr   bool
	scenes         []scene
	done           map[string]*run
	section        *section // of the suite that is running
	failures       int
}

// scene is a PLY to build from.
type scene struct {
	source.Header
	name, path string
	size       float64
}

func main() {
	log.SetFlags(log.Ltime)
	b := &bench{done: map[string]*run{}}
	var names []string
	for _, s := range suites {
		names = append(names, s.name)
	}
	chosen := flag.String("suites", strings.Join(names, ","), "the suites to run")
	only := flag.String("scenes", "", "the scenes to use, by name with commas (default: every PLY in the folder)")
	flag.IntVar(&b.runs, "runs", 3, "report the best of this many runs of splatbuild")
	flag.BoolVar(&b.errors, "errors", true, "measure each attribute's error with score.py")
	flag.BoolVar(&b.psnr, "psnr", false, "measure rendered PSNR with score.py, which is slow")
	flag.StringVar(&b.binary, "binary", "", "the splatbuild to run (default: build ./cmd/splatbuild)")
	flag.StringVar(&b.shared, "shared", filepath.Join("..", "shared"), "the folder with tools/score.py and data/")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run ./tools/bench [flags] FOLDER")
		flag.PrintDefaults()
	}
	flag.Parse()
	wanted := strings.Split(*chosen, ",")
	unknown := slices.ContainsFunc(wanted, func(name string) bool { return !slices.Contains(names, name) })
	if flag.NArg() != 1 || b.runs < 1 || unknown {
		flag.Usage()
		os.Exit(2)
	}
	if err := b.main(flag.Arg(0), wanted, *only); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) main(folder string, wanted []string, only string) (err error) {
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if b.scenes, err = findScenes(folder, only); err != nil {
		return err
	}
	if _, err := exec.LookPath(peer); err != nil {
		return fmt.Errorf(`%s is not on PATH: run eval "$(../shared/tools/peers)"`, peer)
	}
	if b.work, err = os.MkdirTemp("", "splatbuild-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	if b.binary == "" {
		b.binary = filepath.Join(b.work, "splatbuild.exe") // Windows needs the ending, and others do not mind it
		if _, err := b.execute("go", "build", "-o", b.binary, "github.com/splatbuild/splatbuild/cmd/splatbuild"); err != nil {
			return err
		}
	}
	fmt.Print(b.describeSetup())
	for _, s := range suites {
		if slices.Contains(wanted, s.name) {
			b.section = &section{title: s.title}
			if s.run(b); b.ctx.Err() != nil {
				return errors.New("interrupted")
			}
			fmt.Print(b.section.markdown())
		}
	}
	if b.failures > 0 {
		return fmt.Errorf("%d steps failed", b.failures)
	}
	return nil
}

func findScenes(folder, only string) (scenes []scene, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name, isPLY := strings.CutSuffix(entry.Name(), ".ply")
		if !isPLY || only != "" && !slices.Contains(strings.Split(only, ","), name) {
			continue
		}
		s, err := openScene(name, filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, err
		}
		scenes = append(scenes, s)
	}
	if scenes == nil {
		return nil, fmt.Errorf("%s holds no PLY to measure: ../shared/tools/scenes writes some", folder)
	}
	return scenes, nil
}

func openScene(name, path string) (s scene, err error) {
	if s.path, err = filepath.Abs(path); err != nil {
		return s, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return s, err
	}
	s.name, s.size = name, float64(info.Size())
	if s.Header, err = source.Probe(os.DirFS(filepath.Dir(path)), filepath.Base(path)); err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// with calls measure if the named scene is there, and notes it if not.
func (b *bench) with(name string, measure func(scene)) {
	if i := slices.IndexFunc(b.scenes, func(s scene) bool { return s.name == name }); i >= 0 {
		measure(b.scenes[i])
	} else {
		b.section.note("Skipped what needs " + name + ".ply.")
	}
}

// failed reports err, if it is one. The benchmark goes on with its other steps.
func (b *bench) failed(err error) bool {
	if err != nil && b.ctx.Err() == nil {
		log.Print(err)
		b.failures++
		b.section.note("Failed: " + err.Error())
	}
	return err != nil
}

// folder returns a new empty folder.
func (b *bench) folder() string {
	path, err := os.MkdirTemp(b.work, "")
	if b.failed(err) {
		return b.work
	}
	return path
}
