package palette

import "github.com/splatbuild/splatbuild/internal/isa"

//go:generate go run -C ../../tools/kernels ./palette -out ../../internal/palette/kernel_amd64.s -pkg palette

var kernels = map[string]*kernel{
	isa.Portable: portableKernel,
	isa.AVX2:     {scanAVX2, addAVX2, meanAVX2, roundAVX2},
	isa.AVX512:   {scanAVX512, addAVX2, meanAVX2, roundAVX2},
}

//go:noescape
func scanAVX2(points *tile, centres []uint8, terms []term, width int, found *nearest)

//go:noescape
func scanAVX512(points *tile, centres []uint8, terms []term, width int, found *nearest)

//go:noescape
func addAVX2(sums []int32, point []uint8, factor int32)

//go:noescape
func meanAVX2(centre []uint8, sums []int32, scale float32) int32

//go:noescape
func roundAVX2(point []uint8, values []float32, scale float32) int32

// prefetch starts loading the listed rows of data into the cache.
//
//go:noescape
func prefetch(data []uint8, width int, rows []uint32)
