package source

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/splatbuild/splatbuild/formats/dotsplat"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/intake"
)

// The formats, as Header.Format and Identify name them. The last two are outputs only.
const (
	PLY       = "ply"
	DotSplat  = "splat"
	SPZ       = "spz"
	SOG       = "sog"        // a meta.json and its images
	SOGBundle = "sog-bundle" // those in a ZIP
	LOD       = "lod"
	Voxel     = "voxel"
	GLB       = "glb"
)

const (
	accepted = "use a splat PLY, .splat, SPZ, SOG or streamed SOG"
	zipMagic = "PK\x03\x04"
)

// signature is the start of a kind of file: one of our formats, or else
// something that is mistaken for one.
type signature struct {
	start  string
	format string
	what   string
}

var signatures = []signature{
	{start: "NGSP", format: SPZ},
	{start: zipMagic, format: SOGBundle},
	{start: "glTF", format: GLB},
	{start: "PK\x05\x06", what: "an empty ZIP archive: " + accepted},
	{start: "\x28\xb5\x2f\xfd", what: "a Zstandard archive: unpack it first"},
	{start: "\xfd7zXZ", what: "an xz archive: unpack it first"},
	{start: "7z\xbc\xaf", what: "a 7-Zip archive: unpack it first"},
	{start: "Rar!\x1a", what: "a RAR archive: unpack it first"},
	{start: "\x00\x05\x16\x07", what: "an AppleDouble file, in which macOS keeps another file's metadata: use the file of the same name without ._"},
	{start: "\x89PNG", what: "a PNG image: " + accepted},
	{start: "\xff\xd8\xff\xe0", what: "a JPEG image: " + accepted},
	{start: "\xff\xd8\xff\xe1", what: "a JPEG image: " + accepted},
	{start: "LASF", what: "a LAS or LAZ point cloud, not Gaussian splats: " + accepted},
	{start: "ASTM-E57", what: "an E57 point cloud, not Gaussian splats: " + accepted},
	{start: "DRACO", what: "a Draco mesh or point cloud: " + accepted},
}

// textSignatures are matched in lower case, after any byte-order mark and white space.
var textSignatures = []signature{
	{start: "ply", format: PLY},
	{start: "version https://git-lfs", what: "a Git LFS pointer, not the file itself: run `git lfs pull`"},
	{start: "/annex/objects/", what: "a git-annex pointer, not the file itself: run `git annex get`"},
	{start: "<!doctype html", what: webPage},
	{start: "<html", what: webPage},
	{start: "<head", what: webPage},
	{start: "<?xml", what: "an XML document, such as a storage server sends when a download fails: download the file again"},
}

const webPage = "an HTML page, such as a server sends when a download fails or needs a login: download the file itself"

// jsonKeys tell our JSON formats apart. A streamed SOG comes first, as it may hold keys of the others.
var jsonKeys = []signature{
	{start: `"lodLevels"`, format: LOD},
	{start: `"filenames"`, format: LOD},
	{start: `"means"`, format: SOG},
	{start: `"gridBounds"`, format: Voxel},
	{start: `"voxelResolution"`, format: Voxel},
	{start: `"codebook"`, format: SOG},
	{start: `"lods"`, format: LOD},
}

func (s signature) result() (string, error) {
	if s.format == "" {
		return "", errors.New("it is " + s.what)
	}
	return s.format, nil
}

// recognize names the format of a file from its first bytes, or says what else
// it is. The name counts only where those leave a doubt.
func recognize(name string, start []byte, size int64) (string, error) {
	name = strings.ToLower(path.Base(name))
	switch {
	case size == 0:
		return "", intake.Short("the file is empty: copy or export it again")
	case size < 4:
		return "", intake.Short("the file is cut short at %d bytes: copy or export it again", size)
	case dotsplat.Recognize(start): // first, since its first float may spell anything
		return DotSplat, nil
	case bytes.HasPrefix(start, []byte("\x1f\x8b\x08")):
		return recognizeGzip(start)
	case strings.HasSuffix(firstZipEntry(start), ".ply"):
		return "", errors.New("it is a PLY inside a ZIP archive: unpack it first")
	case len(start) >= 12 && string(start[:4]) == "RIFF" && string(start[8:12]) == "WEBP":
		return "", errors.New("it is a WebP image: for a SOG, use the meta.json beside it")
	}
	for _, s := range signatures {
		if bytes.HasPrefix(start, []byte(s.start)) {
			return s.result()
		}
	}
	text := bytes.TrimSpace(intake.TextOf(start))
	for _, s := range textSignatures {
		if len(text) >= len(s.start) && strings.EqualFold(string(text[:len(s.start)]), s.start) {
			return s.result()
		}
	}
	isText := !bytes.ContainsFunc(text, func(r rune) bool { return r < '\t' })
	switch {
	case isText && bytes.HasPrefix(text, []byte("{")):
		return recognizeJSON(name, text)
	case isText:
		return "", errors.New("it is a text file with no PLY header: " + accepted)
	case strings.HasSuffix(name, ".splat"):
		return DotSplat, nil
	case len(bytes.Trim(start, "\x00")) == 0:
		return "", intake.Short("the file begins with nothing but zeros, like a copy that never finished: copy or export it again")
	case strings.HasSuffix(name, ".ksplat"):
		return "", errors.New("it is a .ksplat file, which is not read: use the PLY that it was made from")
	}
	return "", errors.New("it is in no known format: " + accepted)
}

func recognizeGzip(start []byte) (string, error) {
	var inner [4]byte
	member, err := gzip.NewReader(bytes.NewReader(start))
	if err == nil {
		_, err = io.ReadFull(member, inner[:])
	}
	if err == nil && strings.EqualFold(string(inner[:3]), "ply") {
		return "", errors.New("it is a PLY inside gzip: unpack it first, with gunzip")
	}
	return SPZ, nil // whose reader explains any other content
}

// firstZipEntry returns the lower-case name of the first file in a ZIP archive, or "".
func firstZipEntry(start []byte) string {
	const lengthAt, nameAt = 26, 30
	if len(start) < nameAt || !bytes.HasPrefix(start, []byte(zipMagic)) {
		return ""
	}
	end := nameAt + int(binary.LittleEndian.Uint16(start[lengthAt:]))
	return strings.ToLower(string(start[nameAt:min(end, len(start))]))
}

func recognizeJSON(name string, text []byte) (string, error) {
	for _, s := range jsonKeys {
		if bytes.Contains(text, []byte(s.start)) {
			return s.format, nil
		}
	}
	switch {
	case bytes.Contains(text, []byte(`"sources"`)) && strings.HasSuffix(name, "manifest.json"):
		return "", errors.New("it is a manifest, not a scene: use a file that it lists, or check them all with `splatbuild build --check`")
	case name == lod.MetaName:
		return LOD, nil
	case name == sog.MetaName:
		return SOG, nil
	case strings.HasSuffix(name, ".voxel.json"):
		return Voxel, nil
	}
	return "", errors.New("it is JSON, but neither the meta.json of a SOG nor a lod-meta.json: " + accepted)
}
