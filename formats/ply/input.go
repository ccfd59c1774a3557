package ply

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/splatbuild/splatbuild/internal/intake"
)

const (
	// maxLineSize is the longest line of an ASCII body.
	maxLineSize = 16 << 20
	// blockSize is how many bytes of rows are decoded at a time. A block and
	// what it decodes to stay in a core's own cache.
	blockSize = 256 << 10
)

var errLongLine = fmt.Errorf("a line is over the limit of %d bytes", maxLineSize)

// input reads a file once, from front to back.
type input struct {
	*bufio.Reader
	lineEnd    byte
	line       int   // the number of the last line read
	offset     int64 // the bytes read as lines
	terminated bool  // the last line had a line end
	crlf       bool  // the header's last line ended in CRLF
}

func newInput(r io.Reader) *input {
	in := &input{Reader: intake.Text(bufio.NewReaderSize(r, 32<<10)), lineEnd: '\n'}
	// The PLY specification ends lines with CR alone, though hardly any writer does.
	if start, _ := in.Peek(5); len(start) == 5 && start[3] == '\r' && start[4] > ' ' {
		in.lineEnd = '\r'
	}
	return in
}

// appendLine appends the next line that is not blank to buffer, without its end.
func (in *input) appendLine(buffer []byte, limit int) ([]byte, error) {
	for start := len(buffer); ; {
		part, err := in.ReadSlice(in.lineEnd)
		in.offset += int64(len(part))
		buffer = append(buffer, part...)
		if limit -= len(part); limit < 0 {
			return buffer, errLongLine
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return buffer, err
		}
		in.line++
		if in.terminated = err == nil; in.terminated {
			buffer = buffer[:len(buffer)-1]
		}
		if len(bytes.TrimSpace(buffer[start:])) > 0 {
			return buffer, nil
		}
		if buffer = buffer[:start]; err != nil {
			return buffer, err
		}
	}
}

// looksTranslated reports whether the binary body ahead has had a CR put
// before every LF. In intact data one LF in 256 follows a CR.
func (in *input) looksTranslated() bool {
	ahead, _ := in.Peek(in.Size())
	feeds := bytes.Count(ahead, []byte("\n"))
	return in.crlf && feeds >= 4 && feeds == bytes.Count(ahead, []byte("\r\n"))
}

// block holds some rows of one element. Once unpacked they have one form in
// every dialect: little-endian, of a fixed size, without lists.
type block struct {
	rows  []byte
	text  []byte     // of an ASCII file, the rows as read
	lines []textLine // and where each ends
}

// rowsPerBlock is how many rows of e make a block.
func (e *element) rowsPerBlock() int { return max(1, blockSize/max(e.stride, 256)) }

// take reads the next n rows of e, of which first came before, into b.
func (in *input) take(encoding string, e *element, first, n int, b *block) (err error) {
	b.rows = slices.Grow(b.rows[:0], n*e.stride)[:n*e.stride]
	var done int
	switch {
	case len(e.properties) == 0:
	case encoding == ascii:
		done, err = in.takeLines(n, b)
	case e.hasLists:
		done, err = in.takeAroundLists(encoding, e, n, b.rows)
	default:
		done, err = io.ReadFull(in, b.rows)
		done /= e.stride
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return intake.Short("the file is cut short: it holds %d of the %d %s rows that it declares: copy or export it again", first+done, e.count, quote(e.name))
	}
	return err
}

func (in *input) takeLines(n int, b *block) (done int, err error) {
	b.text, b.lines = b.text[:0], b.lines[:0]
	for done = range n {
		if b.text, err = in.appendLine(b.text, maxLineSize); err != nil {
			return done, err
		}
		b.lines = append(b.lines, textLine{end: len(b.text), number: in.line, terminated: in.terminated})
	}
	return n, nil
}

func (in *input) takeAroundLists(encoding string, e *element, n int, rows []byte) (done int, err error) {
	buffer := make([]byte, 8)
	for done = range n {
		for _, p := range e.properties {
			if p.length == nil {
				_, err = io.ReadFull(in, rows[done*e.stride+p.offset:][:p.scalar.size])
			} else {
				err = in.skipList(encoding, p, buffer[:p.length.size])
			}
			if err != nil {
				return done, err
			}
		}
	}
	return n, nil
}

func (in *input) skipList(encoding string, p *property, buffer []byte) error {
	if _, err := io.ReadFull(in, buffer); err != nil {
		return err
	}
	if encoding == bigEndian {
		slices.Reverse(buffer)
	}
	length := p.length.load(buffer)
	if length < 0 || length > intake.MaxSplats {
		return fmt.Errorf("list %s has a length of %.0f: the file is damaged; export it again", quote(p.name), length)
	}
	_, err := in.Discard(int(length) * p.scalar.size)
	return err
}

// unpack puts the rows that take read into their one form. It needs no lock.
func (b *block) unpack(encoding string, e *element) error {
	switch encoding {
	case ascii:
		return b.parseText(e)
	case bigEndian:
		for _, p := range e.properties {
			for at := p.offset; p.used && at < len(b.rows); at += e.stride {
				slices.Reverse(b.rows[at : at+p.scalar.size])
			}
		}
	}
	return nil
}

// each passes every row of e to visit, unpacked, a block at a time.
func (in *input) each(ctx context.Context, encoding string, e *element, visit func(rows []byte)) error {
	var b block
	for first := 0; first < e.count && len(e.properties) > 0; first += e.rowsPerBlock() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := in.take(encoding, e, first, min(e.rowsPerBlock(), e.count-first), &b); err != nil {
			return err
		}
		if err := b.unpack(encoding, e); err != nil {
			return err
		}
		visit(b.rows)
	}
	return nil
}
