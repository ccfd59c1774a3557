// Package sog reads and writes SOG, PlayCanvas's compressed splat format: a
// meta.json and lossless WebP images, loose in a folder or bundled in a ZIP.
//
// It writes version 2 and reads versions 1 and 2. Where the published
// specification and the real readers disagree, it follows the readers: numbers
// are in the PLY frame, quaternions are ordered w, x, y, z, the scales codebook
// holds logarithms, and shN.files lists the centroids before the labels.
package sog

import (
	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/vp8l"
)

// Version changes whenever the same scene and options would give other bytes.
const Version = 1

// MetaName is the name of a SOG's entry point, in a folder or in a bundle.
const MetaName = "meta.json"

// Limits. A file past one of them is refused before memory is set aside for it.
const (
	// MaxSplats is the most splats in one SOG: images of 8192 by 8192.
	MaxSplats = 1 << 26
	// MaxPalette is the most entries in a palette of SH coefficients.
	MaxPalette = palette.MaxEntries

	maxMetaBytes      = 1 << 20
	maxBundleEntries  = 1024
	maxDirectoryBytes = 1 << 20 // of a bundle's list of entries
	// An image may have twice the pixels that it needs and spareImagePixels
	// more, and its file maxBytesPerPixel for each and spareImageBytes more.
	spareImagePixels = 1 << 22
	maxBytesPerPixel = 8
	spareImageBytes  = 1 << 20
)

const (
	// entriesPerRow is how many palette entries a row of the centroid image holds.
	entriesPerRow = 64
	// firstMode is the alpha of a rotation whose largest component is w.
	firstMode = 252
	// maxCode is the largest position code.
	maxCode = 1<<16 - 1
	// piece is how many splats one worker takes at a time.
	piece = 8192
)

// The largest scene must fit in a square WebP image.
const _ = uint(vp8l.MaxSide*vp8l.MaxSide - MaxSplats)
