package intake

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
)

// Text returns what is left of r without its byte-order mark, and as UTF-8 if
// it is UTF-16, which Windows tools write. Any other bytes pass unchanged.
func Text(r *bufio.Reader) *bufio.Reader {
	start, _ := r.Peek(4)
	ascii := func(c byte) bool { return c > 0 && c < 128 }
	var order unicode.Endianness
	switch {
	case bytes.HasPrefix(start, []byte("\xef\xbb\xbf")):
		_, _ = r.Discard(3) // they are buffered
		return r
	case len(start) < 4:
		return r
	case ascii(start[2]) && start[3] == 0 && (string(start[:2]) == "\xff\xfe" || ascii(start[0]) && start[1] == 0):
		order = unicode.LittleEndian
	case ascii(start[3]) && start[2] == 0 && (string(start[:2]) == "\xfe\xff" || ascii(start[1]) && start[0] == 0):
		order = unicode.BigEndian
	default:
		return r
	}
	return bufio.NewReaderSize(unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(r), r.Size())
}

// TextOf is Text for bytes in memory.
func TextOf(data []byte) []byte {
	text, _ := io.ReadAll(Text(bufio.NewReader(bytes.NewReader(data)))) // what cannot be decoded is replaced
	return text
}
