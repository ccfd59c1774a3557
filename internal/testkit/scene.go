package testkit

import (
	"math"
	"math/rand/v2"

	"github.com/splatbuild/splatbuild/splat"
)

// Scene returns n random splats, a few centimetres each, in a cube from −2 to 2.
// One seed gives the same scene on every CPU.
func Scene(seed uint64, n, bands int) *splat.Scene {
	random := rand.NewPCG(seed, 1)
	fill := func(values []float32, low, high float32) {
		for i := range values {
			share := float32(float32(random.Uint64()>>40) / (1 << 24))
			values[i] = low + float32(share*(high-low))
		}
	}
	scene := splat.New(n, bands)
	fill(scene.Position, -2, 2)
	fill(scene.Scale, -4.5, -2.5)
	fill(scene.Rotation, -1, 1)
	fill(scene.Alpha, 0.05, 1)
	fill(scene.Color, -1.5, 1.5)
	fill(scene.SH, -0.3, 0.3)
	for i := range n {
		q := scene.Rotation[4*i : 4*i+4]
		var squares float32
		for _, v := range q {
			squares += float32(v * v)
		}
		for j := range q {
			q[j] /= float32(math.Sqrt(float64(squares)))
		}
	}
	return scene
}
