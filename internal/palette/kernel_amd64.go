package palette

import "golang.org/x/sys/cpu"

//go:generate go run -C _generate . -out ../kernel_amd64.s -pkg palette

func vectorKernels() (list []*kernel) {
	if cpu.X86.HasAVX2 {
		list = append(list, &kernel{"avx2", scanAVX2, addAVX2, meanAVX2, roundAVX2})
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512VNNI {
			list = append(list, &kernel{"avx512", scanAVX512, addAVX2, meanAVX2, roundAVX2})
		}
	}
	return list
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
