package sog

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"slices"

	"github.com/klauspost/compress/zip"

	"github.com/splatbuild/splatbuild/formats"
)

// Bundle writes the files of a SOG as one .sog file, in the plainest form of
// ZIP, which every reader takes: meta.json first, nothing compressed, sizes
// before the data, no comment and no zip64.
func Bundle(w io.Writer, files []formats.File) error {
	const (
		firstOfJanuary1980 = 1<<5 | 1
		headerBytes        = 1 << 10 // more than an entry's two headers take
	)
	at := slices.IndexFunc(files, func(f formats.File) bool { return f.Name == MetaName })
	if at < 0 {
		return errors.New("a SOG bundle needs a " + MetaName)
	}
	var total int64
	for _, file := range files {
		total += int64(len(file.Data) + 2*len(file.Name) + headerBytes)
	}
	if total >= math.MaxUint32 {
		return errors.New("viewers cannot read a SOG bundle of 4 GB or more: set sog.bundle = false, or build streamed LOD")
	}
	archive := zip.NewWriter(w)
	for _, file := range slices.Concat(files[at:at+1], files[:at], files[at+1:]) {
		entry, err := archive.CreateRaw(&zip.FileHeader{
			Name:               file.Name,
			CreatorVersion:     20,
			ReaderVersion:      20,
			ModifiedDate:       firstOfJanuary1980, //nolint:staticcheck // Modified would add an extra field
			CRC32:              crc32.ChecksumIEEE(file.Data),
			CompressedSize64:   uint64(len(file.Data)),
			UncompressedSize64: uint64(len(file.Data)),
		})
		if err != nil {
			return err
		}
		if _, err := entry.Write(file.Data); err != nil {
			return err
		}
	}
	return archive.Close()
}

// OpenBundle returns the files inside a .sog file, for Read and ReadInfo to
// find under MetaName. It unpacks nothing yet.
func OpenBundle(r io.ReaderAt, size int64) (fs.FS, error) {
	limited := &budgetReader{ReaderAt: r, left: maxDirectoryBytes}
	archive, err := zip.NewReader(limited, size)
	switch {
	case limited.left < 0 || archive != nil && len(archive.File) > maxBundleEntries:
		return nil, fmt.Errorf("the ZIP archive lists too much to be a SOG, which has at most %d files", maxBundleEntries)
	case errors.Is(err, zip.ErrFormat) && startsLikeZip(r):
		return nil, fmt.Errorf("the SOG bundle has no directory at its end, so it is cut short or damaged: %w", io.ErrUnexpectedEOF)
	case err != nil:
		return nil, fmt.Errorf("not a SOG bundle: %w", err)
	}
	limited.open = true
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == MetaName }) {
		return nil, errors.New("the ZIP archive has no " + MetaName + " at its root, so it is not a SOG: zip the files, not their folder")
	}
	return archive, nil
}

func startsLikeZip(r io.ReaderAt) bool {
	var magic [4]byte
	n, _ := r.ReadAt(magic[:], 0)
	return string(magic[:n]) == "PK\x03\x04"[:n]
}

// budgetReader stops the parsing of a ZIP directory that is too long.
type budgetReader struct {
	io.ReaderAt
	left int
	open bool // the directory has been read, and the budget no longer counts
}

func (b *budgetReader) ReadAt(p []byte, offset int64) (int, error) {
	if !b.open {
		if b.left -= len(p); b.left < 0 {
			return 0, errors.New("the directory is too long")
		}
	}
	return b.ReaderAt.ReadAt(p, offset)
}
