package source

import (
	"github.com/splatbuild/splatbuild/formats/ply"
)

// The names of the formats, as Header.Format has them.
const (
	PLY = "ply"
)

// format is one kind of source.
type format struct {
	name string
	open func(*input) (rows, error)
}

var plyFormat = &format{PLY, openPLY}

func recognize(string, []byte, int64) (*format, error) { return plyFormat, nil }

func openPLY(in *input) (rows, error) {
	return ply.NewReader(in.reader, in.size, ply.Options{Origin: in.origin()})
}
