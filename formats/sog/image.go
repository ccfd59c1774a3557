package sog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"image/png"
	"io"
	"io/fs"
	"path"

	"golang.org/x/image/webp"
)

// picture is an image file whose size has been checked, not yet decoded.
type picture struct {
	name          string
	data          []byte
	width, height int
	decoder       func(io.Reader) (image.Image, error)
}

// openPicture reads an image file that should have about the given number of pixels.
func openPicture(fsys fs.FS, name string, pixels int) (*picture, error) {
	most := 2*int64(pixels) + spareImagePixels
	data, err := readFile(fsys, name, most*maxBytesPerPixel+spareImageBytes)
	if err != nil {
		return nil, err
	}
	p := &picture{name: path.Base(name), data: data, decoder: png.Decode}
	measure := png.DecodeConfig
	if !bytes.HasPrefix(data, []byte("\x89PNG")) {
		if p.data, err = losslessWebP(data); err != nil {
			return nil, fmt.Errorf("%s: %w", p.name, err)
		}
		measure, p.decoder = webp.DecodeConfig, webp.Decode
	}
	config, err := measure(bytes.NewReader(p.data))
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", p.name, err)
	}
	p.width, p.height = config.Width, config.Height
	if int64(p.width)*int64(p.height) > most {
		return nil, fmt.Errorf("%s is %d by %d, far more than the %d pixels that it needs", p.name, p.width, p.height, pixels)
	}
	return p, nil
}

// losslessWebP returns a WebP file of the lossless image in data and nothing
// else. An extended header could state a smaller size than the image has, and
// so slip past the limit. It overwrites data.
func losslessWebP(data []byte) ([]byte, error) {
	const fileHeader, chunkHeader = 12, 8
	if len(data) >= fileHeader && (string(data[:4]) != "RIFF" || string(data[8:12]) != "WEBP") {
		return nil, errors.New("neither a WebP nor a PNG image")
	}
	for at := int64(fileHeader); at+chunkHeader <= int64(len(data)); {
		size := int64(binary.LittleEndian.Uint32(data[at+4:]))
		end := at + chunkHeader + size
		if end > int64(len(data)) {
			break
		}
		switch string(data[at : at+4]) {
		case "VP8 ":
			return nil, errors.New("a lossy image, which scrambles splats: export the scene again with lossless WebP")
		case "VP8L":
			file := append(data[at-fileHeader:end], make([]byte, size&1)...)
			copy(file, "RIFF....WEBP")
			binary.LittleEndian.PutUint32(file[4:], uint32(len(file)-chunkHeader))
			return file, nil
		}
		at = end + size&1
	}
	return nil, fmt.Errorf("the image is cut short: %w", io.ErrUnexpectedEOF)
}

// decode returns the pixels row by row, as R, G, B and A, not premultiplied.
func (p *picture) decode() ([]byte, error) {
	decoded, err := p.decoder(bytes.NewReader(p.data))
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", p.name, err)
	}
	if plain, ok := decoded.(*image.NRGBA); ok && plain.Stride == 4*p.width {
		return plain.Pix, nil
	}
	plain := image.NewNRGBA(decoded.Bounds())
	draw.Draw(plain, plain.Rect, decoded, image.Point{}, draw.Src)
	return plain.Pix, nil
}
