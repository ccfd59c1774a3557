package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
)

// These edits work on the file's rows, so that the rest of a scene keeps its
// very bytes and none of it is held in memory.

// editable matches the header of a PLY whose rows start with their position.
var editable = regexp.MustCompile(`^(ply\nformat binary_little_endian 1.0\n(?:comment .*\n)*element vertex )(\d+)` +
	`(\nproperty float x\nproperty float y\nproperty float z\n(?:property float .*\n)*end_header\n)`)

const maxHeader = 1 << 16

// rows is an open PLY.
type rows struct {
	*os.File
	beforeCount, afterCount []byte
	start                   int64
	count, width            int
}

func openRows(path string) (*rows, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(file, maxHeader))
	parts := editable.FindSubmatch(head)
	if parts == nil {
		file.Close()
		return nil, errors.Join(err, fmt.Errorf("%s cannot be edited: it must be a binary PLY of floats that starts with x, y and z", path))
	}
	r := &rows{File: file, beforeCount: parts[1], afterCount: parts[3], start: int64(len(parts[0]))}
	r.width = 4 * bytes.Count(parts[3], []byte("\nproperty"))
	r.count, _ = strconv.Atoi(string(parts[2])) // digits; reading finds a count that is too large
	return r, nil
}

func (r *rows) read(row []byte, i int) error {
	_, err := r.ReadAt(row, r.start+int64(i)*int64(r.width))
	return err
}

func (r *rows) each(do func(i int, row []byte)) error {
	body := bufio.NewReaderSize(io.NewSectionReader(r, r.start, int64(r.count)*int64(r.width)), 1<<20)
	row := make([]byte, r.width)
	for i := range r.count {
		if _, err := io.ReadFull(body, row); err != nil {
			return err
		}
		do(i, row)
	}
	return nil
}

// write writes a PLY with r's columns. Errors of w need no checking: it keeps the first.
func (r *rows) write(path string, count int, body func(w *bufio.Writer) error) error {
	return create(path, func(file io.Writer) error {
		w := bufio.NewWriterSize(file, 1<<20)
		fmt.Fprintf(w, "%s%d%s", r.beforeCount, count, r.afterCount)
		return errors.Join(body(w), w.Flush())
	})
}

// create writes a file through to the disk, so that no flushing falls into a timed run.
func create(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Sync(), file.Close())
}

func coordinate(row []byte, axis int) float32 {
	return math.Float32frombits(binary.LittleEndian.Uint32(row[4*axis:]))
}

// deleteSpot copies a PLY without the given share of its splats: those nearest to its middle row.
func deleteSpot(from, to string, share float64) error {
	r, err := openRows(from)
	if err != nil {
		return err
	}
	defer r.Close()
	centre := make([]byte, r.width)
	if err := r.read(centre, r.count/2); err != nil {
		return err
	}
	// A key is a row's squared distance above its index, so no two are equal.
	key := func(i int, row []byte) uint64 {
		var squares float32
		for axis := range 3 {
			d := coordinate(row, axis) - coordinate(centre, axis)
			squares += float32(d * d)
		}
		return uint64(math.Float32bits(squares))<<32 | uint64(i)
	}
	n, farthest := max(1, int(float64(r.count)*share)), uint64(math.MaxUint64)
	var nearest []uint64
	trim := func() {
		slices.Sort(nearest)
		nearest, farthest = nearest[:n], nearest[n-1]
	}
	err = r.each(func(i int, row []byte) {
		if k := key(i, row); k < farthest {
			if nearest = append(nearest, k); len(nearest) == 2*n {
				trim()
			}
		}
	})
	if err != nil {
		return err
	}
	trim()
	return r.write(to, r.count-n, func(w *bufio.Writer) error {
		return r.each(func(i int, row []byte) {
			if key(i, row) > farthest {
				_, _ = w.Write(row)
			}
		})
	})
}

// shuffleRows copies a PLY with its rows in a random order.
func shuffleRows(from, to string) error {
	r, err := openRows(from)
	if err != nil {
		return err
	}
	defer r.Close()
	return r.write(to, r.count, func(w *bufio.Writer) error {
		row := make([]byte, r.width)
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(r.count) {
			if err := r.read(row, i); err != nil {
				return err
			}
			_, _ = w.Write(row)
		}
		return nil
	})
}

// moveRows copies a PLY with its first n splats moved along every axis.
func moveRows(from, to string, n int, by float32) error {
	r, err := openRows(from)
	if err != nil {
		return err
	}
	defer r.Close()
	return r.write(to, r.count, func(w *bufio.Writer) error {
		return r.each(func(i int, row []byte) {
			for axis := 0; axis < 3 && i < n; axis++ {
				binary.LittleEndian.PutUint32(row[4*axis:], math.Float32bits(coordinate(row, axis)+by))
			}
			_, _ = w.Write(row)
		})
	})
}
