package vp8l

import (
	"bytes"
	"image"
	"math/rand/v2"
	"testing"

	"golang.org/x/image/webp"
)

func TestNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		w, h, spread := 1+random.IntN(100), 1+random.IntN(100), 1+random.IntN(256)>>random.IntN(9)
		pix := make([]byte, 4*w*h)
		for i := range pix {
			pix[i] = byte(random.IntN(spread))
		}
		file, err := Encode(t.Context(), pix, w, h)
		if err != nil {
			t.Fatal(err)
		}
		got, err := webp.Decode(bytes.NewReader(file))
		if err != nil || !bytes.Equal(got.(*image.NRGBA).Pix, pix) {
			t.Fatal(w, h, spread, err)
		}
	}
}
