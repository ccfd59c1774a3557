package voxelize

import "github.com/splatbuild/splatbuild/internal/isa"

//go:generate go run -C ../../tools/kernels ./voxelize -out ../../internal/voxelize/kernel_amd64.s -pkg voxelize

// add is addPortable on the CPU's vector unit. It may add zero to the seven densities after each row.
func add(density []float32, f *footprint) {
	if isa.UsesAVX2() {
		addAVX2(density, &f.forms, &f.first, &f.count, &f.terms, f.alpha, f.cutoff)
	} else {
		addPortable(density, f)
	}
}

//go:noescape
func addAVX2(density []float32, forms *[3][3]float32, first *[3]float32, count *[3]int, terms *[3][3][tileEdge]float32, alpha, cutoff float32)
