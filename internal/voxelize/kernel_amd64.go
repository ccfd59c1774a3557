package voxelize

import "golang.org/x/sys/cpu"

//go:generate go run -C _generate . -out ../kernel_amd64.s -pkg voxelize

// add is addPortable on the CPU's vector unit. It may add zero to the seven densities after each row.
func add(density []float32, f *footprint) {
	if cpu.X86.HasAVX2 {
		addAVX2(density, &f.terms, f.count[0], f.count[1], f.count[2], f.level, f.cutoff)
	} else {
		addPortable(density, f)
	}
}

//go:noescape
func addAVX2(density []float32, terms *[3][3][tileEdge + lanes]float32, nx, ny, nz int, level, cutoff float32)
