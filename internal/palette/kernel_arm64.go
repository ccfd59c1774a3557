package palette

import "golang.org/x/sys/cpu"

func vectorKernels() []*kernel {
	list := []*kernel{{"neon", scanNEON, addNEON, meanNEON}}
	if cpu.ARM64.HasASIMDDP {
		list = append(list, &kernel{"neon-dot", scanNEONDot, addNEON, meanNEON})
	}
	return list
}

//go:noescape
func scanNEON(points *tile, centres []uint8, terms []int32, width int, found *nearest)

//go:noescape
func scanNEONDot(points *tile, centres []uint8, terms []int32, width int, found *nearest)

//go:noescape
func addNEON(sums []int32, point []uint8, factor int32)

//go:noescape
func meanNEON(centre []uint8, sums []int32, scale float32) int32
