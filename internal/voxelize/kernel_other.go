//go:build !amd64

package voxelize

func add(density []float32, f *footprint) { addPortable(density, f) }
