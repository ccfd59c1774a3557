package demo

import (
	"math"

	"github.com/splatbuild/splatbuild/internal/parallel"
)

// The lights. Colours are linear, and 1 lights a white surface to about white.
var (
	toSun       = vec{-0.8, 0.42, 0.36}.unit()
	sunlight    = vec{1, 0.84, 0.6}.times(6)
	skylight    = vec{0.88, 0.95, 1}.times(4)
	lamplight   = vec{1, 0.66, 0.34}
	floorLampAt = vec{-2.5, 1.55, -2.15}
	hallLampAt  = vec{1.9, 2.15, -3.9}
	// ambient stands in for the bounces that are not traced.
	ambient = vec{0.92, 0.96, 1}.times(0.42)
)

// inWindow returns a point of the window's opening, for s and t from 0 to 1.
func inWindow(s, t float64) vec {
	return vec{window.Min[0] + 0.08, lerp(window.Min[1], window.Max[1], t), lerp(window.Min[2], window.Max[2], s)}
}

// lampFor returns the lamp that lights a point, and its strength at one metre in that direction.
func lampFor(p vec) (at vec, strength float64) {
	if p.z < Doorway.Max[2]-0.01 {
		return hallLampAt, 0.85
	}
	// The shade is open above and below.
	return floorLampAt, lerp(0.22, 1.1, ramp(0.56, 0.72, math.Abs(p.sub(floorLampAt).unit().y)))
}

// bake lights every cell: first straight from the lights, then with what the
// surfaces so lit give off, twice over.
func bake(patches []*patch, voxel float64) {
	g := newBlockers(patches, voxel)
	lit := func(light func(p *patch)) {
		parallel.For(len(patches), 1, func(i, _ int) {
			if patches[i].glow == 0 {
				light(patches[i])
			}
		})
	}
	lit(func(p *patch) {
		g.sun(p)
		g.sky(p)
		g.lamp(p)
	})
	// The first round only feeds the second, through whole bricks, so it can be rough.
	for _, round := range []struct{ period, rays int }{{4, 16}, {7, 150}} {
		radiance := g.radiance(patches)
		lit(func(p *patch) { g.bounce(p, radiance, round.period, round.rays) })
	}
}

func (g *blockers) bounce(p *patch, radiance []vec, period, rays int) {
	const reach = 12
	bounced := p.average(period, rays, func(c *cell, s sample) vec {
		u := c.du.unit()
		direction := c.normal.times(math.Sqrt(1-s.share)).step(u, s.disc.x).step(c.normal.cross(u), s.disc.y)
		if brick := g.trace(g.above(c), direction, reach); brick >= 0 {
			return radiance[brick]
		}
		return ambient
	})
	for i := range p.cells {
		p.cells[i].bounced = bounced[i]
	}
}

// facing is how squarely light from a unit direction falls on a cell.
func (p *patch) facing(c *cell, towards vec) float64 {
	cos := c.normal.dot(towards)
	if p.sheer {
		return lerp(0.25, 0.8, math.Abs(cos))
	}
	return max(0, cos)
}

// sees returns white if nothing lies between a cell and a light, and black otherwise.
func (g *blockers) sees(p *patch, c *cell, light vec) vec {
	const fitting = 0.15 // the light's own bars or stand cast no shadow
	from := g.above(c)
	if p.sheer {
		from = c.centre.step(light.sub(c.centre).unit(), 3*g.voxel)
	}
	way := light.sub(from)
	if g.trace(from, way.unit(), way.length()-fitting) >= 0 {
		return vec{}
	}
	return gray(1)
}

func (g *blockers) sun(p *patch) {
	const spread = 0.007 // the sun's radius, widened to soften shadows
	corner, across := inWindow(0, 0), toSun.sideways()
	size, upward := inWindow(1, 1).sub(corner), toSun.cross(across)
	inPane := func(at, length, panes float64) bool {
		pitch := (length - barWidth) / panes
		return at > 0 && at < length && mul(fraction(at/pitch), pitch) > barWidth*1.6
	}
	seen := p.average(1, 8, func(c *cell, s sample) vec {
		if p.facing(c, toSun) == 0 {
			return vec{}
		}
		direction := toSun.step(across, spread*s.disc.x).step(upward, spread*s.disc.y)
		from := c.centre.step(c.du, s.share-0.5).step(c.dv, s.turn-0.5)
		through := from.step(direction, (corner.x-from.x)/direction.x)
		if !inPane(through.z-corner.z, size.z, paneColumns) || !inPane(through.y-corner.y, size.y, paneRows) {
			return vec{}
		}
		return g.sees(p, c, through)
	})
	for i := range p.cells {
		c := &p.cells[i]
		c.direct = sunlight.tint(seen[i]).times(p.facing(c, toSun))
	}
}

func (g *blockers) sky(p *patch) {
	size := inWindow(1, 1).sub(inWindow(0, 0))
	quarter := mul(size.y*size.z, 0.25)
	seen := p.average(5, 50, func(c *cell, s sample) vec { return g.sees(p, c, inWindow(s.share, s.turn)) })
	for i := range p.cells {
		c := &p.cells[i]
		share := 0.0
		for _, part := range [...]vec{inWindow(0.25, 0.25), inWindow(0.75, 0.25), inWindow(0.25, 0.75), inWindow(0.75, 0.75)} {
			way := part.sub(c.centre)
			towards := way.unit()
			share += quarter * p.facing(c, towards) * lerp(0.25, 1, math.Abs(towards.x)) / (mul(math.Pi, way.dot(way)) + quarter)
		}
		c.skyShine = skylight.tint(seen[i]).times(share)
		c.direct = c.direct.add(c.skyShine)
	}
}

func (g *blockers) lamp(p *patch) {
	const bulb, reach = 0.1, 3.5
	seen := p.average(3, 9, func(c *cell, s sample) vec {
		at, _ := lampFor(c.centre)
		if at.sub(c.centre).length() > reach {
			return vec{}
		}
		return g.sees(p, c, at.step(vec{s.disc.x, s.share - 0.5, s.disc.y}, bulb))
	})
	for i := range p.cells {
		c := &p.cells[i]
		at, strength := lampFor(c.centre)
		way := at.sub(c.centre)
		strength *= ramp(reach, reach/2, way.length()) * p.facing(c, way.unit()) / (way.dot(way) + 0.15)
		c.lampShine = lamplight.tint(seen[i]).times(strength)
		c.direct = c.direct.add(c.lampShine)
	}
}

// radiance returns the light that the surfaces in each brick give off.
func (g *blockers) radiance(patches []*patch) []vec {
	// Brighter spots would show as blotches in what they light.
	const brightest = 1.6
	sums, areas := make([]vec, len(g.solid)), make([]float64, len(g.solid))
	for _, p := range patches {
		for i := range p.cells {
			c := &p.cells[i]
			if brick, _ := g.locate(g.inVoxels(c.centre)); brick >= 0 && p.glow == 0 && !c.missing() {
				light := c.direct.times(brightest / max(brightest, c.direct.y)).add(c.bounced)
				area := c.du.cross(c.dv).length()
				sums[brick], areas[brick] = sums[brick].step(c.albedo.tint(light), area), areas[brick]+area
			}
		}
	}
	for i, area := range areas {
		if sums[i] = sums[i].times(1 / max(area, 1e-12)); area == 0 {
			sums[i] = ambient
		}
	}
	return sums
}
