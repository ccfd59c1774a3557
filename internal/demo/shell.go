package demo

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/splat"
)

// window is the recess in the room's left wall. The view is painted on its far side.
var window = splat.Box{Min: [3]float64{-3.2, 0.6, -1.3}, Max: [3]float64{-3, 2.45, 1.1}}

// The window has panes in columns and rows, between bars of this width.
const (
	paneColumns, paneRows = 4, 3
	barWidth              = 0.04
)

// opening is a hole in a wall, by the distance from the wall's left end and the height.
type opening struct{ from, to, low, high float64 }

// shell adds the floors, walls and ceilings, which leave no gap.
func shell(b builder) {
	for _, box := range []splat.Box{RoomBox, Doorway, HallBox} {
		floor(b, box)
		ceiling := b.move(0, box.Max[1], 0).tilt(90).detail(0.07)
		ceiling.sheet(ceiling.graded(box.Min[0], box.Max[0]), ceiling.graded(box.Min[2], box.Max[2]), white)
	}
	door := func(from float64) opening {
		return opening{from, from + Doorway.Max[0] - Doorway.Min[0], 0, Doorway.Max[1]}
	}
	sides := walls(b, RoomBox)
	sides[0].detail(0.026).wall(door(Doorway.Min[0]-RoomBox.Min[0]), teal)
	sides[1].wall(opening{}, plaster)
	sides[2].wall(opening{}, plaster)
	sides[3].wall(opening{RoomBox.Max[2] - window.Max[2], RoomBox.Max[2] - window.Min[2], window.Min[1], window.Max[1]}, plaster)
	for i, side := range walls(b, HallBox) {
		side.wall([4]opening{2: door(HallBox.Max[0] - Doorway.Max[0])}[i], mottled(0xe0cdb6, 0.04, 0.3))
	}
	jambs := walls(b, Doorway)
	jambs[1].bare(opening{}, white)
	jambs[3].bare(opening{}, white)
	glazing(b)
}

// floor lays planks, with a row of thin splats along each joint.
func floor(b builder, box splat.Box) {
	b = b.tilt(-90)
	from, to := -box.Max[2], -box.Min[2]
	rows := b.graded(from, to)
	if b.uniform == 0 {
		rows = nil
		for plank := math.Round(from / plankWidth); plank < math.Round(to/plankWidth); plank++ {
			for _, offset := range []float64{0, plankGap, 0.012, 0.025, 0.046, 0.073, 0.102, 0.131, 0.158, 0.18, 0.193} {
				rows = append(rows, mul(plank, plankWidth)+offset)
			}
		}
		rows = append(rows, to)
	}
	b.sheet(b.detail(0.036).graded(box.Min[0], box.Max[0]), rows, planks)
}

// side is a wall's frame: the origin at its lower left corner, +z into the room.
type side struct {
	builder
	width, height float64
}

// walls returns the back, right, front and left sides of a space.
func walls(b builder, box splat.Box) [4]side {
	low, high := of(box.Min), of(box.Max)
	size := high.sub(low)
	b = b.detail(0.07)
	return [4]side{
		{b.move(low.x, low.y, low.z), size.x, size.y},
		{b.move(high.x, low.y, low.z).turn(-90), size.z, size.y},
		{b.move(high.x, low.y, high.z).turn(180), size.x, size.y},
		{b.move(low.x, low.y, high.z).turn(90), size.z, size.y},
	}
}

func (s side) detail(spacing float64) side {
	s.spacing = spacing
	return s
}

func (s side) bare(o opening, m material) {
	xs, ys := slices.Compact([]float64{0, o.from, o.to, s.width}), slices.Compact([]float64{0, o.low, o.high, s.height})
	// Wide splats would show through the pictures, for an eye that looks along the wall.
	s.sheet(s.detail(min(s.spacing, 0.03)).graded(xs...), s.graded(ys...), m).hole = func(x, y float64) bool {
		return x > o.from && x < o.to && y > o.low && y < o.high
	}
}

// wall adds a wall with its skirting, its cornice and the casing of its opening.
func (s side) wall(o opening, m material) {
	const casing, skirting, cornice = 0.09, 0.13, 0.08
	s.bare(o, m)
	trim := func(from, to, low, high, depth float64, which faces) {
		s.builder.detail(0.055).move(lerp(from, to, 0.5), low, depth*0.5).block(vec{to - from, high - low, depth}, 0, which, white)
	}
	trim(0, s.width, s.height-cornice, s.height, 0.05, front|bottom)
	if o.high == 0 || o.low > 0 {
		trim(0, s.width, 0, skirting, 0.025, front|top)
	} else {
		trim(0, o.from-casing, 0, skirting, 0.025, front|top)
		trim(o.to+casing, s.width, 0, skirting, 0.025, front|top)
	}
	if o.high > 0 {
		trim(o.from-casing, o.from, o.low, o.high, 0.05, front|left|right)
		trim(o.to, o.to+casing, o.low, o.high, 0.05, front|left|right)
		trim(o.from-casing, o.to+casing, o.high, o.high+casing, 0.055, all&^back)
	}
	if o.low > 0 {
		trim(o.from-0.12, o.to+0.12, o.low-0.04, o.low, 0.08, all&^back)
	}
}

// glazing closes the window with its recess, its bars and the view.
func glazing(b builder) {
	size := of(window.Max).sub(of(window.Min))
	width, height, depth := size.z, size.y, size.x
	b = b.move(window.Min[0], window.Min[1], lerp(window.Min[2], window.Max[2], 0.5)).turn(90).detail(0.04)
	half := mul(width, 0.5)
	b.sheet(b.detail(0.018).graded(-half, half), b.detail(0.018).graded(0, height), material{
		glow: 1.5, color: func(x, y float64) vec { return garden(x, y+window.Min[1]) },
	})
	recess := b.move(0, 0, depth*0.5)
	recess.tilt(-90).panel(width, depth, white)
	recess.move(0, height, 0).tilt(90).panel(width, depth, white)
	recess.move(-half, height*0.5, 0).turn(90).panel(depth, height, white)
	recess.move(half, height*0.5, 0).turn(-90).panel(depth, height, white)
	for i := range paneColumns + 1 {
		b.move(lerp(barWidth/2-half, half-barWidth/2, float64(i)/paneColumns), 0, 0.05).
			block(vec{barWidth, height, 0.04}, 0, front|left|right, white)
	}
	for i := range paneRows + 1 {
		b.move(0, (height-barWidth)*float64(i)/paneRows, 0.045).block(vec{width, barWidth, 0.03}, 0, front|top|bottom, white)
	}
}
