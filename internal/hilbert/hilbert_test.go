package hilbert

import "testing"

func TestCurveStepsToANeighbour(t *testing.T) {
	for _, shift := range []int{0, 1, 4} {
		cells := make([][3]int, 4096)
		for i := range cells {
			x, y, z := i&15, i>>4&15, i>>8
			cells[Place(uint8(x<<shift), uint8(y<<shift), uint8(z<<shift))>>(3*shift)] = [3]int{x, y, z}
		}
		for i, to := range cells[1:] {
			distance := 0
			for axis, from := range cells[i] {
				distance += max(from-to[axis], to[axis]-from)
			}
			if distance != 1 {
				t.Fatalf("shift %d: the curve jumps from %v to %v", shift, cells[i], to)
			}
		}
	}
}
