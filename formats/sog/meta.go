package sog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"strings"

	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/splat"
)

// meta is meta.json, in either version.
type meta struct {
	Version   *int       `json:"version"` // missing in version 1
	Asset     any        `json:"asset,omitempty"`
	Count     *int       `json:"count"`
	Antialias bool       `json:"antialias"`       // the specification's key
	Model     string     `json:"model,omitempty"` // the readers' key
	Means     attribute  `json:"means"`
	Scales    attribute  `json:"scales"`
	Quats     attribute  `json:"quats"`
	SH0       attribute  `json:"sh0"`
	SHN       *attribute `json:"shN,omitempty"`
}

type attribute struct {
	Count    int        `json:"count,omitempty"`
	Bands    int        `json:"bands,omitempty"`
	Shape    []int      `json:"shape,omitempty"`    // version 1
	Encoding string     `json:"encoding,omitempty"` // version 1
	Mins     numbers    `json:"mins,omitempty"`
	Maxs     numbers    `json:"maxs,omitempty"`
	Codebook []*float32 `json:"codebook,omitempty"` // old files have null for the first level
	Files    []string   `json:"files"`
}

// numbers is a list, or in version 1 sometimes a bare number.
type numbers []float64

func (n *numbers) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		*n = make(numbers, 1)
		return json.Unmarshal(data, &(*n)[0])
	}
	return json.Unmarshal(data, (*[]float64)(n))
}

func (a *attribute) setCodebook(levels [codebook.Size]float32) {
	a.Codebook = make([]*float32, len(levels))
	for i := range levels {
		a.Codebook[i] = &levels[i]
	}
}

// readMeta reads and checks meta.json, and turns its file names into names in fsys.
func readMeta(fsys fs.FS, name string) (*meta, error) {
	data, err := readFile(fsys, name, maxMetaBytes)
	if err != nil {
		return nil, err
	}
	m := new(meta)
	// A Decoder, unlike Unmarshal, tells a short text from a wrong one.
	err = json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff")))).Decode(m)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fmt.Errorf("%s is cut short: %w", path.Base(name), io.ErrUnexpectedEOF)
	}
	if err == nil {
		err = m.check(path.Dir(name))
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a usable SOG description: %w", path.Base(name), err)
	}
	return m, nil
}

func (m *meta) legacy() bool { return m.Version == nil || *m.Version == 1 }

func (m *meta) check(folder string) error {
	if !m.legacy() && *m.Version != 2 {
		return fmt.Errorf("version %d is not supported: export the scene as SOG version 2 or as PLY", *m.Version)
	}
	if m.legacy() && len(m.Means.Shape) > 0 {
		m.Count = &m.Means.Shape[0]
	}
	switch {
	case m.Count == nil:
		return errors.New("it gives no count of splats")
	case *m.Count < 0 || *m.Count > MaxSplats:
		return fmt.Errorf("it declares %d splats, and the limit is %d", *m.Count, MaxSplats)
	case m.Quats.Encoding != "" && m.Quats.Encoding != "quaternion_packed":
		return fmt.Errorf("quats.encoding %.40q is not supported: export the scene again with a current tool", m.Quats.Encoding)
	}
	for _, part := range m.parts() {
		if err := part.check(folder, m.legacy()); err != nil {
			return fmt.Errorf("%s.%w", part.key, err)
		}
	}
	if m.SHN != nil && (m.SHN.Count < 0 || m.SHN.Count > MaxPalette) {
		return fmt.Errorf("shN.count is %d, and the limit is %d", m.SHN.Count, MaxPalette)
	}
	if m.SHN != nil && (m.SHN.Bands < 0 || m.SHN.Bands > splat.MaxBands) {
		return fmt.Errorf("shN.bands is %d, and the limit is %d", m.SHN.Bands, splat.MaxBands)
	}
	return nil
}

// part is an attribute with what it must hold.
type part struct {
	*attribute
	key      string
	files    int
	ranges   int  // how many mins and maxs
	codebook bool // which takes the place of the ranges in version 2
}

func (m *meta) parts() []part {
	parts := []part{
		{&m.Means, "means", 2, 3, false},
		{&m.Quats, "quats", 1, 0, false},
		{&m.Scales, "scales", 1, 3, true},
		{&m.SH0, "sh0", 1, 4, true},
	}
	if m.SHN != nil {
		parts = append(parts, part{m.SHN, "shN", 2, 1, true})
	}
	return parts
}

func (p part) check(folder string, legacy bool) error {
	if len(p.Files) != p.files {
		return fmt.Errorf("files has %d names and needs %d", len(p.Files), p.files)
	}
	for i, name := range p.Files {
		clean := path.Clean(name)
		if !fs.ValidPath(clean) || clean == "." || strings.ContainsAny(name, "\\:\x00") {
			return fmt.Errorf("files names %.80q, which is not a file inside its folder", name)
		}
		p.Files[i] = path.Join(folder, clean)
	}
	if p.codebook && !legacy {
		return p.checkCodebook()
	}
	if len(p.Mins) < p.ranges || len(p.Maxs) < p.ranges {
		return fmt.Errorf("mins and maxs need %d numbers each", p.ranges)
	}
	limit := 1e30
	if p.key == "means" {
		limit = 89 // e to this power is just above the largest float32
	}
	for i := range p.ranges {
		if math.Abs(p.Mins[i]) > limit || math.Abs(p.Maxs[i]) > limit {
			return fmt.Errorf("mins and maxs must lie within ±%g", limit)
		}
	}
	return nil
}

func (p part) checkCodebook() error {
	book := p.Codebook
	if len(book) == 0 || len(book) > codebook.Size {
		return fmt.Errorf("codebook has %d numbers and needs %d", len(book), codebook.Size)
	}
	for i, level := range book {
		if level == nil && (i > 0 || len(book) == 1) {
			return fmt.Errorf("codebook has no number at index %d", i)
		}
	}
	if book[0] == nil { // continue the others downward, as the PlayCanvas engine does
		second, last := float64(*book[1]), float64(*book[len(book)-1])
		book[0] = new(float32(min(max(second-(last-second)/255, -math.MaxFloat32), math.MaxFloat32)))
	}
	return nil
}

// levels returns the value of each byte in one channel of an attribute's image.
func (m *meta) levels(a *attribute, channel int) (levels [codebook.Size]float32) {
	for i := range levels {
		if m.legacy() {
			levels[i] = float32(a.Mins[channel] + float64(i)*(a.Maxs[channel]-a.Mins[channel])/255)
		} else {
			levels[i] = *a.Codebook[min(i, len(a.Codebook)-1)]
		}
	}
	return levels
}

func (m *meta) model() splat.Model {
	switch {
	case m.Model == splat.Flat.String():
		return splat.Flat
	case m.Model == splat.Antialiased.String() || m.Model == "" && m.Antialias:
		return splat.Antialiased
	}
	return splat.Plain
}

// readFile returns a file's content, unless it has more than limit bytes.
func readFile(fsys fs.FS, name string, limit int64) ([]byte, error) {
	file, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > limit {
		return nil, fmt.Errorf("%s has %d bytes, and the limit for it is %d", path.Base(name), info.Size(), limit)
	}
	// The stated size may be a lie, so memory grows with what is really there.
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(info.Size(), 0), 8<<20)+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(file, limit)); err != nil {
		return nil, fmt.Errorf("reading %s: %w", path.Base(name), err)
	}
	return buffer.Bytes(), nil
}
