package sog

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// The images of a SOG, in the order of meta.files.
const (
	meansLow = iota
	meansHigh
	quats
	scales
	sh0
	centroids
	labels
	imageCount
)

// files lists the images.
func (m *meta) files() (names []string) {
	for _, part := range m.parts() {
		names = append(names, part.Files...)
	}
	return names
}

// ReadInfo describes the SOG whose meta.json is at metaName, and lists its
// images by their names in fsys. It decodes none of them.
func ReadInfo(fsys fs.FS, metaName string) (info splat.Info, files []string, err error) {
	m, err := readMeta(fsys, metaName)
	if err != nil {
		return info, nil, err
	}
	info, files = splat.Info{Count: *m.Count, Model: m.model()}, m.files()
	if m.SHN != nil {
		if info.Bands = m.SHN.Bands; info.Bands == 0 { // older files leave it to the image's width
			p, err := m.open(fsys, centroids)
			if err != nil {
				return splat.Info{}, nil, err
			}
			info.Bands = bandsOf(p.width)
		}
	}
	return info, files, nil
}

// bandsOf returns the bands of a centroid image of that width, or 0.
func bandsOf(width int) int {
	for bands := 1; bands <= splat.MaxBands; bands++ {
		if width == entriesPerRow*splat.Coefficients(bands) {
			return bands
		}
	}
	return 0
}

// open reads one of the images and checks that its size suits the description.
func (m *meta) open(fsys fs.FS, which int) (*picture, error) {
	if which != centroids {
		p, err := openPicture(fsys, m.files()[which], *m.Count)
		if err == nil && p.width*p.height < *m.Count {
			return nil, fmt.Errorf("%s is %d by %d, too small for %d splats", p.name, p.width, p.height, *m.Count)
		}
		return p, err
	}
	p, err := openPicture(fsys, m.files()[which], MaxPalette*splat.Coefficients(splat.MaxBands))
	switch {
	case err != nil:
		return nil, err
	case bandsOf(p.width) == 0:
		return nil, fmt.Errorf("%s is %d wide, and must be 192, 512 or 960", p.name, p.width)
	case m.SHN.Bands != 0 && m.SHN.Bands != bandsOf(p.width):
		return nil, fmt.Errorf("%s is %d wide, which does not fit %d SH bands", p.name, p.width, m.SHN.Bands)
	case p.height*entriesPerRow < m.SHN.Count:
		return nil, fmt.Errorf("%s has %d rows, too few for %d palette entries", p.name, p.height, m.SHN.Count)
	}
	return p, nil
}

// Read returns the scene of the SOG whose meta.json is at metaName. The files
// need not be trusted: sizes are checked against limits before memory is set
// aside, and no name leads outside the folder of metaName (symbolic links are
// up to fsys). The error for a file that is cut short wraps io.ErrUnexpectedEOF.
func Read(ctx context.Context, fsys fs.FS, metaName string) (*splat.Scene, error) {
	m, err := readMeta(fsys, metaName)
	if err != nil {
		return nil, err
	}
	// Files are read one by one, so fsys need not be safe for concurrent use.
	pictures := make([]*picture, len(m.files()))
	for i := range pictures {
		if pictures[i], err = m.open(fsys, i); err != nil {
			return nil, err
		}
	}
	var pixels [imageCount][]byte
	err = parallel.Each(ctx, len(pictures), func(i int) (err error) {
		pixels[i], err = pictures[i].decode()
		return err
	})
	if err != nil {
		return nil, err
	}
	bands := 0
	if m.SHN != nil {
		bands = bandsOf(pictures[centroids].width)
	}
	s := splat.New(*m.Count, bands)
	s.Model = m.model()
	d := newDecoder(m, pixels[centroids], bands)
	return s, parallel.Ranges(ctx, s.Len(), piece, func(lo, hi int) {
		part := s.Slice(lo, hi)
		d.positions(part, pixels[meansLow][4*lo:], pixels[meansHigh][4*lo:])
		decodeRotations(part, pixels[quats][4*lo:])
		d.appearance(part, pixels[scales][4*lo:], pixels[sh0][4*lo:])
		if bands > 0 {
			d.harmonics(part, pixels[labels][4*lo:])
		}
	})
}

// decoder holds what each byte of the images stands for.
type decoder struct {
	means        *attribute
	scale, color [3][codebook.Size]float32
	alpha, sh    [codebook.Size]float32
	entries      []byte // the centroid image's pixels, up to the last entry
}

func newDecoder(m *meta, entries []byte, bands int) *decoder {
	d := &decoder{means: &m.Means}
	for channel := range 3 {
		d.color[channel] = m.levels(&m.SH0, channel)
		for i, level := range m.levels(&m.Scales, channel) {
			d.scale[channel][i] = min(max(level, splat.MinLogScale), splat.MaxLogScale)
		}
	}
	for i, logit := range m.levels(&m.SH0, 3) {
		if d.alpha[i] = float32(i) / 255; m.legacy() {
			d.alpha[i] = portable.Sigmoid(logit)
		}
	}
	if m.SHN != nil {
		d.sh, d.entries = m.levels(m.SHN, 0), entries
		if m.SHN.Count > 0 {
			d.entries = entries[:4*m.SHN.Count*splat.Coefficients(bands)]
		}
	}
	return d
}

func (d *decoder) positions(s *splat.Scene, low, high []byte) {
	for i := range s.Len() {
		for axis := range 3 {
			code := float64(int(high[4*i+axis])<<8 | int(low[4*i+axis]))
			n := d.means.Mins[axis] + code*(d.means.Maxs[axis]-d.means.Mins[axis])/maxCode
			s.Position[3*i+axis] = float32(math.Copysign(min(portable.Exp(math.Abs(n))-1, math.MaxFloat32), n))
		}
	}
}

func decodeRotations(s *splat.Scene, pixels []byte) {
	for i := range s.Len() {
		q := s.Rotation[4*i:][:4]
		largest := int(pixels[4*i+3]) - firstMode
		if largest < 0 { // a reserved mode, which other readers take for no rotation
			q[0] = 1
			continue
		}
		var kept [4]float32
		var squares float32
		for j, b := range pixels[4*i:][:3] {
			kept[j] = float32((float32(b) - 127.5) * (math.Sqrt2 / 255))
			squares += float32(kept[j] * kept[j])
		}
		copy(q, slices.Insert(kept[:3], largest, float32(math.Sqrt(float64(max(0, 1-squares))))))
		if squares > 1 {
			for j := range q {
				q[j] /= float32(math.Sqrt(float64(squares)))
			}
		}
	}
}

func (d *decoder) appearance(s *splat.Scene, sizes, colors []byte) {
	for i := range s.Len() {
		for channel := range 3 {
			s.Scale[3*i+channel] = d.scale[channel][sizes[4*i+channel]]
			s.Color[3*i+channel] = d.color[channel][colors[4*i+channel]]
		}
		s.Alpha[i] = d.alpha[colors[4*i+3]]
	}
}

// harmonics leaves the SH at zero where a label is past the palette, as other readers do.
func (d *decoder) harmonics(s *splat.Scene, pixels []byte) {
	k := splat.Coefficients(s.Bands)
	for i := range s.Len() {
		at := 4 * k * (int(pixels[4*i]) | int(pixels[4*i+1])<<8)
		if at >= len(d.entries) {
			continue
		}
		entry, to := d.entries[at:][:4*k], s.SH[3*k*i:][:3*k]
		for j := range k {
			to[j], to[k+j], to[2*k+j] = d.sh[entry[4*j]], d.sh[entry[4*j+1]], d.sh[entry[4*j+2]]
		}
	}
}
