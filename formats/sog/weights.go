package sog

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// weightPower tempers the weights: small splats matter too, once the camera comes close.
	weightPower = 0.15
	// typicalWeight is that of a splat whose presence is the scene's mean.
	typicalWeight = 8
	// octave is a doubling of presence.
	octave = 4
)

// weightOf holds the weights of presences from 128 below the mean.
var weightOf = func() (weights [256]uint8) {
	for i := range weights {
		weight := float64(typicalWeight * portable.Pow(2, weightPower*float64(i-128)/octave))
		weights[i] = uint8(min(max(weight+0.5, 1), palette.MaxWeight))
	}
	return weights
}()

// presence returns roughly the logarithm of a splat's opacity times its area.
func presence(s *splat.Scene, i int) int {
	a, b, c := s.Scale[3*i], s.Scale[3*i+1], s.Scale[3*i+2]
	area := min(max(a+b, a+c, b+c, -100), 100)
	// A float's high bits are close to its logarithm.
	return int(area*(octave/math.Ln2)) + int(math.Float32bits(s.Alpha[i]+0.001)/(1<<23/octave))
}

// weigh returns how much each splat's SH counts in the search for a palette.
// What covers more of the picture gets more of the entries.
func weigh(s *splat.Scene) []uint8 {
	n, sum := s.Len(), 0
	samples := min(n, 4096)
	for i := range samples {
		sum += presence(s, i*n/samples)
	}
	weights, lowest := make([]uint8, n), sum/samples-128
	parallel.For(n, piece, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			weights[i] = weightOf[min(max(presence(s, i)-lowest, 0), 255)]
		}
	})
	return weights
}
