package ply

import (
	"bytes"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

func FuzzRead(f *testing.F) {
	qat, lists := trained(2, 1), trained(2, 0)
	quantize(qat, trained(2, 1), "f_rest", numbered("f_rest_", 9), 4, true)
	quantize(qat, trained(2, 1), "rot", numbered("rot_", 4), 8, false)
	qat.lines = append(qat.lines, "comment constant_field scale_2 -0x1p+1")
	qat.vertex().drop("scale_2")
	layouts["elements around"](lists)
	layouts["lists in the vertex"](lists)
	for _, seed := range []*file{trained(2, 0), qat, lists, compressedFile(2, 1, true), compressedFile(2, 0, false)} {
		for _, seed.encoding = range []string{littleEndian, bigEndian, ascii} {
			f.Add(seed.bytes())
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = ReadQuantized(t.Context(), bytes.NewReader(data), int64(len(data))) // only must not panic
		scene, r, err := tryRead(t, data, Options{})
		if err != nil {
			testkit.CheckMessage(t, err)
			return
		}
		testkit.CheckScene(t, scene)
		if scene.Len()+r.Invalid() != r.Info().Count {
			t.Errorf("%d splats and %d invalid rows of %d", scene.Len(), r.Invalid(), r.Info().Count)
		}
	})
}
