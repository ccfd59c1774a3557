package lod

import (
	"encoding/json"
	"strconv"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/splat"
)

// formatVersion is the version of streamed SOG that is written, and the newest that is read.
const formatVersion = 1

// index is lod-meta.json. Files from before version 1 have no version, asset or counts.
type index struct {
	Version int `json:"version"`
	Asset   struct {
		Generator string `json:"generator"`
	} `json:"asset"`
	Count       int      `json:"count"`
	Counts      []int    `json:"counts"`
	Levels      int      `json:"lodLevels"`
	Model       string   `json:"model,omitempty"`
	Environment string   `json:"environment,omitempty"`
	Filenames   []string `json:"filenames"`
	Tree        *node    `json:"tree"`

	// Hierarchical makes the PlayCanvas engine read the tree in another way.
	Hierarchical bool `json:"hierarchical,omitempty"`
}

type node struct {
	Bound    *bound         `json:"bound"`
	Children []*node        `json:"children,omitempty"`
	Runs     map[string]run `json:"lods,omitempty"` // by level
}

// bound has slices so that a wrong length shows.
type bound struct {
	Min []float64 `json:"min"`
	Max []float64 `json:"max"`
}

func (b *bound) box() splat.Box { return splat.Box{Min: [3]float64(b.Min), Max: [3]float64(b.Max)} }

type run struct {
	File   int `json:"file"`
	Offset int `json:"offset"`
	Count  int `json:"count"`
}

func (x *index) encode() ([]byte, error) {
	data, err := json.Marshal(x)
	return append(data, '\n'), err
}

// index is called once every chunk is written.
func (p *plan) index() *index {
	x := &index{Version: formatVersion, Levels: p.Levels, Counts: make([]int, p.Levels)}
	x.Asset.Generator = formats.Generator
	if p.info.Model != splat.Plain {
		x.Model = p.info.Model.String()
	}
	runs, boxes := map[*cell]map[string]run{}, map[*cell]splat.Box{}
	for file, c := range p.chunks {
		name := c.folder + "/" + sog.MetaName
		if c == p.environment {
			x.Environment = name
			continue
		}
		x.Filenames = append(x.Filenames, name)
		measured, offset := c.notes.Runs, 0
		for _, b := range c.blocks {
			for _, leaf := range b.leaves {
				if c.level == 0 {
					runs[leaf], boxes[leaf] = map[string]run{}, splat.EmptyBox()
				}
				runs[leaf][strconv.Itoa(c.level)] = run{File: file, Offset: offset, Count: measured[0].Count}
				boxes[leaf] = boxes[leaf].Union(measured[0].Bound)
				measured, offset = measured[1:], offset+measured[0].Count
			}
		}
		x.Counts[c.level] += offset
		x.Count += offset
	}
	var convert func(c *cell) *node
	convert = func(c *cell) *node {
		n, box := &node{Runs: runs[c]}, boxes[c]
		if c.children != nil {
			n.Children = []*node{convert(c.children[0]), convert(c.children[1])}
			box = n.Children[0].Bound.box().Union(n.Children[1].Bound.box())
		}
		n.Bound = &bound{Min: box.Min[:], Max: box.Max[:]}
		return n
	}
	x.Tree = convert(p.root)
	return x
}
