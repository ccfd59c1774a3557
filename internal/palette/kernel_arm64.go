package palette

import "golang.org/x/sys/cpu"

func vectorKernels() []*kernel {
	list := []*kernel{{"neon", scanNEON, addNEON, meanNEON, roundNEON}}
	if cpu.ARM64.HasASIMDDP {
		list = append(list, &kernel{"neon-dot", scanNEONDot, addNEON, meanNEON, roundNEON})
	}
	return list
}

//go:noescape
func scanNEON(points *tile, centres []uint8, terms []term, width int, found *nearest)

//go:noescape
func scanNEONDot(points *tile, centres []uint8, terms []term, width int, found *nearest)

//go:noescape
func addNEON(sums []int32, point []uint8, factor int32)

//go:noescape
func meanNEON(centre []uint8, sums []int32, scale float32) int32

//go:noescape
func roundNEON(point []uint8, values []float32, scale float32) int32

// prefetch starts loading the listed rows of data into the cache.
//
//go:noescape
func prefetch(data []uint8, width int, rows []uint32)
