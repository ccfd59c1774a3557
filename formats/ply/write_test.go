package ply

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/splat"
)

func written(t testing.TB, s *splat.Scene) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := Write(t.Context(), &out, s); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// sameButForLogits allows for the rounding of opacities, which are stored as logits.
func sameButForLogits(t *testing.T, got, want *splat.Scene) {
	t.Helper()
	for i, alpha := range want.Alpha[:min(got.Len(), want.Len())] {
		near(t, "opacity", got.Alpha[i:], float64(alpha))
		got.Alpha[i] = alpha
	}
	same(t, got, want)
}

func TestWriteThenRead(t *testing.T) {
	for bands, n := range []int{20000, 2, 257, 1025} {
		s := testkit.Scene(3, n, bands)
		s.Model, s.Alpha[0], s.Alpha[1] = splat.Model(bands%3), 0, 1
		sameButForLogits(t, read(t, written(t, s)), s)
	}
}

func TestWrittenBytesChangeOnlyWithVersion(t *testing.T) {
	const want = "1 153878ee25f6839d837475e0d0f7d8172fc4e4c6447e051c7e8e664be1781ea6"
	if got := fmt.Sprintf("%d %x", Version, sha256.Sum256(written(t, testkit.Scene(1, 1000, 3)))); got != want {
		t.Errorf("got %s: if the change is meant, raise Version and update this hash", got)
	}
}

func TestDecodedAndTransformedValuesAreTheSameOnEveryCPU(t *testing.T) {
	const want = "734ceb305a3a3fb4eb76a456f542460605443815ef6481fb341eaa856ef9ba99"
	qat, hash := trained(300, 2), sha256.New()
	quantize(qat, trained(300, 2), "rot", numbered("rot_", 4), 4, true)
	for _, f := range []*file{trained(300, 3), compressedFile(300, 1, true), qat} {
		s := read(t, f.bytes())
		splat.Transform{Scale: 1.3, Rotate: [3]float64{11, -47, 160}, Translate: [3]float64{0.1, 2, -3}}.Apply(s)
		fmt.Fprint(hash, *s)
	}
	if got := fmt.Sprintf("%x", hash.Sum(nil)); got != want {
		t.Errorf("got %s: if the change is meant, raise the pipeline's Version and update this hash", got)
	}
}

func TestWriteStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Write(ctx, io.Discard, testkit.Scene(1, 10, 0)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestSplatTransformReadsWhatIsWritten(t *testing.T) {
	for bands, model := range []splat.Model{splat.Flat, splat.Antialiased} {
		s := testkit.Scene(4, 300, 3*bands)
		s.Model = model
		for i := 0; model == splat.Flat && i < s.Len(); i++ {
			s.Scale[3*i+2] = splat.MinLogScale
		}
		ours := testkit.WriteFile(t, filepath.Join(t.TempDir(), "ours.ply"), written(t, s))
		theirs := filepath.Join(t.TempDir(), "theirs.ply")
		testkit.SplatTransform(t, ours, theirs)
		sameButForLogits(t, read(t, testkit.ReadFile(t, theirs)), s)
	}
}
