package simplify

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func TestPriceEqualsItsPortableTwin(t *testing.T) {
	random, scene := rand.New(rand.NewPCG(1, 2)), testkit.Scene(6, 500, 0)
	for range 40 { // sums that overflow, or end in NaN
		scene.Position[random.IntN(len(scene.Position))] = math.MaxFloat32 * float32(random.IntN(3)-1)
		scene.Color[random.IntN(len(scene.Color))] = math.MaxFloat32 * float32(random.IntN(3)-1)
		scene.Scale[random.IntN(len(scene.Scale))] = []float32{splat.MinLogScale, splat.MaxLogScale}[random.IntN(2)]
		scene.Alpha[random.IntN(len(scene.Alpha))] = 0
	}
	blobs := make([]blob, scene.Len())
	for i := range blobs {
		blobs[i].set(scene, i)
		blobs[i].setBlur(random.Float32() * blobs[i].area)
	}
	for n := range 200 {
		pairs, got, want := make([]pair, n), make([]float32, n+1), make([]float32, n+1)
		for k := range pairs {
			pairs[k] = pair{random.Uint32N(500), random.Uint32N(500)}
		}
		price(got[:n], blobs, pairs)
		pricePortable(want[:n], blobs, pairs)
		if !bytes.Equal(alloc.Bytes(got), alloc.Bytes(want)) {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	}
}

func TestBlendEqualsItsPortableTwin(t *testing.T) {
	for bands := 1; bands <= splat.MaxBands; bands++ {
		scene := testkit.Scene(7, 3, bands)
		size, got, want := scene.SHSize(), slices.Clone(scene.SH), slices.Clone(scene.SH)
		blend(got[size:2*size], scene.SH[:size], scene.SH[2*size:], 0.3, 0.6)
		blendPortable(want[size:2*size], scene.SH[:size], scene.SH[2*size:], 0.3, 0.6)
		if !slices.Equal(got, want) {
			t.Errorf("with %d bands got %v\nwant %v", bands, got, want)
		}
	}
}
