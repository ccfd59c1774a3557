package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/splatbuild/splatbuild/internal/event"
)

const (
	// reloadTimeout bounds the whole life of the daemon.
	reloadTimeout = 2 * time.Minute
	pollEvery     = 5 * time.Millisecond
	// pauseBetweenSaves lets the daemon finish what follows a build, such as thumbnails.
	pauseBetweenSaves = 2 * time.Second
)

func (b *bench) reload() {
	b.with("house", func(s scene) {
		ours := b.measureReload(s)
		b.section.target("from saving house to its new SOG being served: time over its yardstick", ours.seconds/b.yardstick(s).seconds, atMost(0.25))
	})
}

func (b *bench) measureReload(s scene) *run {
	ctx, cancel := context.WithTimeout(b.ctx, reloadTimeout)
	defer cancel()
	p, err := b.newProject(s, "", "sog")
	if b.failed(err) {
		return failedRun()
	}
	url, stop, err := b.watch(ctx, p)
	if b.failed(err) {
		return failedRun()
	}
	defer stop()
	url += "assets/" + s.name + ".sog"
	folder, edits := b.folder(), 0
	return b.measure(s.name+" saved, until the new SOG is served", b.runs, func() (*run, error) {
		// Each save is of a scene that the cache has not seen, whose SOG is known beforehand.
		edits++
		edited, sog := filepath.Join(folder, "edited.ply"), filepath.Join(folder, fmt.Sprint(edits, ".sog"))
		if err := deleteSpot(s.path, edited, editedShare*float64(edits)); err != nil {
			return nil, err
		}
		if _, err := b.splatbuild("convert", edited, sog); err != nil {
			return nil, err
		}
		want, err := os.ReadFile(sog)
		if err != nil {
			return nil, err
		}
		time.Sleep(pauseBetweenSaves)
		if err := save(edited, p.source(s)); err != nil {
			return nil, err
		}
		saved := time.Now()
		err = awaitBody(ctx, url, want)
		return &run{tool: "splatbuild", seconds: time.Since(saved).Seconds(), cpu: math.NaN(), peak: math.NaN(), size: float64(len(want))}, err
	})
}

// save overwrites a file in place, as most exporters do.
func save(from, to string) error {
	file, err := os.Create(to)
	if err != nil {
		return err
	}
	return errors.Join(copyFrom(file, from), file.Close())
}

// watch starts the daemon and waits for its first build. The URL ends in a slash.
func (b *bench) watch(ctx context.Context, p project) (url string, stop func(), err error) {
	cmd := exec.CommandContext(ctx, b.binary, "-C", string(p), "watch", "--listen", "127.0.0.1:0", "--json")
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return "", nil, err
	}
	if err := cmd.Start(); err != nil {
		return "", nil, err
	}
	stop = func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // which only says that it was killed
	}
	idle := false
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		switch e, _ := event.Parse(lines.Bytes()); e := e.(type) {
		case event.Ready:
			url = strings.TrimSuffix(e.URL, "/") + "/"
		case event.Idle:
			idle = true
		}
		if idle && url != "" {
			go io.Copy(io.Discard, stdout) //nolint:errcheck // only keeps the pipe from filling
			return url, stop, nil
		}
	}
	stop()
	return "", nil, errors.New("splatbuild watch ended before it was ready and idle")
}

// awaitBody asks for url until the answer is want.
func awaitBody(ctx context.Context, url string, want []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	for ; ; time.Sleep(pollEvery) {
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		body, err := io.ReadAll(response.Body)
		response.Body.Close()
		switch {
		case err != nil || bytes.Equal(body, want):
			return err
		case response.StatusCode == http.StatusOK:
			// Fetching the old file again and again would slow the build down.
			request.Header.Set("If-None-Match", response.Header.Get("ETag"))
		case response.StatusCode != http.StatusNotModified:
			return fmt.Errorf("GET %s: %s", url, response.Status)
		}
	}
}
