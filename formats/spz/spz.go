// Package spz reads and writes Niantic's SPZ format, versions 2 to 4.
//
// A file holds six arrays of quantised values: positions, opacities, colours,
// scales, rotations and SH. Versions 2 and 3 put them in one gzip member;
// version 4 gives each a Zstandard frame.
package spz

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/splatbuild/splatbuild/splat"
)

// Version changes whenever Write gives other bytes for the same scene. It is
// not the version of the format.
const Version = 1

// MaxSplats is the most splats that a file may hold.
const MaxSplats = 1 << 28

const (
	magic        = "NGSP"
	headerSize   = 16
	headerSizeV4 = 32
	// tableRowSize is a stream's compressed and plain size, in version 4.
	tableRowSize = 16

	flagAntialiased = 0x01
	flagExtensions  = 0x02
	flagSparkLOD    = 0x80

	maxStoredBands  = 4
	maxFractionBits = 30
	// maxRatioV4 is how many bytes of positions a byte of a version 4 file may
	// stand for. Niantic's reader has this limit, and deflate has about the same.
	maxRatioV4 = 1024

	// colorScale takes a colour's f_dc value to a range of about ±0.5.
	colorScale = 0.15
)

// array names one of a file's arrays.
type array int

// The arrays, in the order of the file.
const (
	positions array = iota
	alphas
	colors
	scales
	rotations
	harmonics
	arrayCount
)

// header is the start of a file, or of its gzip member.
type header struct {
	version      int
	count        int
	bands        int
	fractionBits int
	flags        byte
	streams      int // version 4 only
}

// width returns the bytes that a splat takes in a.
func (h header) width(a array) int {
	rotation := 4
	if h.version == 2 {
		rotation = 3
	}
	return [arrayCount]int{9, 1, 3, 3, rotation, 3 * splat.Coefficients(h.bands)}[a]
}

// arrays returns how many arrays the file holds.
func (h header) arrays() array {
	if h.bands == 0 {
		return harmonics
	}
	return arrayCount
}

// tooDense says whether a version 4 file of this size is beyond maxRatioV4.
func (h header) tooDense(fileSize int) bool {
	return h.count*h.width(positions) > fileSize*maxRatioV4
}

func (h header) info() splat.Info {
	info := splat.Info{Count: h.count, Bands: min(h.bands, splat.MaxBands)}
	if h.flags&flagAntialiased != 0 {
		info.Model = splat.Antialiased
	}
	return info
}

func (h header) bytes() []byte {
	b := binary.LittleEndian.AppendUint32([]byte(magic), uint32(h.version))
	b = binary.LittleEndian.AppendUint32(b, uint32(h.count))
	return append(b, byte(h.bands), byte(h.fractionBits), h.flags, byte(h.streams))
}

func parseHeader(b [headerSize]byte, gzipped bool) (header, error) {
	h := header{
		version: int(binary.LittleEndian.Uint32(b[4:])),
		count:   int(binary.LittleEndian.Uint32(b[8:])),
		bands:   int(b[12]), fractionBits: int(b[13]), flags: b[14], streams: int(b[15]),
	}
	switch {
	case string(b[:len(magic)]) != magic:
		return h, errors.New("the file is gzip but holds no SPZ data: unpack it first")
	case h.version < 2 || h.version > 4:
		return h, fmt.Errorf("SPZ version %d is not supported: export version 2, 3 or 4, or a PLY", h.version)
	case gzipped && h.version == 4:
		return h, errors.New("the file is SPZ version 4 inside gzip: unpack it first")
	case !gzipped && h.version < 4:
		return h, fmt.Errorf("the file is SPZ version %d that has lost its gzip layer, as in some downloads: gzip it again", h.version)
	case h.flags&flagSparkLOD != 0:
		return h, errors.New("the file holds Spark's level-of-detail tree, not a plain scene: use the file that it was made from")
	case h.count == 0:
		return h, errors.New("the file holds no splats: export it again")
	case h.count > MaxSplats:
		return h, fmt.Errorf("the header declares %d splats, and the limit is %d: split the scene, or export it again if the file is damaged", h.count, MaxSplats)
	case h.bands > maxStoredBands:
		return h, damaged("it declares %d SH bands", h.bands)
	case h.fractionBits > maxFractionBits:
		return h, damaged("it declares %d fraction bits", h.fractionBits)
	case h.version == 4 && h.streams != int(h.arrays()):
		return h, damaged("it declares %d streams where %d belong", h.streams, h.arrays())
	}
	return h, nil
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the SPZ file is damaged (%s): export or copy it again", fmt.Sprintf(format, args...))
}

// flipOf returns the factors between the PLY frame and a file's.
func flipOf(frame splat.Frame) (splat.Flip, error) {
	if frame == "" {
		frame = splat.FrameRUB
	}
	return frame.Flip()
}
