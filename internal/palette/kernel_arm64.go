package palette

import "github.com/splatbuild/splatbuild/internal/isa"

var kernels = map[string]*kernel{
	isa.Portable: portableKernel,
	isa.NEON:     {scanNEON, addNEON, meanNEON, roundNEON},
	isa.NEONDot:  {scanNEONDot, addNEON, meanNEON, roundNEON},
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
