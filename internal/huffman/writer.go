package huffman

import (
	"encoding/binary"
	"slices"
)

// Writer collects bits, the lowest first. Hot loops copy its fields into
// locals after Reserve, and store them back.
type Writer struct {
	Buf     []byte // whole bytes up to At, then room
	At      int
	Pending uint64 // the bits after the last whole byte
	Count   uint   // how many of those: fewer than 8
}

// Reserve makes room for n more bytes, and for an eight-byte store after them.
func (w *Writer) Reserve(n int) {
	if len(w.Buf)-w.At < n+8 {
		w.Buf = slices.Grow(w.Buf[:w.At], n+8)
		w.Buf = w.Buf[:cap(w.Buf)]
	}
}

// Put writes the n bits of value, at most 56.
func (w *Writer) Put(value uint64, n uint) {
	w.Reserve(0)
	w.Pending |= value << w.Count
	w.Count += n
	binary.LittleEndian.PutUint64(w.Buf[w.At:], w.Pending)
	w.At += int(w.Count >> 3)
	w.Pending >>= w.Count &^ 7
	w.Count &= 7
}

// PutWord writes a code word.
func (w *Writer) PutWord(word Word) { w.Put(word.Bits(), word.Len()) }

// Len returns the number of bits written.
func (w *Writer) Len() int { return 8*w.At + int(w.Count) }

// Bytes pads the last byte with zeros and returns everything written.
func (w *Writer) Bytes() []byte {
	w.Put(0, -w.Count&7)
	return w.Buf[:w.At]
}
