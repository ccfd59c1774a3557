package demo

import "math"

// material says how a surface looks.
type material struct {
	color func(u, v float64) vec // linear
	gloss float64                // the share of light that it mirrors
	metal bool                   // its reflections take its colour
	sheer bool                   // light reaches it from both sides
	glow  float64                // if not 0, it shines by itself at this strength and casts no shadow
}

var (
	white    = paint(0xf4f1ea, 0.1)
	plaster  = mottled(0xebe3d5, 0.03, 0.3)
	teal     = mottled(0x45696c, 0.07, 0.3)
	charcoal = paint(0x2a2a2c, 0.25)
	walnut   = wood(0x5a3a24, 0x8f6340)
	oak      = wood(0xa87d4c, 0xd2ab78)
	brass    = material{color: plain(0xc9a050), gloss: 2.2, metal: true}
)

func plain(hex int) func(u, v float64) vec {
	color := rgb(hex)
	return func(_, _ float64) vec { return color }
}

func paint(hex int, gloss float64) material { return material{color: plain(hex), gloss: gloss} }

// mottled is a matt colour that varies by the share depth over blotches of the given size.
func mottled(hex int, depth, size float64) material {
	color := rgb(hex)
	return material{gloss: 0.02, color: func(u, v float64) vec {
		return color.times(lerp(1-depth, 1+depth, billow(u, v, size, size)))
	}}
}

func cloth(hex int) material { return mottled(hex, 0.13, 0.02) }

func striped(ground, stripe int, period float64) material {
	return material{color: func(u, _ float64) vec {
		return rgb(ground).mix(rgb(stripe), ramp(0.2, 0.6, wave(u/period)))
	}}
}

func wood(dark, light int) material {
	return material{gloss: 0.2, color: func(u, v float64) vec {
		return rgb(dark).mix(rgb(light), billow(u, v, 0.5, 0.035))
	}}
}

const (
	plankWidth  = 0.2
	plankLength = 1.6
	plankGap    = 0.005
)

// planks run along u. Their joints lie on multiples of the width and an eighth of the length.
var planks = material{gloss: 0.32, color: func(u, v float64) vec {
	row := int(math.Floor(v / plankWidth))
	along := u/plankLength + mul(float64(row*3&7), 0.125)
	own := hash(row, int(math.Floor(along)))
	grain := billow(u+mul(own, 40), v, 0.9, 0.05)
	color := rgb(0x774d2e).mix(rgb(0xc79d70), lerp(own, grain, 0.62))
	if fraction(v/plankWidth) < plankGap/plankWidth {
		return color.times(0.25)
	}
	return color
}}

// kilim is a woven rug of the given half sizes: a lattice of diamonds inside a border.
func kilim(halfX, halfY float64) material {
	cream, rust, navy, ochre := rgb(0xc6b9a1), rgb(0x9a4a34), rgb(0x35485a), rgb(0xb98b48)
	return material{color: func(x, y float64) vec {
		zigzag := func(v, period float64) float64 { return math.Abs(fraction(v/period) - 0.5) }
		color := cream
		switch inset := min(halfX-math.Abs(x), halfY-math.Abs(y)); {
		case inset < 0.04:
		case inset < 0.07, inset > 0.23 && inset < 0.26:
			color = navy
		case inset < 0.23:
			along := x
			if halfX-math.Abs(x) == inset {
				along = y
			}
			color = cream.mix(rust, ramp(0.25, 0.37, zigzag(along, 0.18)+math.Abs(inset-0.15)/0.15))
		case inset > 0.3:
			diamond := zigzag(x, 0.56) + zigzag(y, 0.42)
			color = color.mix(navy, ramp(0.06, 0.02, math.Abs(diamond-0.5)))
			color = color.mix(rust, ramp(0.22, 0.17, diamond)).mix(cream, ramp(0.1, 0.06, diamond))
			color = color.mix(ochre, ramp(0.8, 0.85, diamond))
		}
		return color.times(lerp(0.8, 1.05, billow(x, y, 0.12, 0.02)))
	}}
}

func foliage(hex int) material {
	return material{gloss: 0.15, sheer: true, color: func(across, along float64) vec {
		rib := ramp(0.22, 0, math.Abs(across))
		vein := ramp(0.5, 1, wave(mul(along, 5)-math.Abs(across)))
		return rgb(hex).mix(rgb(0xa6c266), max(mul(rib, 0.5), mul(vein, 0.12)))
	}}
}

// garden is the view from the window, by metres from its middle and above the floor.
func garden(x, y float64) vec {
	color := rgb(0xf6f3e6).mix(rgb(0x86bdf5), ramp(1.2, 2.3, y))
	color = color.mix(gray(1.3), ramp(0.52, 0.72, billow(x, y, 0.7, 0.18)))
	color = color.mix(rgb(0xa9c4cf), ramp(0.01, -0.01, y-lerp(1.3, 1.65, billow(x, 0, 1.1, 1))))
	for i, hex := range []int{0x9dbd8a, 0x7fa856, 0x578a3c} {
		depth := float64(i)
		crown := lerp(1.1, 1.6, noise(x+mul(depth, 5), 0, 0.4, 1)) - mul(depth, 0.22)
		leaves := billow(x+depth, y, 0.11, 0.08)
		lit := rgb(hex).mix(rgb(0xdde88f), mul(0.6, ramp(0.45, 0.8, leaves))).times(lerp(0.65, 1.1, ramp(crown-0.35, crown, y)))
		color = color.mix(lit, ramp(0.01, -0.01, y-crown-mul(0.25, leaves-0.5)))
	}
	return color
}

// edge is 1 inside a shape, where the signed distance is below 0.
func edge(distance float64) float64 { return ramp(0.003, -0.003, distance) }

// The pictures, by metres from their middles.

func dunes(x, y float64) vec {
	color := rgb(0xf3d9b1).mix(rgb(0xeab68e), ramp(0, 0.35, y))
	color = color.mix(rgb(0xd5532f), edge(hypot(x-0.14, y-0.13)-0.1))
	for i, hex := range []int{0xd99a62, 0xb4633f, 0x56707a, 0x24404f} {
		depth := float64(i)
		ridge := 0.05 - mul(depth, 0.095) + mul(0.055, wave(mul(x, 0.9)+mul(depth, 0.41))) + mul(0.015, wave(mul(x, 2.7)+mul(depth, 0.2)))
		color = color.mix(rgb(hex), edge(y-ridge))
	}
	return color
}

func arches(x, y float64) vec {
	color := rgb(0xefe4cf)
	for i, hex := range []int{0xb2553a, 0xefe4cf, 0xd6a24e, 0xefe4cf, 0x2f4558} {
		color = color.mix(rgb(hex), edge(max(hypot(x, max(0, y-0.03))-0.15+mul(float64(i), 0.026), -0.19-y)))
	}
	return color
}

func moons(x, y float64) vec {
	color := rgb(0xefe4cf).mix(rgb(0xd6a24e), edge(hypot(x, y-0.11)-0.09))
	color = color.mix(rgb(0x2f4558), edge(max(hypot(x, y-0.01)-0.13, y-0.01)))
	return color.mix(rgb(0xb2553a), edge(max(hypot(x, y+0.23)-0.11, -0.23-y)))
}
