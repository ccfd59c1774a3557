package demo

// furnish places the furniture. Each piece stands on its builder's origin and faces +z.
func furnish(b builder) {
	rug(b.move(-0.95, 0, -0.65), 1.55, 1.15)
	sofa(b.move(-0.95, 0, -2.08))
	coffeeTable(b.move(-0.8, 0, -0.7))
	armchair(b.move(-2.25, 0, 0.2).turn(82))
	bookcase(b.move(0.83, 0, -2.41))
	floorLamp(b.move(floorLampAt.x, 0, floorLampAt.z))
	fig(b.move(-2.5, 0, -1.2), 1.75, 1)
	pouf(b.move(0.3, 0, -1.05))
	curtains(b.move(-2.87, 0, -0.1).turn(90))

	backWall := b.move(-0.95, 1.72, RoomBox.Min[2])
	picture(backWall, 1, 0.76, oak, dunes)
	picture(backWall.move(-0.86, -0.04, 0), 0.5, 0.68, charcoal, arches)
	picture(backWall.move(0.86, -0.04, 0), 0.5, 0.68, charcoal, moons)

	rightWall := b.move(RoomBox.Max[0], 0, 0.4).turn(-90)
	sideboard(rightWall.move(0, 0, 0.25), 1.8)
	picture(rightWall.move(0, 1.6, 0), 1, 0.76, walnut, dunes)

	frontWall := b.move(-0.6, 0, RoomBox.Max[2]).turn(180)
	bench(frontWall.move(0, 0, 0.26))
	picture(frontWall.move(-0.32, 1.55, 0), 0.5, 0.68, oak, moons)
	picture(frontWall.move(0.32, 1.55, 0), 0.5, 0.68, oak, arches)
	fig(b.move(-2.4, 0, 2.05), 1.3, 2)

	hall := b.move(2.05, 0, HallBox.Min[2])
	sideboard(hall.move(0, 0, 0.25), 1.1)
	picture(hall.move(0, 1.55, 0), 0.5, 0.68, walnut, arches)
	pendant(b.move(hallLampAt.x, hallLampAt.y, hallLampAt.z))
}

func rug(b builder, halfX, halfZ float64) {
	b = b.move(0, 0.02, 0).tilt(-90).detail(0.0125)
	b.sheet(b.graded(-halfX, halfX), b.graded(-halfZ, halfZ), kilim(halfX, halfZ))
}

// legs adds four tapered legs that splay out from x and z either side of the origin.
func legs(b builder, x, z, height float64, m material) {
	for _, corner := range []vec{{x, 0, z}, {-x, 0, z}, {x, 0, -z}, {-x, 0, -z}} {
		b.detail(0.03).rod(corner.step(corner.unit(), height*0.18), corner.add(vec{0, height, 0}), 0.012, 0.024, m)
	}
}

func sofa(b builder) {
	linen := cloth(0xb45c38)
	legs(b, 1, 0.34, 0.17, walnut)
	b = b.detail(0.02)
	b.move(0, 0.16, 0).block(vec{2.1, 0.15, 0.88}, 0.03, front|top|bottom, linen)
	b.move(0, 0.16, -0.38).block(vec{2.1, 0.62, 0.14}, 0.05, all&^bottom, linen)
	for _, x := range []float64{-1, 1} {
		b.move(x*1.08, 0.16, 0).block(vec{0.19, 0.48, 0.92}, 0.07, all, linen)
	}
	for _, x := range []float64{-0.655, 0, 0.655} {
		b.move(x, 0.3, 0.1).block(vec{0.65, 0.17, 0.74}, 0.06, all&^(back|bottom), linen)
		b.move(x, 0.45, -0.17).tilt(-12).block(vec{0.65, 0.46, 0.2}, 0.085, all&^bottom, linen)
	}
	b = b.detail(0.012)
	b.move(-0.76, 0.68, 0.06).turn(28).tilt(-20).pillow(0.48, 0.2, cloth(0xeee5d2))
	b.move(-0.45, 0.64, 0.1).turn(8).tilt(-24).roll(-4).pillow(0.38, 0.17, cloth(0xdca63f))
	b.move(0.74, 0.67, 0.06).turn(-24).tilt(-22).roll(3).pillow(0.46, 0.2, striped(0xeee5d2, 0x2f4558, 0.075))
}

func armchair(b builder) {
	wool := cloth(0xcf9f48)
	b = b.detail(0.018)
	b.move(0, 0.27, 0.03).tilt(-5).block(vec{0.6, 0.16, 0.62}, 0.06, all, wool)
	b.move(0, 0.38, -0.25).tilt(-17).block(vec{0.6, 0.54, 0.15}, 0.065, all, wool)
	for _, x := range []float64{-0.335, 0.335} {
		b.rod(vec{x, 0, 0.34}, vec{x, 0.56, 0.26}, 0.014, 0.022, walnut)
		b.rod(vec{x, 0, -0.42}, vec{x, 0.53, -0.26}, 0.014, 0.022, walnut)
		b.rod(vec{x, 0.28, 0.3}, vec{x, 0.23, -0.35}, 0.018, 0.018, walnut)
		b.move(x, 0.535, 0).tilt(-3).block(vec{0.065, 0.028, 0.68}, 0.012, all, walnut)
	}
}

func bench(b builder) {
	legs(b, 0.6, 0.13, 0.36, walnut)
	b.detail(0.05).move(0, 0.35, 0).block(vec{1.45, 0.035, 0.42}, 0.01, all&^back, walnut)
	b.detail(0.025).move(0, 0.385, 0).block(vec{1.38, 0.09, 0.4}, 0.04, all&^(back|bottom), cloth(0x45696c))
	b.move(0.42, 0.67, -0.11).tilt(-16).pillow(0.42, 0.17, cloth(0xb45c38))
}

func coffeeTable(b builder) {
	const height = 0.42
	legs(b, 0.24, 0.24, height-0.03, walnut)
	b.move(0, height-0.035, 0).detail(0.016).disc(0.48, 0.035, walnut)
	b = b.move(0, height, 0).detail(0.01)
	pile(b.move(0.16, 0, 0.14).turn(20), 2, 5)
	cup := b.move(-0.16, 0, 0.27)
	cup.lathe(paint(0xf4f1ea, 0.5), rounded(ring{0.022, 0}, ring{0.042, 0.01}, ring{0.044, 0.075})...)
	cup.move(0, 0.062, 0).tilt(-90).circle(0.038, paint(0x3a2214, 0.5))
	bouquet(b.move(-0.12, 0, -0.12))
	b.move(0.22, 0, -0.2).lathe(brass, rounded(ring{0.04, 0}, ring{0.09, 0.01}, ring{0.115, 0.06}, ring{0.085, 0.02}, ring{0, 0.015})...)
}

func pouf(b builder) {
	b.detail(0.013).lathe(striped(0xbfa981, 0x8f7750, 0.066),
		rounded(ring{0.17, 0.02}, ring{0.27, 0.05}, ring{0.28, 0.3}, ring{0.16, 0.37}, ring{0, 0.35})...)
}

func bookcase(b builder) {
	const width, depth, shelves, pitch, board, plinth = 0.9, 0.32, 5, 0.39, 0.03, 0.08
	const height = plinth + shelves*pitch + board
	b = b.detail(0.035)
	b.move(0, height/2, 0.02-depth/2).panel(width, height, oak)
	b.block(vec{width, plinth, depth - 0.04}, 0, front, oak)
	for _, x := range []float64{-1, 1} {
		b.move(x*(width+board)/2, 0, 0).block(vec{board, height, depth}, 0, all&^(back|bottom), oak)
	}
	on := func(shelf int, x float64) builder { return b.move(x, plinth+board+mul(float64(shelf), pitch), 0.02) }
	for shelf := range shelves + 1 {
		on(shelf, 0).move(0, -board, -0.02).block(vec{width, board, depth}, 0, front|top|bottom, oak)
	}
	books(on(0, -0.44), 0.86, 1)
	books(on(1, -0.44), 0.45, 2)
	on(1, 0.24).detail(0.012).block(vec{0.3, 0.2, 0.24}, 0.02, all&^(back|bottom), mottled(0xc7a877, 0.35, 0.015))
	vase(on(2, -0.28), 0.24, paint(0xf1ece0, 0.5))
	books(on(2, -0.08), 0.5, 3)
	books(on(3, -0.44), 0.52, 4)
	vase(on(3, 0.28), 0.2, brass)
	pile(on(4, -0.25), 3, 6)
	books(on(4, 0.02), 0.4, 7)
	vase(on(5, 0.22), 0.3, paint(0xb2553a, 0.3))
	fern(on(5, -0.2), 0.34)
}

func sideboard(b builder, width float64) {
	const doors = 3
	half := mul(width, 0.5)
	legs(b, half-0.12, 0.13, 0.24, charcoal)
	b = b.detail(0.04)
	b.move(0, 0.24, 0).block(vec{width, 0.52, 0.4}, 0.008, all&^(back|front), walnut)
	b.move(0, 0.5, 0.17).detail(0.025).panel(width, 0.52, walnut)
	for i := range doors {
		door := b.move(lerp(0.02-half, half-0.02, (float64(i)+0.5)/doors), 0.26, 0.195)
		door.block(vec{(width-0.04)/doors - 0.012, 0.48, 0.03}, 0, all&^back, oak)
		door.move(0, 0.36, 0.015).tilt(90).lathe(brass, ring{0.008, 0}, ring{0.018, 0.025}, ring{0, 0.03})
	}
	b = b.move(0, 0.76, 0)
	vase(b.move(half-0.2, 0, 0), 0.34, paint(0x2f4558, 0.6))
	pile(b.move(0, 0, 0.02).turn(-8), 2, 8)
	fern(b.move(0.22-half, 0, 0.02), 0.28)
}

func floorLamp(b builder) {
	y := floorLampAt.y
	b = b.detail(0.02)
	b.disc(0.16, 0.03, brass)
	b.rod(vec{0, 0.03, 0}, vec{0, y - 0.15, 0}, 0.013, 0.011, brass)
	b.lathe(material{glow: 2.6, color: func(_, height float64) vec {
		return rgb(0xffe2b0).mix(rgb(0xd99a58), ramp(-0.05, 0.24, hypot(height-y+0.03, 0)))
	}}, ring{0.25, y - 0.17}, ring{0.17, y + 0.17})
}

// pendant hangs a globe around the origin from the hall's ceiling.
func pendant(b builder) {
	b = b.detail(0.02)
	b.rod(vec{0, 0.13, 0}, vec{0, HallBox.Max[1] - hallLampAt.y, 0}, 0.007, 0.007, brass)
	b.lathe(material{glow: 3.5, color: plain(0xffe6bd)},
		rounded(ring{0, -0.14}, ring{0.07, -0.14}, ring{0.14, -0.06}, ring{0.14, 0.06}, ring{0.07, 0.14}, ring{0, 0.14})...)
}

// curtains hangs a pair, drawn back, either side of the origin.
func curtains(b builder) {
	const rail, width = 2.6, 0.5
	voile := mottled(0xf1e8d8, 0.04, 0.05)
	b.detail(0.05).rod(vec{-1.8, rail, 0}, vec{1.8, rail, 0}, 0.013, 0.013, brass)
	for _, x := range []float64{-1.2 - width, 1.2} {
		b.add(b.detail(0.008).graded(x, x+width), b.detail(0.07).graded(0.04, rail-0.02), voile, func(x, y float64) vec {
			sway := mul(noise(x, y, 0.2, 1.5), lerp(0.9, 0.1, y/rail))
			return vec{x, y, 0.038 * wave(x/0.115+sway)}
		})
	}
}
