// Package demo generates the living room that the demo builds and the collision tests walk in.
//
// Every surface is a patch, cut into a grid of cells. Light is traced through a
// voxel copy of the room and baked into the cells, and each cell becomes one flat splat.
package demo

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/harmonics"
	"github.com/splatbuild/splatbuild/internal/parallel"
	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// The limits that Options.Spacing is held to.
const minSpacing, maxSpacing = 0.01, 0.25

// Options says how finely to make the room.
type Options struct {
	// Spacing is about the metres between splats, from 0.01 to 0.25. 0 is full
	// quality, at which each surface has a spacing of its own, and edges a finer one.
	Spacing float64
}

// Room returns the scene, with three SH bands. It is in the PLY frame, so that
// it stands upright in the world frame, and the same on every machine.
func Room(o Options) *splat.Scene {
	var patches []*patch
	b := builder{patches: &patches, right: vec{1, 0, 0}, up: vec{0, 1, 0}, out: vec{0, 0, 1}, spacing: 0.02}
	if o.Spacing > 0 {
		b.uniform = min(maxSpacing, max(minSpacing, o.Spacing))
	}
	shell(b)
	furnish(b)
	parallel.For(len(patches), 1, func(i, _ int) { patches[i].cut() })
	const finestVoxel = 0.016
	bake(patches, max(finestVoxel, b.uniform))

	starts := make([]int, len(patches)+1)
	for i, p := range patches {
		starts[i+1] = starts[i]
		for j := range p.cells {
			if !p.cells[j].missing() {
				starts[i+1]++
			}
		}
	}
	scene := splat.New(starts[len(patches)], splat.MaxBands)
	parallel.For(len(patches), 1, func(i, _ int) {
		p, next := patches[i], starts[i]
		for j := range p.cells {
			if c := &p.cells[j]; !c.missing() {
				c.storeShape(scene, next)
				c.storeColor(scene, next, &p.material)
				next++
			}
		}
	})
	return scene
}

func store(values []float32, i int, v vec) {
	values[3*i], values[3*i+1], values[3*i+2] = float32(v.x), float32(v.y), float32(v.z)
}

func (c *cell) storeShape(s *splat.Scene, i int) {
	const (
		overlap   = 0.75 // a splat's standard deviation in cells: less lets light through between them
		thickness = 0.1  // of its smaller side
	)
	x, z := c.du.unit().turned(), c.normal.turned()
	y := z.cross(x)
	wide, high := overlap*c.du.length(), overlap*math.Abs(c.dv.turned().dot(y))
	store(s.Position, i, c.centre.turned())
	store(s.Scale, i, vec{portable.Log(wide), portable.Log(high), portable.Log(thickness * min(wide, high))})
	s.Alpha[i] = 0.99

	// Each row is the quaternion times one of its own parts; the largest is the exact one.
	rows := [4][4]float64{
		{1 + x.x + y.y + z.z, y.z - z.y, z.x - x.z, x.y - y.x},
		{y.z - z.y, 1 + x.x - y.y - z.z, x.y + y.x, z.x + x.z},
		{z.x - x.z, x.y + y.x, 1 - x.x + y.y - z.z, y.z + z.y},
		{x.y - y.x, z.x + x.z, y.z + z.y, 1 - x.x - y.y + z.z},
	}
	best := 0
	for j := range rows {
		if rows[j][j] > rows[best][best] {
			best = j
		}
	}
	for j, part := range rows[best] {
		s.Rotation[4*i+j] = float32(part / (2 * math.Sqrt(rows[best][best])))
	}
}

// lobe weighs the SH bands so that they sum to a highlight with little ringing,
// and lobeSum is its peak.
var lobe = [4]float64{1, 0.85, 0.6, 0.3}

const lobeSum = 1 + 3*0.85 + 5*0.6 + 7*0.3

func (c *cell) storeColor(s *splat.Scene, i int, m *material) {
	light := c.direct.add(c.bounced)
	if m.glow > 0 {
		light = gray(m.glow)
	} else if m.metal {
		light = light.times(0.6)
	}
	matt := c.albedo.tint(light)
	shown := display(matt)
	color, sh := shown, s.SH[s.SHSize()*i:]

	highlight := func(source, shine vec) {
		if m.metal {
			shine = shine.tint(c.albedo)
		}
		if shine = shine.times(m.gloss); shine.x < 1e-3 {
			return
		}
		peak := display(matt.add(shine)).sub(shown).times(1 / lobeSum)
		color = color.add(peak)
		// It is brightest for an eye whose line of sight bounces into the source.
		way := source.sub(c.centre).unit()
		sight := way.step(c.normal, -2*way.dot(c.normal)).turned()
		var basis [15]float32
		harmonics.Basis(&basis, float32(sight.x), float32(sight.y), float32(sight.z))
		for k, value := range basis {
			part := peak.times(4 * math.Pi * lobe[int(math.Sqrt(float64(k+1)))] * float64(value))
			sh[k], sh[15+k], sh[30+k] = sh[k]+float32(part.x), sh[15+k]+float32(part.y), sh[30+k]+float32(part.z)
		}
	}
	lamp, _ := lampFor(c.centre)
	highlight(inWindow(0.5, 0.5), c.skyShine)
	highlight(lamp, c.lampShine)
	store(s.Color, i, color.sub(gray(0.5)).times(1/splat.C0))
}

// display turns linear light into a display colour, rolling highlights off as film does.
func display(light vec) vec {
	curve := func(v float64) float64 {
		const exposure = 1.5
		return portable.Pow(1-portable.Exp(-exposure*v), 1/gamma)
	}
	return vec{curve(light.x), curve(light.y), curve(light.z)}
}
