package sog

import (
	"math"
	"testing"

	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func TestWeightsFollowOpacityAndArea(t *testing.T) {
	s := testkit.Scene(1, 1000, 1)
	for i := range s.Len() {
		s.Alpha[i] = 1
		copy(s.Scale[3*i:], []float32{-4, -4, -6})
	}
	s.Alpha[1] = float32(math.Exp2(-1 / weightPower))
	s.Scale[3*2] += math.Ln2 / weightPower
	s.Scale[3*3+2] = -math.MaxFloat32 // thickness does not count
	copy(s.Scale[3*4:], []float32{math.MaxFloat32, math.MaxFloat32})
	copy(s.Scale[3*5:], []float32{-math.MaxFloat32, -math.MaxFloat32})
	weights := weigh(s)
	for i, want := range []int{typicalWeight, typicalWeight / 2, 2 * typicalWeight, typicalWeight, palette.MaxWeight, 1} {
		if got := int(weights[i]); got < want-want/16 || got > want+want/16 {
			t.Errorf("splat %d weighs %d, want %d", i, got, want)
		}
	}
}
