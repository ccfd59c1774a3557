package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

const (
	// quickRuns is how many more tries a job of a few milliseconds gets.
	quickRuns = 3
	// settle is longer than a build distrusts a file's fresh time stamp.
	settle = 4 * time.Second
)

func (b *bench) cache() {
	small, find := b.noOp(1000)
	b.section.target("nothing to do for 1,000 sources: time over that of find", small.seconds/find.seconds, atMost(10))
	large, _ := b.noOp(10000)
	b.section.target("nothing to do for 10,000 sources: time over that for 1,000", large.seconds/small.seconds, atMost(scaleLimit))
	b.with("village", func(s scene) {
		hash := b.measure(s.name+", openssl dgst -sha256", b.runs, func() (*run, error) { return b.execute("openssl", "dgst", "-sha256", s.path) })
		b.section.target("village's four outputs restored in a fresh checkout: time over openssl's", b.restore(s).seconds/hash.seconds, atMost(3))
	})
}

// noOp measures a build with nothing to do, and find on its sources and outputs.
func (b *bench) noOp(sources int) (build, find *run) {
	p, err := b.manySources(sources)
	defer os.RemoveAll(string(p))
	if b.failed(err) {
		return failedRun(), failedRun()
	}
	count := number(float64(sources))
	build = b.measure("nothing to do for "+count+" sources", quickRuns*b.runs, func() (*run, error) { return b.buildNothing(p) })
	find = b.measure("find -size on "+count+" sources and their outputs", quickRuns*b.runs, func() (*run, error) {
		return b.execute("find", p.assets(), p.out(), "-size", "+1000M") // asking for the size makes it stat every file
	})
	return build, find
}

// manySources returns a project of small, distinct sources, a hundred to a folder, that is up to date.
func (b *bench) manySources(n int) (project, error) {
	p, err := b.emptyProject("", "sog")
	if err != nil {
		return p, err
	}
	for i := range n {
		var file bytes.Buffer
		if err := ply.Write(b.ctx, &file, testkit.Scene(uint64(i), 8, 0)); err != nil {
			return p, err
		}
		folder := filepath.Join(p.assets(), fmt.Sprint(i/100))
		if err := os.MkdirAll(folder, 0o777); err != nil {
			return p, err
		}
		if err := os.WriteFile(filepath.Join(folder, fmt.Sprint(i, ".ply")), file.Bytes(), 0o666); err != nil {
			return p, err
		}
	}
	if _, err := b.build(p); err != nil {
		return p, err
	}
	time.Sleep(settle)
	_, err = b.buildNothing(p)
	return p, err
}

// restore measures a build in a new folder, from the cache of another.
func (b *bench) restore(s scene) *run {
	first, err := b.newProject(s, "", fourOutputs...)
	defer os.RemoveAll(string(first))
	if err == nil {
		_, err = b.build(first)
	}
	if b.failed(err) {
		return failedRun()
	}
	return b.measureFresh(s, "restored from a warm cache", first.cache(), b.buildNothing)
}

// measureFresh measures a build of all four outputs, in a new project each time.
func (b *bench) measureFresh(s scene, how, cache string, build func(project) (*run, error)) *run {
	return b.measure(s.name+", four outputs, "+how, b.runs, func() (*run, error) {
		p, err := b.newProject(s, cache, fourOutputs...)
		defer os.RemoveAll(string(p))
		if err != nil {
			return nil, err
		}
		return build(p)
	})
}

func (b *bench) allOutputs() {
	b.with("village", func(s scene) {
		cold := b.measureFresh(s, "cold build", "", b.build)
		b.section.target("village's four outputs from nothing: time over its yardstick", cold.seconds/b.yardstick(s).seconds, atMost(1.5))
	})
}
