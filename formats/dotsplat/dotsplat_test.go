package dotsplat_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/splatbuild/splatbuild/formats/dotsplat"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func row(x, size float32, rotation ...byte) []byte {
	b, _ := binary.Append(nil, binary.LittleEndian, []float32{x, 2, 3, size, 1, math.E})
	return append(append(b, 255, 0, 51, 102), rotation...)
}

var good = row(1, 0, 128, 128, 255, 128)

func read(ctx context.Context, data []byte, size int) (*splat.Scene, int, error) {
	r, err := dotsplat.NewReader(bytes.NewReader(data), int64(size))
	if err != nil {
		return nil, 0, err
	}
	scene, err := splat.ReadAll(ctx, r)
	return scene, r.Invalid(), err
}

func Example() {
	file := good // 32 bytes a splat
	reader, err := dotsplat.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		log.Fatal(err)
	}
	scene, err := splat.ReadAll(context.Background(), reader)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(scene.Position, scene.Alpha)
	// Output: [1 2 3] [0.4]
}

func TestValuesAndInvalidRows(t *testing.T) {
	const copies = 70_000 // more than a batch
	bad := slices.Concat(make([]byte, 32), row(float32(math.NaN()), 1, 255, 128, 128, 128), row(1, -1, 255, 128, 128, 128), row(1, 1, 128, 128, 128, 128))
	data := slices.Concat(bad, bytes.Repeat(good, copies), bad)
	scene, invalid, err := read(t.Context(), data, len(data))
	if err != nil || invalid != 8 || scene.Len() != copies {
		t.Fatalf("error %v, %d invalid rows", err, invalid)
	}
	want := &splat.Scene{
		Position: []float32{1, 2, 3}, Scale: []float32{splat.MinLogScale, 0, 1}, Rotation: []float32{0, 0, 1, 0},
		Alpha: []float32{0.4}, Color: []float32{0.5 / splat.C0, -0.5 / splat.C0, -0.3 / splat.C0},
	}
	for _, i := range []int{0, copies - 1} {
		if diff := cmp.Diff(want, scene.Slice(i, i+1), cmpopts.EquateApprox(0, 1e-6), cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	}
}

func TestShortAndHugeFiles(t *testing.T) {
	for _, size := range []int{31, 64} {
		if _, _, err := read(t.Context(), good, size); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("size %d: %v", size, err)
		}
	}
	if _, err := dotsplat.NewReader(nil, 32<<31); err == nil {
		t.Error("2³¹ splats pass")
	}
}

func TestRecognize(t *testing.T) {
	if !dotsplat.Recognize(append(bytes.Repeat(good, 20), make([]byte, 40)...)) {
		t.Error("splats with one bad row are not recognised")
	}
	noise := make([]byte, 4096)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, other := range [][]byte{nil, noise, make([]byte, 4096), bytes.Repeat([]byte("0.125 -1.5\n"), 300)} {
		if dotsplat.Recognize(other) {
			t.Errorf("%.12q is taken for splats", other)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(good)
	f.Fuzz(func(t *testing.T, data []byte) {
		if scene, _, err := read(t.Context(), data, len(data)); err == nil {
			testkit.CheckScene(t, scene)
		}
	})
}
