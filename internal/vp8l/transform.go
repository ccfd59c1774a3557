package vp8l

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/splatbuild/splatbuild/internal/huffman"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// predictor is the neighbour that is subtracted from each pixel. The values of
// fromLeft and fromAbove are the format's.
type predictor uint8

const (
	noPredictor predictor = iota
	fromLeft
	fromAbove
)

// The format's numbers for its transforms.
const (
	predictorTransform = iota
	colorTransform
	subtractGreenTransform
)

const (
	// widestTileBits gives the largest tiles: a transform has one setting for the whole image.
	widestTileBits = 9
	opaqueBlack    = 0xff000000
)

// transform turns pixels into smaller numbers, by its fields in their order.
type transform struct {
	subtractGreen bool
	predictor     predictor
	// How much of one channel is subtracted from another, in 32nds.
	greenToRed, greenToBlue, redToBlue int8
}

// apply fills out with the transformed pixels from index lo on, as ARGB.
func (t transform) apply(out []uint32, pix []byte, lo, width int) {
	t.predict(out, pix, lo, width)
	// Both steps subtract modulo 256, so green can as well go after the prediction.
	if t.subtractGreen {
		subtractGreen(out)
	}
	t.mixColors(out)
}

func (t transform) mixesColors() bool { return t.greenToRed|t.greenToBlue|t.redToBlue != 0 }

func argb(rgba uint32) uint32 { return bits.RotateLeft32(bits.ReverseBytes32(rgba), -8) }

// subtract subtracts each channel modulo 256.
func subtract(a, b uint32) uint32 {
	const high = 0x80808080
	return ((a | high) - b&^high) ^ (a^^b)&high
}

func (t transform) predict(out []uint32, pix []byte, lo, width int) {
	if t.predictor == noPredictor {
		for i := range out {
			out[i] = argb(binary.LittleEndian.Uint32(pix[4*(lo+i):]))
		}
		return
	}
	// The format predicts the top row from the left, and the left column from above.
	for len(out) > 0 {
		n, back := min(len(out), width-lo%width), 1
		switch {
		case lo == 0:
			out[0] = subtract(argb(binary.LittleEndian.Uint32(pix)), opaqueBlack)
			out, lo = out[1:], 1
			continue
		case lo >= width && t.predictor == fromAbove:
			back = width
		case lo%width == 0:
			n, back = 1, width
		}
		here, before := pix[4*lo:4*(lo+n)], pix[4*(lo-back):4*(lo-back+n)]
		for i := range out[:n] {
			out[i] = argb(subtract(binary.LittleEndian.Uint32(here[4*i:4*i+4]), binary.LittleEndian.Uint32(before[4*i:4*i+4])))
		}
		out, lo = out[n:], lo+n
	}
}

func subtractGreen(pixels []uint32) {
	for i, p := range pixels {
		pixels[i] = ((p|0xff00ff00)-(p>>8&0xff)*0x10001)&0x00ff00ff | p&0xff00ff00
	}
}

// share returns factor 32nds of a channel, both taken as signed.
func share(factor int8, channel uint32) uint32 {
	return uint32(int32(factor) * int32(int8(channel)) >> 5)
}

func (t transform) mixColors(pixels []uint32) {
	if !t.mixesColors() {
		return
	}
	for i, p := range pixels {
		red := p>>16 - share(t.greenToRed, p>>8)
		blue := p - share(t.greenToBlue, p>>8) - share(t.redToBlue, p>>16)
		pixels[i] = p&0xff00ff00 | red&0xff<<16 | blue&0xff
	}
}

func (t transform) write(w *huffman.Writer, width, height int) {
	begin := func(kind uint64) { w.Put(1|kind<<1, 3) }
	everywhere := func(setting uint32) {
		across, down := parallel.Pieces(width, 1<<widestTileBits), parallel.Pieces(height, 1<<widestTileBits)
		w.Put(widestTileBits-minTileBits, 3)
		writeSubImage(w, slices.Repeat([]uint32{setting}, across*down), across)
	}
	if t.subtractGreen {
		begin(subtractGreenTransform)
	}
	if t.predictor != noPredictor {
		begin(predictorTransform)
		everywhere(uint32(t.predictor) << 8)
	}
	if t.mixesColors() {
		begin(colorTransform)
		everywhere(uint32(uint8(t.redToBlue))<<16 | uint32(uint8(t.greenToBlue))<<8 | uint32(uint8(t.greenToRed)))
	}
	w.Put(0, 1)
}
