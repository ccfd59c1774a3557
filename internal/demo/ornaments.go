package demo

import "math"

// picture hangs a framed print around the origin.
func picture(b builder, width, height float64, frame material, art func(x, y float64) vec) {
	const bar, depth, mount = 0.025, 0.065, 0.045
	x, y := mul(width, 0.5)-bar, mul(height, 0.5)-bar
	b = b.move(0, 0, depth/2).detail(0.05)
	for _, sign := range []float64{-1, 1} {
		b.move(0, mul(sign, y+bar/2)-bar/2, 0).block(vec{width, bar, depth}, 0, all&^back, frame)
		b.move(sign*(x+bar/2), -y, 0).block(vec{bar, y + y, depth}, 0, front|left|right, frame)
	}
	b.move(0, 0, depth/2-0.006).detail(0.008).panel(x+x, y+y, material{gloss: 0.08, color: func(u, v float64) vec {
		return rgb(0xf8f5ee).mix(art(u, v), edge(max(math.Abs(u)-x, math.Abs(v)-y)+mount))
	}})
}

var bindings = []int{0x9c3b2c, 0x2f4558, 0xe9dfc9, 0xd6a24e, 0x4f6f52, 0x2a2a2c, 0xc9774d, 0x7c98a6, 0xf1ece0, 0x6b3b46}

func binding(seed, i int) int { return bindings[int(hash(seed, i)*float64(len(bindings)))] }

// books stands a row of the given length to the right of the origin.
func books(b builder, length float64, seed int) {
	b = b.detail(0.06)
	for i, x := 0, 0.0; x < length-0.03; i++ {
		size := vec{lerp(0.026, 0.052, hash(i, seed+20)), lerp(0.2, 0.3, hash(i, seed+40)), 0.19}
		cover := binding(seed, i)
		book := b.move(x+mul(size.x, 0.5), 0, mul(0.025, hash(i, seed+60)))
		book.block(size, 0, left|right, paint(cover, 0.05))
		book.block(size, 0, top, paint(0xe9dfc9, 0))
		label := lerp(0.01, 0.08, hash(i, seed+80))
		book.detail(0.016).block(size, 0.004, front, material{gloss: 0.1, color: func(_, y float64) vec {
			return rgb(cover).mix(rgb(0xdcc38a), mul(0.8, edge(math.Abs(y-label)-0.011)))
		}})
		x += size.x + 0.003
	}
}

// pile lays books on each other.
func pile(b builder, count, seed int) {
	const thickness = 0.032
	for i := range count {
		size := vec{0.28, thickness, 0.2}.sub(vec{0.02, 0, 0.012}.times(float64(i)))
		book := b.detail(0.025).move(0, float64(i)*thickness, 0).turn(lerp(-12, 12, hash(i, seed)))
		book.block(size, 0.003, top|front, paint(bindings[(seed*3+i*2)%len(bindings)], 0.15))
		book.block(size, 0.003, left|right|back, paint(0xf1e9d6, 0))
	}
}

func vase(b builder, height float64, m material) {
	outline := []ring{{0.16, 0}, {0.34, 0.2}, {0.34, 0.5}, {0.09, 0.72}, {0.09, 0.92}, {0.14, 1}}
	for i, r := range outline {
		outline[i] = ring{mul(r.radius, height), mul(r.y, height)}
	}
	b.detail(0.012).lathe(m, rounded(outline...)...)
}

func pot(b builder, radius float64, m material) (soil builder) {
	height := mul(radius, 1.8)
	b = b.detail(0.016)
	b.lathe(m, rounded(ring{radius * 0.6, 0}, ring{radius * 0.95, height * 0.3}, ring{radius, height})...)
	b.lathe(m, ring{radius, height}, ring{radius * 0.88, height}, ring{radius * 0.88, height * 0.85})
	soil = b.move(0, height*0.87, 0)
	soil.tilt(-90).circle(radius*0.88, mottled(0x33251b, 0.5, 0.02))
	return soil
}

// goldenAngle spaces leaves round a stem as plants do.
const goldenAngle = 137.5

var greens = []int{0x2f5a2e, 0x3f6d33, 0x27502e, 0x527f3a}

// fig is a tall plant with broad leaves on three stems.
func fig(b builder, height float64, seed int) {
	b = pot(b, 0.19, paint(0xe9e2d4, 0.3))
	for stem, share := range []float64{1, 0.8, 0.58} {
		length := mul(height-0.35, share)
		trunk := b.turn(float64(stem*125 + seed*40)).tilt(float64(3 + 8*stem))
		trunk.detail(0.03).rod(vec{}, vec{0, length, 0}, 0.014, 0.006, paint(0x5c4630, 0))
		count := int(length * 12)
		for i := range count {
			t, luck := float64(i+1)/float64(count), hash(i, stem+10*seed)
			size := lerp(0.24, 0.35, luck)
			trunk.move(0, length*lerp(0.3, 1, t), 0).turn(float64(i)*goldenAngle).tilt(-lerp(75, 22, t*t)).detail(0.017).
				leaf(size, size*0.58, lerp(0.3, 0.8, hash(stem, i)), foliage(greens[(i+stem)%len(greens)]))
		}
	}
}

// fern is a small pot with arching fronds.
func fern(b builder, reach float64) {
	const fronds = 26
	b = pot(b, 0.075, paint(0xf1ece0, 0.3)).detail(0.014)
	for i := range fronds {
		t := float64(i) / fronds
		b.turn(float64(i)*goldenAngle).tilt(-lerp(2, 50, t)).
			leaf(reach*lerp(0.75, 1, hash(i, 3)), 0.04, lerp(0.3, 1, t), foliage(greens[1+i%2*2]))
	}
}

// bouquet is a vase of tulips.
func bouquet(b builder) {
	vase(b, 0.2, paint(0x7fa5a8, 0.8))
	b = b.move(0, 0.16, 0)
	for i := range 9 {
		stem := b.turn(float64(i) * goldenAngle).tilt(-lerp(4, 30, float64(i)/9))
		length := lerp(0.17, 0.26, hash(i, 5))
		stem.detail(0.03).rod(vec{}, vec{0, length, 0}, 0.003, 0.002, paint(greens[3], 0))
		stem.turn(40).tilt(-10).leaf(0.18, 0.03, 0.6, foliage(greens[3]))
		stem.move(0, length, 0).lathe(material{sheer: true, color: plain([]int{0xf7d154, 0xfaf3e3, 0xf08a5d}[i%3])},
			rounded(ring{0, 0}, ring{0.022, 0.004}, ring{0.022, 0.035}, ring{0.008, 0.055})...)
	}
}
